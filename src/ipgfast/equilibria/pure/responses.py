"""Best responses to points of the joint program, by the quickest exact means."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.terms.forms import Form
from ipgfast.responses.prober import Prober
from ipgfast.responses.select import kernel_for

#: Steps of best-response dynamics, for each player, before it is given up.
_PATIENCE = 10


class JointResponses:
    """Responds to whole and to fractional points. ``whole`` is the `countable_program`."""

    def __init__(self, run: Run, joint: Joint, whole: Program) -> None:
        self._run, self._meter, self.joint = run, run.meter, joint
        self.players = run.meter.players
        reach = np.maximum(np.abs(whole.lb), np.abs(whole.ub))
        #: At no profile is a player's eps larger than this.
        self.slacks = [run.meter.tolerance(form.magnitude(reach)) for form in joint.incentives]
        kernel = partial(kernel_for, solvers=run.solvers)
        natives = list(map(kernel, joint.players, joint.labels, joint.shapes))
        #: Whether responses cost so little that they can be asked for freely.
        self.are_cheap = None not in natives
        self._responders: list[Responder] = [
            native or run.meter.responders.get(p) or run.solvers.open(joint.programs[p])
            for p, native in enumerate(natives)
        ]
        self._linear = [joint.incentives[p].linear[joint.blocks[p]] for p in self.players]
        self._influences = [self._influence(p) for p in self.players]

    def best(self, p: int, x: Vector, hint: Vector | None = None) -> Vector:
        c, (theirs, mine, weights) = self._linear[p], self._influences[p]
        objective = c + np.bincount(mine, weights * x[theirs], len(c))
        strategy = self._responders[p].maximize(objective, hint=hint).strategy
        # Where strategies are made maximal, that pays no less here and gives a stronger cut.
        return strategy if self._meter.custom else self._meter.playable(p, strategy).values

    def reply(
        self, p: int, objective: Vector, x: Vector, target: float, hint: Vector | None
    ) -> Vector | None:
        """A good strategy for any linear terms, beside the others' part of x. It proves nothing."""
        responder = self._responders[p]
        found = responder.probe(objective, target, hint) if isinstance(responder, Prober) else None
        if found is None:
            found = responder.maximize(objective, target, hint)
        strategy = found.strategy
        return strategy if self._meter.custom else self._meter.playable(p, strategy).values

    @cached_property
    def payoffs(self) -> list[Form]:
        return list(map(self.joint.payoff, self.players))

    def payoff_of(self, p: int, strategy: Vector) -> tuple[Vector, float]:
        """What the strategy gets, as a linear function of the joint point, and a constant."""
        own = self.joint.programs[p].value(self._linear[p], strategy)
        theirs, mine, weights = self._influences[p]
        return np.bincount(theirs, weights * strategy[mine], self.joint.size).astype(float), own

    def profile(self, x: Vector) -> Profile:
        played = [self._meter.strategy(p, own) for p, own in enumerate(self.joint.profile(x))]
        return Profile(self._meter.compiled, played, [1.0] * len(played))

    def moves(self, x: Vector) -> list[tuple[Vector, Move]]:
        """Each player's best response to a profile, and what it gains."""
        profile = self.profile(x)
        return [self._answer(profile, p, x) for p in self.players]

    def deviations(self, x: Vector) -> tuple[dict[int, Vector], float]:
        """The best responses that gain more than eps against a profile, and the largest gain."""
        answers = self.moves(x)
        found = {p: strategy for p, (strategy, move) in enumerate(answers) if move.deviates}
        return found, max(move.gain for _, move in answers)

    def check_players(self) -> None:
        """Raise the error of a player who has no strategy at all."""
        for p, responder in enumerate(self._responders):
            responder.maximize(np.zeros(self.joint.players[p].size), -np.inf)

    def rounded(self, fractional: Vector) -> Vector:
        """A profile near any point: each player in turn responds to it."""
        x = fractional.copy()
        for p, block in enumerate(self.joint.blocks):
            x[block] = self.best(p, x)
        return x

    def dynamics(self, start: Vector) -> Vector | None:
        """The equilibrium that best responses in turn lead to from a profile, if they do."""
        x, blocks, count = start.copy(), self.joint.blocks, len(self.players)
        content, seen = 0, set()
        for step in range(_PATIENCE * count):
            if content == count:
                return x
            p = step % count
            strategy, move = self._answer(self.profile(x), p, x)
            content += 1
            if move.deviates:
                x[blocks[p]], content = strategy, 1
                if (state := (p, x.tobytes())) in seen:
                    break
                seen.add(state)
        return None

    def _answer(self, profile: Profile, p: int, x: Vector) -> tuple[Vector, Move]:
        strategy = self.best(p, x, x[self.joint.blocks[p]])
        given = self._meter.strategy(p, self.joint.encoding.decode(p, strategy))
        return strategy, self._meter.measure(profile, given)

    def _influence(self, p: int) -> tuple[Indices, Indices, Vector]:
        """For each of p's interaction terms: the opponent's variable, p's own, and the weight."""
        form, block = self.joint.incentives[p], self.joint.blocks[p]
        foreign = (form.left < block.start) | (form.left >= block.stop)
        return form.left[foreign], form.right[foreign] - block.start, form.weights[foreign]
