"""Best responses of a player whose strategy set depends on what the others play."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from ipgfast.mip.response import Responder, Response
from ipgfast.model.arrays import Entries, Mask, Vector
from ipgfast.model.errors import InfeasiblePlayerError, SolverError
from ipgfast.model.player import Player
from ipgfast.responses.leeway import Leeway, Limits, Narrowing
from ipgfast.responses.shapes import picks_one, shape_of
from ipgfast.runtime.deadline import TimeLimitReached

#: How many strategy sets of a player keep their responders.
_KEPT = 8


class SharedResponder:
    """Gives each strategy set that the shared rows leave to ``opener``, which picks its kernel."""

    def __init__(
        self, player: Player, leeway: Leeway, opener: Callable[[Player], Responder], name: str
    ) -> None:
        self._player, self._leeway, self._opener, self._name = player, leeway, opener, name
        is_list = player.integrality.all() and picks_one(player, shape_of(player))
        self._narrowing = Narrowing(player, leeway, bool(is_list))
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
        return self._opener(self._player)

    def beside(self, x: Vector) -> Beside | None:
        """Over the strategies that fit the others' part of x, or ``None`` if plainly none does."""
        room = self._leeway.room(x)
        if (limits := self._narrowing.limits(room)) is None:
            return None
        try:
            self._last, kept = self._responder(limits)
        except InfeasiblePlayerError:
            return None
        return Beside(self._last, self._leeway.own, room, limits.caps, kept)

    def respond(self, x: Vector, objective: Vector, played: Vector) -> Vector:
        """A best response at a feasible profile x, in which the player has ``played``."""
        if (responder := self.beside(x)) is not None:
            with suppress(InfeasiblePlayerError):
                return responder.maximize(objective, hint=played).strategy
        if self._player.integrality.all() and self._leeway.is_exact:
            raise SolverError(f"{self.name} finds no strategy beside a feasible profile")
        return played.copy()  # the rows pin it down, and it meets them only up to rounding

    def player_beside(self, x: Vector) -> Player:
        """The player with the shared rows as their own, for a profile that meets them."""
        limits = self._narrowing.limits(self._leeway.room(x))
        return self._player if limits is None else self._narrowing.player(limits)

    def _responder(self, limits: Limits) -> tuple[Responder, Mask | None]:
        """With a mask if it is the player's own, since the set only lacks disposable variables."""
        widest = self._narrowing.widest
        if limits.room is widest.room or not np.isfinite(limits.room).any():
            changed = limits.caps != widest.caps
            if not changed.any():
                return self.alone, None
            if (limits.caps == self._emptied)[changed].all():
                return self.alone, ~changed[: self._player.size]
        key = limits.caps.tobytes() + limits.room.tobytes()
        responder = self._kept.pop(key, None) or self._opener(self._narrowing.player(limits))
        if len(self._kept) == _KEPT:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = responder
        return responder, None

    @cached_property
    def _emptied(self) -> Vector:
        """Zero for the upper bound of each variable that can always be lowered to it, else NaN."""
        player = self._player
        is_held = player.lb != 0
        for matrix, is_signed in ((player.A_ub, True), (player.A_eq, False), (player.Q, False)):
            if matrix is not None:
                rows, columns, data, _ = Entries.of(matrix)
                is_held[columns[data < 0] if is_signed else columns] = True
                if matrix is player.Q:
                    is_held[rows] = True
        return np.concatenate([np.where(is_held, np.nan, 0.0), np.full(player.size, np.nan)])


class Beside:
    """A `Responder` and `Prober` for one strategy set. It ignores a hint that lies outside.

    Variables that are not ``kept`` earn nothing in the search, and are set to zero after it.
    """

    def __init__(
        self, responder: Responder, rows: Entries, room: Vector, caps: Vector, kept: Mask | None
    ) -> None:
        self._responder, self._rows, self._room = responder, rows, room
        self._caps, self._kept, self.name = caps, kept, responder.name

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
        if (kept := self._kept) is None:
            return search(objective, target, None if hint is None else self._fitted(hint))
        try:
            found = search(objective * kept, target, hint)
        except TimeLimitReached as limit:
            best = limit.incumbent
            raise TimeLimitReached(None if best is None else best * kept) from None
        return None if found is None else Response(found.strategy * kept, *found[1:])

    def _fitted(self, hint: Vector) -> Vector | None:
        if not (self._rows @ hint <= self._room).all():
            return None
        return np.maximum(np.minimum(hint, self._caps[: len(hint)]), 0.0 - self._caps[len(hint) :])
