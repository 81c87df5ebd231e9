"""Correlated equilibria."""
