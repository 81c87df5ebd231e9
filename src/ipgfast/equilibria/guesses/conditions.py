"""Newton's method on all players' first-order conditions, with the integers fixed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.mip.numerics import GAP, HUGE, NOISE, largest, scale_for
from ipgfast.mip.polish.face import Faces
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.mip.program import Program, side_by_side
from ipgfast.model.arrays import Entries, Mask, Vector
from ipgfast.model.strategy import MixedStrategy

#: Newton steps, where probabilities multiply variables. Without mixing, one step is exact.
_STEPS = 6
#: A strategy starts this far towards each best response, which frees it of the constraints
#: that not all of them lie on.
_NUDGE = 1e-3


class _Plan(NamedTuple):
    """A pure strategy in play. Only its continuous variables and its probability move."""

    player: int
    x: Vector
    probability: float


class Conditions:
    """Each plan is at the peak of its face, and the plans that one player mixes pay the same."""

    def __init__(self, run: Run) -> None:
        self._check, self._blocks = run.deadline.check, run.structure.blocks
        self._programs: dict[int, Program] = {}
        #: For each player with matrices: ``c``, and how it falls with everyone's means.
        self._prices: dict[int, tuple[Vector, Entries]] = {}
        #: Factors on each player's conditions and on each mean's, whose units may be far apart.
        self._units, self._bends = dict[int, float](), np.ones(self._blocks[-1].stop)
        for p, problem in enumerate(run.problems):
            if problem.constraints is not None and (own := problem.payoff.matrices) is not None:
                self._programs[p] = Program.listed(problem.constraints, "")
                terms = [
                    (matrix, self._blocks[k].start, 0) for k, matrix in own.interactions.items()
                ]
                gains = Entries.placed(terms, (self._blocks[-1].stop, problem.size))
                self._prices[p] = own.c, gains.transposed(-1.0)
                bends = np.zeros(problem.size) if own.Q is None else abs(own.Q.diagonal())
                self._units[p] = unit = scale_for(largest(bends) or largest(gains.data), 1.0)
                self._bends[self._blocks[p]] = np.where(bends > 0, unit * bends, 1.0)

    def solve(self, profile: Profile, moves: Sequence[Move]) -> list[MixedStrategy] | None:
        """A feasible profile that meets the conditions near this one. Custom players stay put."""
        mixed = list(profile.mixed())
        plans = [plan for p in self._programs for plan in self._plans(p, mixed[p], moves)]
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

    def _plans(self, p: int, own: MixedStrategy, moves: Sequence[Move]) -> list[_Plan]:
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
        for plan, best in product(plans, (move.strategy for move in moves)):
            if best.player == p and can_join(plan.x, best.values):
                plan.x[:] += _NUDGE * (best.values - plan.x)
        return plans

    def _step(self, plans: list[_Plan], fixed: Vector) -> tuple[list[_Plan], float]:
        """One Newton step, and its relative length.

        The unknowns are the plans' variables, their probabilities, and everyone's means.
        """
        owners, points, weights = zip(*plans, strict=True)
        means, ends = fixed.copy(), np.cumsum([len(x) for x in points])
        for p, x, weight in plans:
            means[self._blocks[p]] += weight * x
        z = np.concatenate([*points, weights, means])
        sums = [_box(count, 0.0, total=1.0) for count in Counter(owners).values()]
        parts = [*(self._programs[p] for p in owners), *sums, _box(len(means), -np.inf)]
        whole = side_by_side(parts, "")
        free = ~whole.integer & (whole.lb < z) & (z < whole.ub)
        free[ends[-1] : ends[-1] + len(plans)] = [owners.count(p) > 1 for p in owners]
        slopes, change = self._linearized(plans, means, free)
        bounds = np.where(free, whole.lb, z), np.where(free, whole.ub, z)
        faces = Faces(replace(whole, Q=change), change, self._check)
        top = faces.climb(slopes + change @ z, z, bounds, NOISE)
        *moved, rest = np.split(top, ends)
        stepped = [
            plan for plan in map(_Plan, owners, moved, rest.tolist()) if plan.probability > 0
        ]
        return stepped, largest((top - z) / (abs(z) + abs(top) + 1e-300))

    def _linearized(self, plans: list[_Plan], means: Vector, free: Mask) -> tuple[Vector, Entries]:
        """What each unknown pays at the margin, and how fast that falls with each other one.

        The margin of a probability is its plan's payoff, and that of a mean is its own error. Means
        that matter to nobody are struck out of ``free``.
        """
        at, first_mean = 0, len(free) - len(means)
        slopes, blocks = np.zeros(len(free)), [(_diagonal(self._bends), first_mean, first_mean)]
        matters = np.zeros(len(means), dtype=bool)
        for chance, (p, x, weight) in enumerate(plans, first_mean - len(plans)):
            program, (c, falls) = self._programs[p], self._prices[p]
            prices, own_mean = c - falls @ means, first_mean + self._blocks[p].start
            gradient, Q = program.gradient(prices, x), program.Q or _diagonal(x[:0])
            unit, bends = self._units[p], self._bends[self._blocks[p]]
            slopes[at : at + len(x)] = unit * gradient
            rows = [(Q, at, at), (falls, at, first_mean)]
            if free[chance]:
                slopes[chance] = unit * program.value(prices, x)
                losses = falls.transposed() @ x
                rows += [
                    (Entries.of(-gradient[None]), chance, at),
                    (Entries.of(losses[None]), chance, first_mean),
                ]
                blocks.append((Entries.of(-(bends * x)[:, None]), own_mean, chance))
            blocks += [(block._replace(data=unit * block.data), i, j) for block, i, j in rows]
            blocks.append((_diagonal(-weight * bends), own_mean, at))
            matters[falls.columns], at = True, at + len(x)
        free[first_mean:] = matters
        return slopes, Entries.placed(blocks, (len(free), len(free)))


def _diagonal(values: Vector) -> Entries:
    return Entries(np.arange(len(values)), np.arange(len(values)), values, (len(values),) * 2)


def _box(size: int, least: float, total: float | None = None) -> Program:
    """Continuous variables with a lower bound, and perhaps a given sum."""
    sides, lb = np.array([] if total is None else [total]), np.full(size, least)
    rows = Entries.of(np.ones((len(sides), size)))
    return Program("", rows, sides, sides, lb, np.full(size, np.inf), lb > np.inf)
