"""Systems for people to look at: `drawings` for Graphviz, and `tables` for notebooks."""
