"""The kinseek command."""
