"""A player's terms by opponent's index, however the player has keyed them."""

from ipgfast.model.game import structure_of
from ipgfast.model.terms.matrices import Interaction


def interactions(game, p):
    terms = structure_of(game).payoffs[p].incentives
    return {term.opponent: term.matrix for term in terms if isinstance(term, Interaction)}


def externalities(game, p):
    terms = structure_of(game).payoffs[p].passive
    vectors = {term.opponent: term.vector for term in terms if hasattr(term, "vector")}
    return vectors | {term.opponents: term.matrix for term in terms if hasattr(term, "matrix")}
