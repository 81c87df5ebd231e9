"""The loops that sample a game until its equilibrium is found."""
