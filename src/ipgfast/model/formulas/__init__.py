"""Expressions from modelling tools, held as data: payoffs and constraints of any form."""
