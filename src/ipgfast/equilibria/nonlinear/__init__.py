"""Pure equilibria of games whose payoffs or constraints are expressions."""
