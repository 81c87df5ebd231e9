"""Best responses to points of the joint program, by the quickest exact means."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.model.arrays import Entries, Indices, Vector
from ipgfast.model.errors import InfeasiblePlayerError, UnboundedPayoffError
from ipgfast.model.player import Player
from ipgfast.model.terms.forms import Form
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.kernels.general import general_responder
from ipgfast.responses.leeway import Leeway
from ipgfast.responses.select import kernel_for
from ipgfast.responses.shapes import Box, shape_of
from ipgfast.responses.shared import SharedResponder

#: Steps of best-response dynamics, for each player, before it is given up.
_PATIENCE = 10


class JointResponses:
    """Responds to whole and to fractional points. ``whole`` is the `countable_program`."""

    def __init__(self, run: Run, joint: Joint, whole: Program) -> None:
        self._run, self._meter, self.joint = run, run.meter, joint
        self.players, reach = run.meter.players, whole.reach
        sizes = [form.magnitude(reach) for form in joint.incentives]
        #: No gain that is within a player's eps comes to more, however its terms are summed.
        self.slacks = [run.meter.tolerance(size) + ROUNDING * size for size in sizes]
        self._responders: dict[int, Responder] = {}
        self._bound: dict[int, SharedResponder] = {}
        #: The players with a linear payoff, and nothing but bounds to meet.
        self._separable: set[int] = set()
        #: Whether responses cost so little that they can be asked for freely.
        self.are_cheap = True
        for p in self.players:
            self._open(p)
        own = {} if self.are_cheap else self._meter.responders
        self._are_the_meters = all(
            p in own and self._responders.get(p) is own[p] for p in self.players
        )
        self._proofs: dict[bytes, list[Strategy]] = {}
        self._linear = [joint.quadratic[p].linear[joint.blocks[p]] for p in self.players]
        #: The `Joint.interactions`, with each player's own variables counted from zero.
        self._influences: list[tuple[Indices, Indices, Vector]] = []
        for p in self.players:
            theirs, mine, weights = joint.interactions(p)
            self._influences.append((theirs, mine - joint.starts[p], weights))
        #: With shared rows, a feasible profile. If there is none, that is an error here and now.
        self.start = None if joint.shared is None else self._first_profile()

    def objective(self, p: int, x: Vector) -> Vector:
        """The linear terms of p's payoff against the others' part of x."""
        c, (theirs, mine, weights) = self._linear[p], self._influences[p]
        return c + np.bincount(mine, weights * x[theirs], len(c))

    def best(self, p: int, x: Vector, hint: Vector | None = None) -> Vector | None:
        """``None`` if the shared rows leave p no strategy, which at a profile they never do."""
        return self._ask(
            p, x, lambda responder: responder.maximize(self.objective(p, x), hint=hint)
        )

    def reply(
        self, p: int, objective: Vector, x: Vector, target: float, hint: Vector | None
    ) -> Vector | None:
        """A good strategy for any linear terms, beside the others' part of x. It proves nothing."""

        def search(responder: Responder) -> Response:
            probe = getattr(responder, "probe", None)
            found = None if probe is None else probe(objective, target, hint)
            return found or responder.maximize(objective, target, hint)

        self.joint.deadline.check()  # a short search ends before its first poll
        strategy = self._ask(p, x, search)
        if hint is not None and strategy is not None and p in self._separable:
            # A variable that earns nothing either way stays, or it would unsettle the others.
            return np.where(objective == 0, hint, strategy)
        return strategy

    def is_profile(self, x: Vector) -> bool:
        """Whether a point that is feasible for each player meets the shared rows too."""
        return self.joint.shared is None or not self.joint.shared.broken(x).any()

    @cached_property
    def payoffs(self) -> list[Form]:
        return list(map(self.joint.payoff, self.players))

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
        if not found and self._are_the_meters:
            self._proofs[x.tobytes()] = [move.strategy for _, move in answers]
        return found, max(move.gain for _, move in answers)

    def proof(self, x: Vector, profile: Profile) -> list[Move]:
        """The best responses that showed an equilibrium, if the meter would only repeat them."""
        strategies = self._proofs.pop(x.tobytes(), ())
        return [self._meter.measure(profile, strategy, True) for strategy in strategies]

    def check_players(self) -> None:
        """Raise the error of a player who has no strategy at all."""
        for p, responder in self._responders.items() if self.start is None else ():
            responder.maximize(np.zeros(self.joint.players[p].size), -np.inf)

    def rounded(self, fractional: Vector) -> Vector:
        """A profile near any point: each player in turn responds to it."""
        x = self._in_turn(fractional)
        x = self.start if x is None else x
        assert x is not None
        return x.copy()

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
                if (state := (p, x.tobytes())) in seen or not self.is_profile(x):
                    break
                seen.add(state)
        return None

    def _open(self, p: int) -> None:
        joint, meter = self.joint, self._meter
        player, shared = joint.players[p], joint.shared
        kernel = partial(kernel_for, label=joint.labels[p], solvers=joint.solvers)
        if shared is None or not shared.binds[p].any():
            native = kernel(player, shape=joint.shapes[p])
            self.are_cheap &= native is not None
            if isinstance(joint.shapes[p], Box) and player.Q is None:
                self._separable.add(p)
            known = native or meter.responders.get(p)
            self._responders[p] = known or self._general(p)
            return
        self.are_cheap &= joint.shapes[p] is not None
        if joint.structure is meter.structure and joint.solvers.backend == "auto":
            self._bound[p] = meter.bound[p]
            return

        def opener(narrowed: Player) -> Responder:
            """A solver would have to be opened anew for each set, so it comes last."""
            if (native := kernel(narrowed, shape=shape_of(narrowed))) is not None:
                return native
            program = replace(Program.of(narrowed, joint.labels[p]), eps=self._run.eps)
            return general_responder(program, joint.solvers, leads=True)

        leeway = Leeway(shared, p, joint.blocks[p])
        self._bound[p] = SharedResponder(player, leeway, opener, joint.solvers.backend)

    def _general(self, p: int) -> Responder:
        return self.joint.solvers.open(self.joint.programs[p])

    def _ask(self, p: int, x: Vector, search: Callable[[Responder], Response]) -> Vector | None:
        if p in self._bound:
            with suppress(InfeasiblePlayerError):
                responder = self._bound[p].beside(x)
                return None if responder is None else search(responder).strategy
            return None
        strategy = search(self._responders[p]).strategy
        # Where strategies are made maximal, that pays no less here and gives a stronger cut.
        return strategy if self._meter.custom else self._meter.playable(p, strategy).values

    def _first_profile(self) -> Vector:
        """The point nearest zero, or else first come first served, or else by one joint program."""
        program = self.joint.program
        x = np.maximum(np.minimum(0.0, program.ub), program.lb)
        activity = Entries.of(program.rows) @ x
        is_within = (program.row_lower <= activity) & (activity <= program.row_upper)
        if is_within.all() and (x <= program.ub).all():
            return x
        with suppress(UnboundedPayoffError):
            if (served := self._in_turn(x)) is not None:
                return served
        return self.joint.any_point()

    def _in_turn(self, start: Vector) -> Vector | None:
        """The profile after each player's response, if it is one."""
        x = start.copy()
        for p, block in enumerate(self.joint.blocks):
            if (strategy := self.best(p, x)) is None:
                return None
            x[block] = strategy
        return self.joint.completed(x) if self.is_profile(x) else None

    def _answer(self, profile: Profile, p: int, x: Vector) -> tuple[Vector, Move]:
        played = x[self.joint.blocks[p]]
        if p in self._bound:
            strategy: Vector | None = self._bound[p].respond(x, self.objective(p, x), played)
        else:
            strategy = self.best(p, x, played)
        assert strategy is not None
        given = self._meter.strategy(p, self.joint.encoding.decode(p, strategy))
        return strategy, self._meter.measure(profile, given)
