"""Correlated equilibria of a finite game."""
