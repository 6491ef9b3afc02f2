"""Fuzzy numbers, and their propagation through any function."""
