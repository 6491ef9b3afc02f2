"""Readers of the files that other tools write: chains, networks, fault trees and tables.

By format:

- `chains`, `chain_files`: `read_chain`, for PRISM and Storm.
- `networks`, `network_files`: `read_network`, for GML, GraphML and tables of edges.
- `open_psa`: `read_fault_tree`, for the Open-PSA Model Exchange Format.
- `galileo`: `read_galileo`, for dynamic fault trees.
- `tables`: CSV files and workbooks, for networks, model files and sweeps.

Shared by the readers:

- `compression`, `decoding`, `text`: from a path to bytes, to text, to numbered lines.
- `markup`: from text to XML elements.
- `units`, `quantities`: the names of units, and numbers that are written with them.
- `vocabulary`: the synonyms of each key, such as MTBF for `mean_life`.

Every reader charges its memory and time to a `Budget`, and names the file and the line in an error.
"""
