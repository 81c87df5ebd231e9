"""Chooses what answers a matrix player's best responses."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import symmetric_part
from ipgfast.model.player import Player
from ipgfast.model.structure import Problem
from ipgfast.responses.family import FamilyRules
from ipgfast.responses.kernels.box import BoxResponder
from ipgfast.responses.kernels.choose_one import ChooseOneResponder
from ipgfast.responses.kernels.knapsack import KnapsackResponder
from ipgfast.responses.kernels.route import RouteResponder
from ipgfast.responses.shapes import Box, Budget, Choices, Shape
from ipgfast.runtime.options import SOLVERS

_SLOW = (*SOLVERS, "simplex", "concave", "boxes")


def responder_for(
    problem: Problem, shape: Shape, rules: FamilyRules, solvers: Solvers, eps: float | None = None
) -> Responder:
    """A named back end if there is one; otherwise a kernel that fits; otherwise a general one."""
    player, label = problem.constraints, problem.label
    assert player is not None
    if solvers.backend == "auto":
        kernel = rules.responder(problem, solvers) or kernel_for(player, label, shape, solvers)
        if kernel is not None:
            return kernel
    general = partial(_general, player, label, solvers, eps)
    # A payoff of matrices keeps the general one, whose LP and short searches the guesses work with.
    if solvers.backend == "auto" and problem.payoff.matrices is None:
        return RouteResponder.of(player, general) or general()
    return general()


def _general(player: Player, label: str, solvers: Solvers, eps: float | None) -> Responder:
    from ipgfast.responses.kernels.general import general_responder

    return general_responder(replace(Program.of(player, label), eps=eps), solvers)


def is_slow(responder: Responder) -> bool:
    """Whether its responses are worth a thread, and worth avoiding."""
    return responder.name in _SLOW


def kernel_for(player: Player, label: str, shape: Shape, solvers: Solvers) -> Responder | None:
    """The kernels take a diagonal ``Q``, and no other."""
    curvature = None
    if shape is not None and (quadratic := symmetric_part(player.Q)) is not None:
        curvature = quadratic.diagonal()
        if np.count_nonzero(curvature) != quadratic.nnz:
            return None
    if isinstance(shape, Budget):
        return KnapsackResponder(player, label, shape, curvature, solvers)
    if isinstance(shape, Box):
        return BoxResponder(player, label, *shape, curvature)
    # Continuous variables qualify when the payoff is linear, since a vertex is then optimal.
    if isinstance(shape, Choices) and (curvature is None or player.integrality.all()):
        return ChooseOneResponder(shape.groups, curvature)
    return None
