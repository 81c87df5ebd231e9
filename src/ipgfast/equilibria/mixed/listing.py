"""The search behind `all_equilibria`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from ipgfast.equilibria.mixed.boxes import Box, Boxes
from ipgfast.equilibria.mixed.means import MeanGame
from ipgfast.equilibria.mixed.multistart import Multistart
from ipgfast.equilibria.mixed.sides import Side, sides_of
from ipgfast.equilibria.mixed.subgame import Subgame, result_of, whole_subgame
from ipgfast.equilibria.run import Run
from ipgfast.finite.extreme.game import Vertex
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached

ON_CONTINUUM = "It is a corner of a continuum of equilibria."
_ROUNDED = "Rounding kept part of the game from being searched, so the list may be incomplete."
_EXACT_ONLY = "The list is of exact equilibria. Other profiles may be within eps."

#: A long search tries a start of `mixed_equilibria` after so many steps. The wait doubles with each
#: start that finds nothing new, except in a table of payoffs, where a start costs less than a step.
_FIRST_WAIT = 4
#: The search at what such a start finds gets so many steps.
_STEPS_AROUND = 50
_PURPOSE = "all_equilibria"


class Listing:
    """Hands out the extreme equilibria. It stays one ahead, so that the last can say that it is."""

    def __init__(self, run: Run) -> None:
        self._run, self._steps = run, self._with_guesses()
        self._ready: deque[Result] = deque()
        self._seen: set[Hashable] = set()
        self._found = self._on_continuum = 0
        self._is_over, self._is_sure = False, True
        for problem in run.problems:
            player = problem.constraints
            if (
                player is not None
                and problem.has_continuous
                and (player.lb < player.ub)[~problem.integer].any()
            ):
                raise InvalidGameError(
                    f"{_PURPOSE} needs integer strategies, but {problem.label} has continuous "
                    "variables; use best_mixed or mixed_equilibria"
                )
        with suppress(TimeLimitReached):  # what the search cannot take is refused now
            if self._whole is None:
                _ = self._boxes

    def next(self) -> Result | None:
        """``None`` after the last."""
        return until_limit(self._next, lambda status, _: self._cut_short(status))

    def _next(self) -> Result | None:
        while len(self._ready) < 2 and not self._is_over:
            if next(self._steps, True):
                self._close()
        return self._ready.popleft() if self._ready else None

    def _cut_short(self, status: Status, *notes: str) -> Result:
        self._is_over = True
        last = result_of(self._run, None, status)
        self._ready.append(replace(last, notes=last.notes + notes))
        return self._ready.popleft()

    def _close(self) -> None:
        if not (self._is_sure and self._ready):
            self._ready.appendleft(self._cut_short(Status.PRECISION_LIMIT, _ROUNDED))
            return
        count = f"{self._found} extreme {'equilibrium' if self._found == 1 else 'equilibria'}"
        spanning = f", of which {self._on_continuum} span a continuum" * bool(self._on_continuum)
        notes = (
            f"The list is complete: it has {count}{spanning}.",
            *(_EXACT_ONLY,) * bool(self._run.eps),
        )
        self._ready[-1] = replace(self._ready[-1], notes=self._ready[-1].notes + notes)
        self._is_over = True

    @cached_property
    def _sides(self) -> list[Side]:
        return sides_of(self._run, _PURPOSE)

    @cached_property
    def _whole(self) -> Subgame | None:
        return whole_subgame(self._run, self._sides)

    @cached_property
    def _boxes(self) -> Boxes:
        weights = np.zeros(len(self._sides))
        return Boxes(self._run, MeanGame(self._run, self._sides, _PURPOSE, weights))

    def _with_guesses(self) -> Iterator[None]:
        """So that a search which cannot end in time still has something to show."""
        starts, wait, found = Multistart(self._run), _FIRST_WAIT, self._found
        idle = wait if self._whole is None else 0
        growth = 1 if all(side.picks_one for side in self._sides) else 2
        for _ in self._search():
            yield
            idle, found = (idle + 1) * (found == self._found), self._found
            if idle >= wait:
                for result in starts.attempt(enumerates=False):
                    yield from self._corners_at(result)
                idle, wait = 0, growth * wait if found == self._found else _FIRST_WAIT

    def _corners_at(self, result: Result) -> Iterator[None]:
        """Offer the equilibrium, if it is extreme."""
        offer: Callable[[Subgame, Vertex], None]
        if (subgame := self._whole) is not None:
            offer = self._offer
        elif (box := self._boxes.around(self._boxes.game.means(result.strategies))) is not None:
            subgame = self._boxes.subgame(box, is_limited=True)
            offer = partial(self._offer_within, box)
        else:
            return
        for vertex in islice(
            subgame.vertices.among(subgame.places(result.strategies)), _STEPS_AROUND
        ):
            if vertex is not None:
                offer(subgame, vertex)
            yield

    def _search(self) -> Iterator[None]:
        if (subgame := self._whole) is not None:
            for vertex in subgame.vertices:
                if vertex is not None:
                    self._offer(subgame, vertex)
                else:
                    self._run.record((0,) * len(self._sides), 0.0, last=False)
                yield
            return
        boxes = self._boxes
        yield
        stack = [boxes.first()]
        while stack:
            if (box := boxes.narrowed(stack.pop())) is None:
                continue
            if (yield from boxes.finish(box, partial(self._offer_within, box))):
                continue
            point = boxes.relaxed(box, 0.0)
            if point.bound > -math.inf:
                stack += (parts := boxes.split(box, point, -math.inf))
                self._is_sure &= bool(parts)
            self._run.record(point.support_sizes, 0.0, last=False)
            yield

    def _offer_within(self, box: Box, subgame: Subgame, vertex: Vertex) -> None:
        if self._boxes.holds(box, subgame.features(vertex)):
            self._offer(subgame, vertex)

    def _offer(self, subgame: Subgame, vertex: Vertex) -> None:
        if vertex.key in self._seen:
            return
        self._seen.add(vertex.key)
        run, polyhedron = self._run, subgame.vertices.polyhedron
        is_on_continuum = polyhedron.is_on_continuum(vertex)
        if is_on_continuum and not polyhedron.is_extreme(vertex):
            return
        profile = subgame.profile(vertex)
        moves = run.meter.respond_all(profile)
        try:
            run.record(
                tuple(map(len, profile.supports)), max(move.gain for move in moves), last=False
            )
        finally:  # a limit on the rounds ends the search after this result
            result = result_of(run, (profile, moves), Status.PRECISION_LIMIT)
            if result.status != Status.EQUILIBRIUM:
                self._is_sure = False
            else:
                self._found, self._on_continuum = (
                    self._found + 1,
                    self._on_continuum + is_on_continuum,
                )
                self._ready.append(
                    replace(result, notes=(*result.notes, ON_CONTINUUM))
                    if is_on_continuum
                    else result
                )
