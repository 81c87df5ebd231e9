"""The lot-sizing game."""
