"""A player's terms by opponent's index, however the player has keyed them."""

from ipgfast.model.game import structure_of


def interactions(game, p):
    return structure_of(game).payoffs[p].matrices.interactions


def externalities(game, p):
    return {term.opponent: term.vector for term in structure_of(game).payoffs[p].passive}
