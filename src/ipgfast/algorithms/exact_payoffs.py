"""The payoffs among some strategies with whole entries, in fractions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Matrix, Table, to_sparse
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.deadline import Deadline
from ipgfast.model.exact import as_fraction
from ipgfast.model.game import Game
from ipgfast.responses.custom import CustomResponder

#: An array of Python's own integers or fractions.
Exact: TypeAlias = NDArray[Any]

_ONE = np.ones((1, 1))
_fractions = np.vectorize(as_fraction, otypes=[object])
_integers = np.vectorize(int, otypes=[object])


def payoff_rows(game: Game, p: int, mine: Table, supports: Sequence[Table]) -> Exact:
    """What each row of ``mine`` pays player p, as a linear function of everyone's probabilities.

    There is a column for each row of the supports. Terms that involve no opponent stand in each of
    p's own columns, whose probabilities sum to one.
    """
    player = game.players[p]
    blocks = [np.zeros((len(mine), len(support)), object) for support in supports]
    if isinstance(player, CustomPlayer):
        terms = CustomResponder(game, p, Deadline())
        blocks[p] += _fractions([[terms.own(x)] for x in mine])
        for k in game._functions[p]:
            blocks[k] += _fractions(terms.pair(k, mine, supports[k]))
        return np.hstack(blocks)
    blocks[p] += as_fraction(player.constant) + _bilinear(_ONE, player.c[None], mine).T
    if player.Q is not None:
        blocks[p] -= _bilinear(mine, player.Q, mine).diagonal()[:, None] * Fraction(1, 2)
    for k, matrix in game._matrices[p].items():
        blocks[k] += _bilinear(supports[k], matrix, mine).T
    for k, externality in game._externalities[p].items():
        blocks[k] += _bilinear(_ONE, externality[None], supports[k])
    return np.hstack(blocks)


def _bilinear(left: Table, matrix: Matrix, right: Table) -> Exact:
    """``left @ matrix @ right.T``."""
    rows, columns = np.flatnonzero(left.any(axis=0)), np.flatnonzero(right.any(axis=0))
    used, left, right = to_sparse(matrix)[rows][:, columns], left[:, rows], right[:, columns]
    largest = (abs(left) @ abs(used) @ abs(right).T).max()
    if largest < 2**52 and (used.data == np.rint(used.data)).all():  # floats make no error here
        return np.asarray(_integers(left @ used @ right.T))
    entries = used.tocoo()
    distinct, which = np.unique(entries.data, return_inverse=True)
    fractions = [as_fraction(value) for value in distinct.tolist()]
    denominator = math.lcm(*(f.denominator for f in fractions))
    numerators = np.array([int(f * denominator) for f in fractions], object)[which]
    prices = np.zeros((len(left), len(columns)), object)
    for price, x in zip(prices, left, strict=True):
        at = np.flatnonzero(x[entries.row])
        np.add.at(price, entries.col[at], numerators[at] * _integers(x[entries.row[at]]))
    products = [prices[:, y != 0] @ _integers(y[y != 0]) for y in right]
    return np.asarray(np.array(products, object).T * Fraction(1, denominator))
