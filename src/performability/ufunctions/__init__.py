"""Discrete distributions of performance, and their composition."""
