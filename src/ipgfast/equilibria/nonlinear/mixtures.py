"""Turns a mixture of near-equal points into the few points that it stands for.

Points and probabilities are then the variables of a game in which each player has one strategy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product as combinations

import numpy as np

from ipgfast.joint.nonlinear import WholeGame, common_root, shifted
from ipgfast.mip.nonlinear.region import Region
from ipgfast.mip.program import Program, side_by_side
from ipgfast.model.arrays import Mask, Table, Vector
from ipgfast.model.formulas.conditions import Conditions
from ipgfast.model.formulas.nodes import Node, product, substituted, total, variable
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Check

#: Points with the same integers are one if they differ by this share of the largest entries.
_NEAR = 0.03
#: A payoff is copied for each profile of the points.
_MAX_PROFILES = 256


def sharpened(
    whole: WholeGame, mixed: Sequence[MixedStrategy], check: Check
) -> list[MixedStrategy] | None:
    """A profile that meets the first-order conditions of points and probabilities."""
    problems = whole.structure.problems
    merged = [_merged(own, problem.integer) for own, problem in zip(mixed, problems, strict=True)]
    if math.prod(len(chances) for _, chances in merged) > _MAX_PROFILES:
        return None
    programs, conditions, blocks, end = [], [], [], 0
    #: For each player and point: where its entries start, and where its probability is.
    places: list[list[tuple[int, int]]] = []
    for problem, (points, chances) in zip(problems, merged, strict=True):
        assert problem.relaxed is not None
        lottery = Player(0 * chances, A_eq=np.ones((1, len(chances))), b_eq=1)
        programs += [Program.listed(own, "") for own in [problem.relaxed] * len(points) + [lottery]]
        places.append([(end + i * problem.size, end + points.size + i) for i in range(len(points))])
        for own in problem.nonlinear.conditions.listed if problem.nonlinear else ():
            conditions += [own._replace(body=shifted(own.body, start)) for start, _ in places[-1]]
        blocks.append(slice(end, end := end + points.size + len(chances)))
    program = side_by_side(programs, "")
    region = Region(replace(program, rows=program.rows.to_sparse()), Conditions(conditions))
    payoffs = [Tape([_expected(own, whole.blocks, places, check)]) for own in whole.incentives]
    start = np.concatenate([np.append(points, chances) for points, chances in merged])
    if (root := common_root(region, payoffs, blocks, start, check)) is None:
        return None
    found = []
    for block, (points, _) in zip(blocks, merged, strict=True):
        entries, chances = np.split(root[block], [points.size])
        kept = chances > 0
        found.append(MixedStrategy(entries.reshape(points.shape)[kept], chances[kept]))
    return found


def _merged(strategy: MixedStrategy, integer: Mask) -> tuple[Table, Vector]:
    support, chances = strategy.support, strategy.probabilities
    near, leaders = _NEAR * abs(support).max(axis=0) * ~integer, np.full(len(chances), -1)
    for i in np.argsort(-chances, kind="stable"):
        if leaders[i] < 0:
            leaders[(leaders < 0) & (abs(support - support[i]) <= near).all(axis=1)] = i
    shares = (np.unique(leaders)[:, None] == leaders) * chances
    return shares @ support / shares.sum(axis=1)[:, None], shares.sum(axis=1)


def _expected(
    payoff: Node, blocks: Sequence[slice], places: list[list[tuple[int, int]]], check: Check
) -> Node:
    copies = []
    for choice in combinations(*places):
        check()
        moved = {
            (0, j): variable(0, start + j - block.start)
            for block, (start, _) in zip(blocks, choice, strict=True)
            for j in range(block.start, block.stop)
        }
        chances = [variable(0, place) for _, place in choice]
        copies.append((1.0, product([substituted(payoff, moved.get), *chances])))
    return total(copies)
