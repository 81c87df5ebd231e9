"""Recognises, from a player's matrices alone, the problems that have an exact kernel."""

from __future__ import annotations

import numpy as np

from ipgfast._core.knapsack import all_binary
from ipgfast.model.arrays import Vector, to_dense
from ipgfast.model.player import Player, tight_bounds
from ipgfast.responses.base import Responder
from ipgfast.responses.box import BoxResponder
from ipgfast.responses.choose_one import choose_one_responder
from ipgfast.responses.knapsack import KnapsackResponder
from ipgfast.responses.program import symmetric_quadratic
from ipgfast.responses.solvers import Solvers


def native_responder(player: Player, label: str, solvers: Solvers) -> Responder | None:
    """A kernel that fits the player, or ``None``."""
    curvature = None
    quadratic = symmetric_quadratic(player)
    if quadratic is not None:
        curvature = quadratic.diagonal()
        if np.count_nonzero(curvature) != quadratic.nnz:
            return None
    inequalities, equations = _count(player.b_ub), _count(player.b_eq)
    if inequalities + equations == 0:
        return BoxResponder(label, *tight_bounds(player), player.integrality.view(bool), curvature)
    if player.size == 0:
        return None
    if inequalities == 0:
        return choose_one_responder(player, *tight_bounds(player), curvature)
    if inequalities > 1 or equations:
        return None
    bounds = None
    if not all_binary(player.lb, player.ub, player.integrality):
        bounds = lb, ub = tight_bounds(player)
        if not (player.integrality.all() and lb.min() >= 0 and ub.max() <= 1 and (lb <= ub).all()):
            return None
    assert player.A_ub is not None and player.b_ub is not None
    row = to_dense(player.A_ub)[0], player.b_ub.item()
    return KnapsackResponder(player, label, row, bounds, curvature, solvers)


def _count(limits: Vector | None) -> int:
    return 0 if limits is None else len(limits)
