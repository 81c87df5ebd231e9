"""The formats in which knapsack and lot-sizing games were published."""
