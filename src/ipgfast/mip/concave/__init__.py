"""Compiled exact responses for a concave quadratic payoff, which need no solver."""
