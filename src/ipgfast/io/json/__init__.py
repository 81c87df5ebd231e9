"""Games and results in our own JSON."""
