"""setuptools can map the top folders into the package `kinseek`, but not find what is below them."""

from setuptools import find_packages, setup

FOLDERS = ("api", "cli", "client", "core", "examples", "migrations", "store", "worker")
found = find_packages(include=[pattern for folder in FOLDERS for pattern in (folder, f"{folder}.*")])

setup(
    packages=[f"kinseek.{name}" for name in found],
    package_dir={f"kinseek.{name}": name for name in found if name in FOLDERS},
)
