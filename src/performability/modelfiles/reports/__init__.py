"""A model's report: all that `performability run` prints, and `ModelFile.report` gives.

- As plain data: `contents` for one model, and `comparison` for designs side by side.
- For people: `layout` makes tables of text, with the units of `legend` and the numbers of `words`.
- In Python: `request` checks the arguments of `ModelFile.report`, and `notebook` shows the result.
"""
