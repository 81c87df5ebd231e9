"""Branch and cut, for any game with bounded integer variables."""
