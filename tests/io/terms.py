"""A player's terms by opponent's index, however the player has keyed them."""

from ipgfast.model.game import structure_of


def interactions(game, p):
    return structure_of(game).payoffs[p].matrices.interactions


def externalities(game, p):
    terms = structure_of(game).payoffs[p].passive
    vectors = {term.opponent: term.vector for term in terms if hasattr(term, "vector")}
    return vectors | {term.opponents: term.matrix for term in terms if hasattr(term, "matrix")}
