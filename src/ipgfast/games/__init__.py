"""Families of games, and seeded generators of them."""

from ipgfast.games._finite import bimatrix, polymatrix
from ipgfast.games._knapsack import knapsack, random_knapsack

__all__ = ["bimatrix", "knapsack", "polymatrix", "random_knapsack"]
