"""Best responses behind one protocol. Nothing here knows of equilibria."""
