"""Workloads, each defined once, and three ways to run them: a table, asv and pytest."""
