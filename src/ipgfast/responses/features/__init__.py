"""Best responses to terms that are linear in some functions of the player's own integers."""
