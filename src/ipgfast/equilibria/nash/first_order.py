"""Gives continuous variables all their digits, from the players' first-order conditions.

A smooth payoff is flat at its peak, so a profile within eps of an equilibrium can be the square
root of eps away from it, and may mix neighbouring points in place of the one between them.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.mip.numerics import GAP, HUGE, NOISE, largest, scale_for
from ipgfast.mip.polish.face import Faces
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.mip.program import Program, side_by_side
from ipgfast.model.arrays import Indices, Mask, Sparse, Vector, placed, row_of_entry, to_sparse
from ipgfast.model.errors import SolverError, UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.tolerances import ROUNDING
from ipgfast.regret.meter import mixed_strategies

#: Each attempt starts on the faces that the best responses to the one before it have shown.
_ATTEMPTS = 4
#: Newton steps, where probabilities multiply variables. Without mixing, one step is exact.
_STEPS = 6
#: A strategy starts this far towards the best response, which frees it of the constraints that
#: only one of the two lies on.
_NUDGE = 1e-3


class _Plan(NamedTuple):
    """A pure strategy in play. Only its continuous variables and its probability move."""

    player: int
    x: Vector
    probability: float


def sharpen(run: Run, verdict: NashVerdict) -> None:
    """Replace the best profile by a solution of the conditions, if best responses confirm one."""
    if verdict.best is None:
        return
    profile, moves = verdict.best
    if len(moves) >= len(profile.supports) and all(_is_played(profile, r) for r in moves):
        return
    meter, conditions = run.meter, _Conditions(run)
    with suppress(SolverError, UnboundedPayoffError):  # a failed step can land anywhere
        for _ in range(_ATTEMPTS):
            mixed = conditions.solve(profile, moves)
            if mixed is None:
                return
            profile = meter.profile(mixed)
            moves = meter.respond_all(profile)
            if verdict.prefers(profile, moves):
                run.sample.adopt(mixed)
                scales = (meter.standing(profile, p)[1] for p in meter.players)
                if all(r.gain <= ROUNDING * s for r, s in zip(moves, scales, strict=True)):
                    return


def _is_played(profile: Profile, move: Move) -> bool:
    best, support = move.strategy.values, profile.supports[move.strategy.player]
    return len(support) == 1 and bool((abs(best - support[0].values) <= NOISE * abs(best)).all())


class _Conditions:
    """Each plan is at the peak of its face, and the plans that one player mixes pay the same."""

    def __init__(self, run: Run) -> None:
        self._run, self._programs = run, dict[int, Program]()
        self._starts = starts = np.cumsum([0, *(problem.size for problem in run.problems)])
        self._linear, blocks = np.zeros(starts[-1]), []
        for p, problem in enumerate(run.problems):
            if problem.constraints is not None and (own := problem.payoff.matrices) is not None:
                self._programs[p] = Program.of(problem.constraints, "")
                self._linear[starts[p] : starts[p + 1]] = own.c
                for k, matrix in own.interactions.items():
                    blocks.append((to_sparse(matrix), starts[k], starts[p]))
        #: What one unit of everyone's means adds to everyone's linear terms.
        self._coupling = placed(blocks, (starts[-1],) * 2).T.tocsr()

    def solve(self, profile: Profile, moves: Sequence[Move]) -> list[MixedStrategy] | None:
        """A feasible profile that meets the conditions near this one. Custom players stay put."""
        mixed = list(mixed_strategies(profile))
        best = {move.strategy.player: move.strategy.values for move in moves}
        plans = [plan for p in self._programs for plan in self._plans(p, mixed[p], best.get(p))]
        fixed = np.concatenate([s.mean * (p not in self._programs) for p, s in enumerate(mixed)])
        for _ in range(_STEPS):
            is_pure = len(plans) == len(self._programs)
            plans, moved = self._step(plans, fixed)
            if is_pure or not moved > GAP:
                break
        for p, program in self._programs.items():
            own = [plan for plan in plans if plan.player == p]
            check = Feasibility(program, program.whole_rows())
            points = [check.tidy(plan.x, (program.lb, program.ub)) for plan in own]
            weights = np.array([plan.probability for plan in own])
            is_lost = any(x is None or not largest(x) < HUGE for x in points)
            if is_lost or not abs(weights.sum() - 1) < GAP:
                return None
            mixed[p] = MixedStrategy._trusted(np.array(points), weights / weights.sum())
        return mixed

    def _plans(self, p: int, own: MixedStrategy, best: Vector | None) -> list[_Plan]:
        """Strategies with the same integers become their mean, unless that pays less."""
        program, plans = self._programs[p], list[_Plan]()
        integer, zeros = program.integer, np.zeros(program.size)

        def can_join(x: Vector, y: Vector) -> bool:
            bend = -program.value(zeros, x - y)
            return bool((x == y)[integer].all()) and bend >= -1e-6 * program.terms(zeros, x)

        for x, weight in zip(own.support, own.probabilities.tolist(), strict=True):
            i = next((i for i, plan in enumerate(plans) if can_join(plan.x, x)), None)
            if i is None:
                plans.append(_Plan(p, x.copy(), weight))
            else:
                total = plans[i].probability + weight
                plans[i] = _Plan(p, plans[i].x + weight / total * (x - plans[i].x), total)
        for plan in plans:
            if best is not None and can_join(plan.x, best):
                plan.x[:] += _NUDGE * (best - plan.x)
        return plans

    def _step(self, plans: list[_Plan], fixed: Vector) -> tuple[list[_Plan], float]:
        """One Newton step in the plans' variables and probabilities, and its relative length."""
        programs = [self._programs[plan.player] for plan in plans]
        owner = np.array([plan.player for plan in plans])
        z = np.concatenate([*(plan.x for plan in plans), [plan.probability for plan in plans]])
        ends = np.cumsum([0, *(program.size for program in programs)])
        sums = map(_simplex, np.unique(owner, return_counts=True)[1])
        whole = side_by_side([*programs, *sums], "")
        free = ~whole.integer & (whole.lb < z) & (z < whole.ub)
        free[ends[-1] :] = np.bincount(owner)[owner] > 1
        if not free.any():
            return plans, 0.0
        slopes, change = self._linearized(owner, whole, z, free, fixed)
        held = whole.rows @ np.where(free, 0.0, z)
        sides = whole.row_lower - held, whole.row_upper - held
        bounds = whole.lb[free], whole.ub[free]
        face = Program("", whole.rows[:, free], *sides, *bounds, whole.integer[free], change)
        start = z[free]
        faces = Faces(face, change, self._run.deadline.check)
        z[free] = faces.climb(slopes + change @ start, start, bounds, NOISE)
        moved = largest((z[free] - start) / (abs(start) + abs(z[free]) + 1e-300))
        weights = z[ends[-1] :].tolist()
        stepped = map(_Plan, owner.tolist(), np.split(z, ends[1:]), weights)
        return [plan for plan in stepped if plan.probability > 0], moved

    def _linearized(
        self, owner: Indices, whole: Program, z: Vector, free: Mask, fixed: Vector
    ) -> tuple[Vector, Sparse]:
        """What each free entry of ``z`` pays at the margin, and how fast that falls with each.

        The margin of a probability is its plan's payoff.
        """
        assert whole.Q is not None
        count, size = len(owner), len(z) - len(owner)
        plan, entry = np.repeat(np.arange(count), np.diff(self._starts)[owner]), np.arange(size)
        variable = np.concatenate([np.arange(*self._starts[p : p + 2]) for p in owner])
        x, weights = z[:size], z[size:][plan]
        means = fixed + np.bincount(variable, weights * x, len(fixed))
        prices, bends = (self._linear + self._coupling @ means)[variable], (whole.Q @ z)[:size]
        payoffs = np.bincount(plan, x * (prices - bends / 2), count)
        slopes = np.concatenate([prices - bends, payoffs])
        places = np.concatenate([entry, size + plan]), np.tile(variable, 2)
        shape = size + count, len(fixed)
        by_price = sparse.csr_array((np.concatenate([np.ones(size), x]), places), shape)[free]
        by_mean = sparse.csr_array((np.concatenate([weights, x]), places), shape)[free]
        own = whole.Q - sparse.csr_array((slopes[:size], (size + plan, entry)), (size + count,) * 2)
        change = sparse.csr_array(own[free][:, free] - by_price @ self._coupling @ by_mean.T)
        # Players' payoffs may be in units far apart.
        player, row = np.concatenate([owner[plan], owner])[free], row_of_entry(change)
        most = np.zeros(owner.max() + 1)
        np.maximum.at(most, player[row], abs(change.data))
        units = np.array([scale_for(value, 1.0) for value in most.tolist()])[player]
        change.data *= units[row]
        return slopes[free] * units, change


def _simplex(size: int) -> Program:
    """The probabilities of one player's plans."""
    one, zeros = np.ones(1), np.zeros(size)
    return Program("", sparse.csr_array([zeros + 1]), one, one, zeros, zeros + np.inf, zeros > 0)
