"""Finite games as tables of payoffs: Gambit's .nfg, GameTracer's .gam, and CSV."""
