"""Systems of two-state components."""
