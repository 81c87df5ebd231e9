"""Optimisation over all players' variables at once: welfare, potentials and starts."""
