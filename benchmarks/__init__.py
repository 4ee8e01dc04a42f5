"""Kinseek beside its peers. README.md explains the data and the commands."""
