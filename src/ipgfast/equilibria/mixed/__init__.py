"""Several mixed equilibria, and exact ones."""
