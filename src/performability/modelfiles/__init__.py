"""TOML model files, from their text to their results.

- Text to tables: `toml_text`, `sheets` for CSV files and workbooks, and `document`. `settings`
  finds the key that a change names, and `designs` applies a named set of changes.
- Tables to a model: `entries` checks values, `laws` reads how components fail, `links` reads graph
  files, and `kinds` has one module for each kind of model.
- Results: `measures` and `details` declare them, `study` and `evaluation` compute them, `axes`
  sweeps them, and `exact` helps to recompute them with the reference.
- `results` has those that several kinds share, and `open_psa` reads fault and event trees.
- `reports` gathers all that `run` prints, for the command and for Python.
- `model` is the public interface, and `bundled` lists the examples.
"""
