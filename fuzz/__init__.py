"""Fuzzing of every reader with Atheris: `python -m fuzz --help`."""
