"""Searches for games whose payoffs are not quadratic."""
