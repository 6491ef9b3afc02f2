"""Worked examples. Run one from the top of the project: `python -m examples.demo`."""
