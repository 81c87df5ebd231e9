"""Recognises, from a player's matrices alone, the problems that have an exact kernel."""

from __future__ import annotations

import numpy as np

from ipgfast.model.arrays import Vector, to_dense
from ipgfast.model.deadline import Deadline
from ipgfast.model.player import Player
from ipgfast.responses.base import Responder
from ipgfast.responses.box import BoxResponder
from ipgfast.responses.choose_one import choose_one_responder
from ipgfast.responses.knapsack import KnapsackResponder
from ipgfast.responses.program import symmetric_quadratic, tight_bounds


def native_responder(player: Player, label: str, deadline: Deadline) -> Responder | None:
    """A kernel that fits the player, or ``None``."""
    curvature = None
    quadratic = symmetric_quadratic(player)
    if quadratic is not None:
        curvature = quadratic.diagonal()
        if np.count_nonzero(curvature) != quadratic.nnz:
            return None
    lb, ub = tight_bounds(player)
    inequalities, equations = _count(player.b_ub), _count(player.b_eq)
    if player.size == 0 and inequalities + equations:
        return None
    if inequalities + equations == 0:
        return BoxResponder(label, lb, ub, player.integrality.view(bool), curvature)
    if inequalities == 0:
        return choose_one_responder(player, lb, ub, curvature)
    binary = player.integrality.all() and lb.min() >= 0 and ub.max() <= 1 and (lb <= ub).all()
    if binary and inequalities == 1 and equations == 0:
        assert player.A_ub is not None and player.b_ub is not None
        row = to_dense(player.A_ub)[0], float(player.b_ub[0])
        return KnapsackResponder(player, label, row, (lb, ub), curvature, deadline)
    return None


def _count(limits: Vector | None) -> int:
    return 0 if limits is None else len(limits)
