"""Players, games, strategies, results and errors: the data that every layer shares."""
