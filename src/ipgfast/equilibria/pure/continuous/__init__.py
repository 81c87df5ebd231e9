"""Pure equilibria of games whose payoffs are concave in their continuous variables."""
