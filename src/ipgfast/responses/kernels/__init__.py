"""Exact best responses for the shapes of strategy set that `shapes` recognises."""
