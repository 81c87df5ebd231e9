"""The joint program of a game whose payoffs are not quadratic."""
