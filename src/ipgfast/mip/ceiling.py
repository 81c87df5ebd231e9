"""An upper bound on what a player can get, for when there is no time for a best response."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from ipgfast.mip.engine import Bounds, Engine, Task
from ipgfast.mip.numerics import GAP, largest, scale_for
from ipgfast.mip.program import Program
from ipgfast.mip.transform.curvature import square_root
from ipgfast.mip.transform.scaling import scaled
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.player import Player
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

#: What all the bounds of one result may take, after the time limit.
SECONDS = 0.1


class Ceiling:
    """The LP relaxation's bound if that comes in time, and otherwise a cruder one."""

    def __init__(self, player: Player, deadline: Deadline) -> None:
        self._player, self._thread = player, SolverThread(deadline)

    def above(self, objective: Vector, near: Vector) -> float:
        """No strategy has a greater ``objective·x − ½ xᵀQx``. It is tightest around ``near``."""
        box = self._player.lb, self._player.ub
        found = [_in_box(objective, box) + self._most_bend(box)]
        with suppress(TimeLimitReached, SolverError):
            self._thread.run(lambda: self._tighten(objective, near, found))
        return min(found)

    def _tighten(self, objective: Vector, near: Vector, found: list[float]) -> None:
        program, box = self._program, implied_bounds(self._program)
        if program.Q is not None and square_root(program.Q) is not None:  # below its tangent
            slopes = program.gradient(objective, near)
            rest = program.value(objective, near) - float(slopes @ near)
        else:
            slopes, rest = objective, self._most_bend(box)
        rest += GAP * program.terms(objective, near)
        found.append(_in_box(slopes, box) + rest)
        lp, units, bounds = self._relaxation
        slopes = slopes * units
        answer = lp.solve(Task(slopes, scale_for(largest(slopes)), bounds))
        found.append(answer.bound + GAP * abs(answer.bound) + rest)

    def _most_bend(self, box: Bounds) -> float:
        """The most that the quadratic term can add. A concave square adds nothing."""
        Q = self._player.Q
        if Q is None:
            return 0.0
        reach = np.minimum(np.maximum(abs(box[0]), abs(box[1])), 1e150)
        with np.errstate(over="ignore", invalid="ignore"):
            most = 0.5 * float(reach @ (abs(Q) @ reach - np.maximum(Q.diagonal(), 0) * reach))
        return most if most < 1e100 else math.inf

    @cached_property
    def _program(self) -> Program:
        return Program.of(self._player, "the relaxation")

    @cached_property
    def _relaxation(self) -> tuple[Engine, Vector, Bounds]:
        from ipgfast.mip.adapters.highs import HighsEngine

        program, units = scaled(self._program)
        return HighsEngine(program.relaxation(), self._thread), units, (program.lb, program.ub)


def _in_box(slopes: Vector, box: Bounds) -> float:
    return float(slopes @ np.where(slopes > 0, box[1], np.where(slopes < 0, box[0], 0.0)))
