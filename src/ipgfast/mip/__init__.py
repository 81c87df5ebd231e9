"""One optimisation problem, and the solvers for it. Nothing here knows of games."""
