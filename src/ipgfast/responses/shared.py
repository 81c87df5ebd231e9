"""Best responses of a player whose strategy set depends on what the others play."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from ipgfast._core.responses.choices import Groups
from ipgfast._core.responses.leeway import Inequalities, Limits, Narrower
from ipgfast.mip.response import Responder, Response
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InfeasiblePlayerError, SolverError
from ipgfast.model.player import Player
from ipgfast.responses.leeway import Leeway
from ipgfast.runtime.deadline import TimeLimitReached

#: How many strategy sets of a player keep their responders.
_KEPT = 8


class SharedResponder:
    """Gives each strategy set that the shared rows leave to ``opener``, which picks its kernel."""

    def __init__(
        self, player: Player, leeway: Leeway, opener: Callable[[Player], Responder], name: str
    ) -> None:
        self._player, self._leeway, self.opener, self._name = player, leeway, opener, name
        groups = Groups.of(player)
        picks_one = groups is not None and groups.is_whole and bool(player.integrality.all())
        self._narrower = Narrower(leeway.rows, player, picks_one)
        #: Least recently used first.
        self._kept: dict[bytes, Responder] = {}
        self._last: Responder | None = None

    @property
    def name(self) -> str:
        """That of the last responder."""
        return self._name if self._last is None else self._last.name

    @cached_property
    def alone(self) -> Responder:
        """Over the player's own constraints."""
        return self.opener(self._player)

    def beside(self, x: Vector) -> Beside | None:
        """Over the strategies that fit the others' part of x, or ``None`` if plainly none does."""
        room = self._leeway.room(x)
        if (limits := self._narrower.limits(room)) is None:
            return None
        try:
            self._last = self.alone if limits.is_own else self._responder(limits)
        except InfeasiblePlayerError:
            return None
        return Beside(self._last, self._leeway.rows, room, limits)

    def respond(self, x: Vector, objective: Vector, played: Vector) -> Vector:
        """A best response at a feasible profile x, in which the player has ``played``."""
        if (responder := self.beside(x)) is not None:
            with suppress(InfeasiblePlayerError):
                return responder.maximize(objective, hint=played).strategy
        return self.pinned(played)

    def pinned(self, played: Vector) -> Vector:
        """The response at a feasible profile, if a search has found no strategy beside it."""
        if self._player.integrality.all() and self._leeway.is_exact:
            raise SolverError(f"{self.name} finds no strategy beside a feasible profile")
        return played.copy()  # the rows pin it down, and it meets them only up to rounding

    def player_beside(self, x: Vector) -> Player:
        """The player with the shared rows as their own, for a profile that meets them."""
        limits = self._narrower.limits(self._leeway.room(x))
        return self._player if limits is None else self._leeway.narrowed(self._player, limits)

    def _responder(self, limits: Limits) -> Responder:
        key = b"".join(
            own.tobytes() for own in (limits.lb, limits.ub, limits.room) if own is not None
        )
        responder = self._kept.pop(key, None)
        responder = responder or self.opener(self._leeway.narrowed(self._player, limits))
        if len(self._kept) == _KEPT:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = responder
        return responder


class Beside:
    """A `Responder` and `Prober` for one strategy set. It ignores a hint that lies outside.

    Variables that are not `Limits.kept` earn nothing in the search, and are set to zero after it.
    """

    def __init__(
        self, responder: Responder, rows: Inequalities, room: Vector, limits: Limits
    ) -> None:
        self._responder, self._rows, self._room, self._limits = responder, rows, room, limits
        self.name = responder.name

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        found = self._ask(self._responder.maximize, objective, target, hint)
        assert found is not None
        return found

    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        if (probe := getattr(self._responder, "probe", None)) is None:
            return None
        return self._ask(partial(probe, effort=effort), objective, target, hint)

    def _ask(
        self,
        search: Callable[[Vector, float, Vector | None], Response | None],
        objective: Vector,
        target: float,
        hint: Vector | None,
    ) -> Response | None:
        if not self._limits.is_own:
            return search(objective, target, None if hint is None else self._fitted(hint))
        if (kept := self._limits.kept) is None:
            return search(objective, target, hint)
        try:
            found = search(objective * kept, target, hint)
        except TimeLimitReached as limit:
            best = limit.incumbent
            raise TimeLimitReached(None if best is None else best * kept) from None
        return None if found is None else Response(found.strategy * kept, *found[1:])

    def _fitted(self, hint: Vector) -> Vector | None:
        if not (self._rows.used(np.ascontiguousarray(hint)) <= self._room).all():
            return None
        return np.maximum(np.minimum(hint, self._limits.ub), self._limits.lb)
