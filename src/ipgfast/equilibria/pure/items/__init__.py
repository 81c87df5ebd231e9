"""The search for games in which each player fills one knapsack."""
