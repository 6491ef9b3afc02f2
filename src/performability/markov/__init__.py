"""Markov reward models."""
