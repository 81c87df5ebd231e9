"""Searches that we run ourselves, on top of an LP or a MIP solver."""
