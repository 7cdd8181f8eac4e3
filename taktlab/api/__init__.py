"""The Python calls behind the commands that compute."""
