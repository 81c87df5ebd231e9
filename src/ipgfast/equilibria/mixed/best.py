"""The search behind `best_mixed`: branch and bound over boxes of the means, best bound first."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import count

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.mixed.boxes import Box, Boxes
from ipgfast.equilibria.mixed.means import MeanGame
from ipgfast.equilibria.mixed.multistart import Multistart
from ipgfast.equilibria.mixed.relaxation import Point
from ipgfast.equilibria.mixed.sides import Side, sides_of
from ipgfast.equilibria.mixed.subgame import Subgame, result_of, whole_subgame
from ipgfast.equilibria.run import Run
from ipgfast.finite.extreme.game import Vertex
from ipgfast.finite.extreme.peaks import peaks
from ipgfast.model.arrays import Vector
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.tolerances import ROUNDING
from ipgfast.runtime.call import until_limit

#: A box is closed if its bound is within this share of the objective's terms of the best so far.
#: The second holds where the enumeration cannot finish a box, so that only its bound can.
_GAP, _LOOSE_GAP = 1e-10, 1e-7
#: An eps below this share of every player's payoff scale is too small to search by.
_SMALL_EPS = 1e-6
#: The wait for the next guess, in steps, grows by this factor with each that fails, up to a limit.
_PATIENCE, _LONGEST_WAIT = 1.3, 50
#: A guess gets this many rounds.
_ROUNDS = 100
#: The bound of a finite game's relaxation is worth its time up to so many products.
_MOST_PRODUCTS = 2000
_PURPOSE = "best_mixed"


class BestSearch:
    def __init__(self, run: Run, weights: Vector) -> None:
        self._run, self._weights, self._starts = run, weights, Multistart(run)
        self._best: tuple[Profile, Sequence[Move]] | None = None
        self._value = -math.inf
        #: One that holds only within eps. It can be far from any exact one, so it is a last resort.
        self._rough: tuple[Profile, Sequence[Move]] | None = None
        #: The boxes that are left, under minus their bounds. The first stays while it is worked on.
        self._heap: list[tuple[float, int, Box]] = []
        #: A bound on what is left to search, and one on what was closed above the best.
        self._ceiling, self._doubt = math.inf, -math.inf
        self._gap, self._allowed = _GAP, 0.0
        self._wait = self._idle = 0.0
        self._notes: tuple[str, ...] = ()
        weighed = (own.payoff for own, weight in zip(run.problems, weights, strict=True) if weight)
        #: Whether the objective has a product of two opponents, which can peak within a continuum.
        self._is_curved = any(len(term.opponents) > 1 for own in weighed for term in own.passive)
        #: If so, the vertices of the subgame that is being enumerated.
        self._visited: list[tuple[Subgame, Vertex]] = []

    def result(self) -> Result:
        return until_limit(self._search, lambda status, _: self._result(status))

    def _search(self) -> Result:
        run, sides = self._run, self._sides
        if run.eps:
            if run.eps > _SMALL_EPS * self._game.scales.min():
                self._allowed = run.eps
            else:
                self._notes = (
                    "eps is too small to search by, so this is among the exact equilibria.",
                )
        if self._allowed or not all(side.is_discrete for side in sides):
            self._gap = _LOOSE_GAP
        subgame = None if self._allowed else whole_subgame(run, sides)
        if subgame is None:
            self._branch()
        else:
            self._enumerate_all(subgame)
        if self._best is None or self._doubt > self._value + 100 * self._margin:
            return self._result(Status.PRECISION_LIMIT)
        return self._result(Status.EQUILIBRIUM)

    @cached_property
    def _sides(self) -> list[Side]:
        return sides_of(self._run, _PURPOSE, self._weights.tolist())

    @cached_property
    def _game(self) -> MeanGame:
        game = MeanGame(self._run, self._sides, _PURPOSE, self._weights)
        self._ceiling = game.passive.constant + game.scale
        return game

    @cached_property
    def _boxes(self) -> Boxes:
        return Boxes(self._run, self._game, self._allowed)

    @property
    def _margin(self) -> float:
        return self._gap * self._game.scale if self._ceiling < math.inf else 0.0

    def _branch(self) -> None:
        boxes, heap, order = self._boxes, self._heap, count(1)
        self._guess(None)
        heap.append((-self._ceiling, 0, boxes.first()))
        while heap and (bound := -heap[0][0]) > self._value + self._margin:
            self._ceiling = bound
            self._run.show_gap(None if self._best is None else self._value, bound)
            box, point = boxes.narrowed(heap[0][2]), None
            parts: Sequence[Box] = ()
            if box is not None and not self._finishes(box):
                point = boxes.relaxed(box, self._value + self._margin, self._note_bound)
                if (bound := min(bound, point.bound)) > self._value + self._margin:
                    self._try(box, point)
                if bound > self._value + self._margin:
                    parts = boxes.split(box, point, self._value)
                if not parts:
                    self._doubt = max(self._doubt, bound)
            heapq.heappop(heap)
            for part in parts:
                heapq.heappush(heap, (-bound, -next(order), part))
            if point is not None:
                self._run.record(point.support_sizes, 0.0, last=not heap)
        self._ceiling = -heap[0][0] if heap else self._value

    def _note_bound(self, bound: float) -> None:
        """The bound of the box that is worked on is the game's, if there is no other."""
        if len(self._heap) <= 1:
            self._ceiling = min(self._ceiling, bound)

    def _enumerate_all(self, subgame: Subgame) -> None:
        for vertex in subgame.vertices:
            if vertex is not None:
                self._visit(None, subgame, vertex)
                continue
            # A long enumeration gets guesses and a bound, in case a limit ends it.
            self._guess(None)
            if "_boxes" not in vars(self) and self._game.product_count <= _MOST_PRODUCTS:
                self._boxes.relaxed(self._boxes.whole, self._value, self._note_bound)
            self._run.show_gap(None if self._best is None else self._value, self._bound)
            self._run.record((0,) * len(self._sides), 0.0, last=False)
        self._visit_peaks(None)

    def _finishes(self, box: Box) -> bool:
        self._visited = []
        steps = self._boxes.finish(box, partial(self._visit, box), not self._is_curved)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            is_done = bool(end.value)
        if is_done:
            self._visit_peaks(box)
        return is_done

    def _visit_peaks(self, box: Box | None) -> None:
        if len(self._visited) > 1:
            subgame, vertices = self._visited[0][0], [vertex for _, vertex in self._visited]

            def value(vertex: Vertex) -> float:
                return self._objective(subgame.profile(vertex))

            for peak in peaks(
                vertices, value, ROUNDING * self._game.scale, self._run.deadline.check
            ):
                self._visit(box, subgame, peak)

    def _visit(self, box: Box | None, subgame: Subgame, vertex: Vertex) -> None:
        if self._is_curved:
            self._visited.append((subgame, vertex))
        profile = subgame.profile(vertex)
        is_exact = box is None or self._boxes.holds(box, subgame.features(vertex))
        if (regret := self._offer(profile, is_exact)) is not None:
            if is_exact:
                self._doubt = max(self._doubt, self._objective(profile))
            self._run.record(tuple(map(len, profile.supports)), regret, last=False)

    def _try(self, box: Box, point: Point) -> None:
        """Look for an equilibrium at the relaxation's point, or near it."""
        if self._gap == _LOOSE_GAP:
            regret = self._offer(self._run.meter.profile(point.strategies))
            if self._allowed and regret is not None and self._allowed < regret:
                stricter = max(self._allowed - 2 * (regret - self._allowed), self._allowed / 2)
                inner = self._boxes.relaxed(box, self._value, allowed=stricter * (1 - 1e-9))
                self._offer(self._run.meter.profile(inner.strategies))
        self._guess(point.strategies)

    def _guess(self, start: Sequence[MixedStrategy] | None) -> None:
        self._idle += 1
        if self._idle < self._wait:
            return
        before = self._value
        if start is None:
            results = self._starts.attempt()
        else:
            results = [self._starts.solve(start=start, max_iterations=_ROUNDS)]
        for result in results:
            if result.status == Status.EQUILIBRIUM:
                self._offer(self._run.meter.profile(result.strategies))
        longer = min(max(self._wait, 1) * _PATIENCE, _LONGEST_WAIT)
        self._idle, self._wait = 0, 0 if self._value > before else longer

    def _offer(self, profile: Profile, is_exact: bool = False) -> float | None:
        """Keep it if it is a better equilibrium. Returns its regret, unless it is no better."""
        if (value := self._objective(profile)) <= self._value:
            return None
        moves = self._run.meter.respond_all(profile)
        gains = [move.gain for move in moves]
        if all(move.proven and not move.deviates for move in moves):
            if is_exact or self._gap == _LOOSE_GAP or (gains <= ROUNDING * self._game.scales).all():
                self._best, self._value = (profile, moves), value
            else:
                self._rough = profile, moves
        return max(gains)

    def _objective(self, profile: Profile) -> float:
        return float(self._weights @ self._run.meter.payoffs(profile))

    @property
    def _bound(self) -> float:
        return max(self._ceiling, self._doubt, self._value)

    def _result(self, status: Status) -> Result:
        """The best so far is an equilibrium, but that status would say that it is the best."""
        run, bound, notes = self._run, self._bound, self._notes
        if status in (Status.EQUILIBRIUM, Status.PRECISION_LIMIT):
            bound = max(self._doubt, self._value, self._ceiling if self._heap else -math.inf)
            if (left := bound - self._value) <= self._margin * _GAP / self._gap:
                bound = self._value
            elif self._best is not None:
                notes += (
                    f"Rounding leaves it open whether another is better, by at most {left:.2g}.",
                )
        result = result_of(run, self._best or self._rough, status)
        attained = None if self._best is None else run.sense * self._value + 0.0
        return replace(
            result,
            status=status,
            bound=float(run.sense * bound) + 0.0,
            notes=result.notes + notes,
            _attained=attained,
        )
