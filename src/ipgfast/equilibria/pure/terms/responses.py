"""Best responses to points of a lifted program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import Walk, take_turns
from ipgfast.joint.lifted.program import Lifted
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.model.arrays import Vector
from ipgfast.responses.kernels.general import general_responder


class LiftedResponses(JointResponses):
    """The meter answers profiles. `best` is only a guess for a player who is not linear."""

    joint: Lifted

    def __init__(self, run: Run, joint: Lifted, whole: Program) -> None:
        super().__init__(run, joint, whole)
        self._are_the_meters = True
        self.are_cheap = joint.solvers.backend == "auto"

    def objective(self, p: int, x: Vector) -> Vector:
        return sum((own.slopes(x) for own in self.joint.pieces[p]), super().objective(p, x))

    def dynamics(self, start: Vector) -> Vector | None:
        walk = take_turns(self._run, self.joint.profile(start))
        return self.end_of(walk) if walk is not None and walk.moves else None

    def end_of(self, walk: Walk) -> Vector:
        return self.joint.point(only.values for (only,) in walk.profile.supports)

    def guess(self, objectives: Sequence[Vector | None], x: Vector) -> Vector:
        """The profile x, after those who have an objective have maximised it in turn."""
        point = x.copy()
        for p, objective in enumerate(objectives):
            if objective is not None:
                strategy = self.reply(p, objective, point, float("inf"), None)
                if strategy is not None:
                    point[self.joint.blocks[p]] = strategy
        return self.joint.completed(point) if self.is_profile(point) else x

    def _general(self, p: int) -> Responder:
        program = replace(self.joint.programs[p], eps=self._run.eps)
        return general_responder(program, self.joint.solvers, leads=True)

    def _answer(self, profile: Profile, p: int, x: Vector) -> tuple[Vector, Move]:
        move = self._meter.respond(profile, p)
        self._are_the_meters &= move.proven
        return self.joint.encoding.encode(p, move.strategy.values), move
