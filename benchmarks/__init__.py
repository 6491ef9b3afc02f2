"""Workloads, each defined once, and three ways to run them: a table, asv and pytest."""

import sys
from pathlib import Path

# The workloads use the models in `examples`, and asv imports this package without its siblings.
if (_top := str(Path(__file__).resolve().parents[1])) not in sys.path:
    sys.path.append(_top)
