"""The command `performability`.

`main` parses the `arguments` and runs one of the `commands`. That reads its `inputs` as models, and
makes `reports` of plain data, with `sweeping` for a sweep. `tables`, `data` and `figures` present a
report. `messages` and `progress` write to standard error, and `outputs` to files.

Nothing here knows a kind of model or a measure by name: it reads the records in `modelfiles`.
"""
