"""Choosing among the pure equilibria."""
