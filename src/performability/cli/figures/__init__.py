"""The pictures that `--plot` draws.

`results`, `designs`, `sweeps` and `structures` each draw one sort, which `panels` saves.
"""
