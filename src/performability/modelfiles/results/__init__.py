"""Measures and tables that kinds of model offer.

- `outages`: those of any `Unit`, and `repairs` gives them to a system of components.
- `exact_average`: the reference's value of the average under proof tests.
- `cuts`: a system's cuts, and its components' importance.
- `load_carrying`: the load that one more generating unit can carry.
- `risk`: the sequences of event trees, and the uncertainty in any tree's results.
"""
