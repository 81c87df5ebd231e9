"""Lemke's algorithm in whole numbers of any length: slow, but no near tie can mislead it."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import Deadline

_Whole: TypeAlias = NDArray[Any]


def rational_equilibrium(game: FiniteGame, deadline: Deadline) -> Vector:
    """An exact equilibrium of the game's own numbers, with each probability rounded once.

    With positive costs C, and E summing each player's x, it solves ``w = Cx - E'v >= 0`` and
    ``Ex - 1 >= 0``, complementary to x and v. That matrix is copositive-plus, so the path ends.
    """
    tableau = _tableau(game)
    rows = len(tableau)
    basic, divisor, artificial = list(range(rows)), 1, 2 * rows
    # Of the rows that are most negative, the last keeps all rows lexicographically positive.
    entering, row = artificial, rows - 1
    while True:
        deadline.check()
        pivot, kept = tableau[row, entering], tableau[row]
        tableau = (tableau * pivot - np.outer(tableau[:, entering], kept)) // divisor
        tableau[row] = kept
        if pivot < 0:
            tableau = -tableau
        divisor, leaving, basic[row] = abs(pivot), basic[row], entering
        if leaving == artificial:
            break
        entering = (leaving + rows) % (2 * rows)
        row = _leaving_row(tableau, entering)
    values = np.zeros(2 * rows)
    for variable, value in zip(basic, tableau[:, -1], strict=True):
        if rows <= variable < rows + len(game.own):
            values[variable] = value / divisor
    return values[rows : rows + len(game.own)]


def _tableau(game: FiniteGame) -> _Whole:
    """The columns are the slacks, x, v, the artificial variable and the right-hand side."""
    size, players = len(game.own), len(game.offsets) - 1
    rows = size + players
    tableau = np.zeros((rows, 2 * rows + 2), dtype=object)
    tableau[range(rows), range(rows)] = 1
    tableau[:, -2], tableau[size:, -1] = -1, -1
    exactly: Any = np.frompyfunc(Fraction, 1, 1)
    for p in range(players):
        own = slice(game.offsets[p], game.offsets[p + 1])
        payoffs = exactly(game.payoffs[own])
        payoffs[:, own] += exactly(game.own[own])[:, None]
        unit = max(entry.denominator for entry in payoffs.flat)
        whole: Any = np.frompyfunc(int, 1, 1)(payoffs * unit)
        tableau[own, rows : rows + size] = whole - whole.max() - 1
        tableau[own, rows + size + p] = 1
        tableau[size + p, rows + own.start : rows + own.stop] = -1
    return tableau


def _leaving_row(tableau: _Whole, entering: int) -> int:
    """The lexicographic ratio test."""
    tied = [i for i, rate in enumerate(tableau[:, entering]) if rate > 0]
    for column in (-1, *range(len(tableau))):
        ratios = [Fraction(tableau[i, column], tableau[i, entering]) for i in tied]
        least = min(ratios)
        tied = [i for i, ratio in zip(tied, ratios, strict=True) if ratio == least]
        if len(tied) == 1:
            break
    return tied[0]
