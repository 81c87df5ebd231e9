"""How good a correlated equilibrium of the whole game can be."""
