"""Best responses where a payoff or a constraint is an expression."""
