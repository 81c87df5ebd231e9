"""Equilibria of a finite polymatrix game. Nothing here knows of integer programs."""
