"""Every extreme equilibrium of a finite polymatrix game."""
