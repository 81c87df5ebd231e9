"""The kinds of payoff term."""
