"""Finds deviations as cheaply as they can be had, and asks for proofs only when there is none."""

from __future__ import annotations

from collections import deque
from functools import cached_property, partial

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.model.terms.base import unhurried
from ipgfast.regret.meter import RegretMeter
from ipgfast.responses.prober import Prober

#: All players get each of these in turn, so that few long proofs go to a profile that fails.
_EFFORTS = (1, 5, 25, 125, 625)
#: Numbers kept of the deviations that a solver found for a player, and the most deviations.
_REMEMBERED_ENTRIES = 2_000_000
_REMEMBERED_STRATEGIES = 500


class Scout:
    """Fast kernels answer in every round. The other players are only probed, while that works."""

    def __init__(self, meter: RegretMeter) -> None:
        self._meter = meter

    def deviations(self, profile: Profile) -> list[Move]:
        """Some moves, of which one deviates; or every best response."""
        meter = self._meter
        moves = meter.respond_all(profile, True, self._fast) if self._fast else []
        pending = meter.slow
        for effort in _EFFORTS:
            with meter.responding:
                answers = meter.side_by_side(partial(self._probe, profile, effort), pending)
            moves += filter(None, answers)
            pending = [p for p, move in zip(pending, answers, strict=True) if move is None]
            if not pending or any(move.deviates for move in moves):
                return moves
        found = meter.respond_all(profile, True, pending)
        for move in found:
            if move.deviates:
                self._remembered[move.strategy.player].append(move.strategy)
        return moves + found

    @cached_property
    def _fast(self) -> list[int]:
        return [p for p in self._meter.players if p not in self._meter.slow]

    @cached_property
    def _probers(self) -> dict[int, Prober]:
        responders = {**self._meter.responders, **self._meter.sloped}
        return {p: own for p, own in responders.items() if isinstance(own, Prober)}

    @cached_property
    def _remembered(self) -> list[deque[Strategy]]:
        rooms = (_REMEMBERED_ENTRIES // (own.size + 1) for own in self._meter.structure.problems)
        return [deque(maxlen=min(room, _REMEMBERED_STRATEGIES)) for room in rooms]

    def _best_remembered(self, profile: Profile, p: int) -> Strategy:
        meter, known = self._meter, self._remembered[p]
        if p not in meter.sloped:
            return max(known, key=lambda strategy: profile.evaluate(strategy)[0])
        payoff, rows = meter.structure.problems[p].payoff, meter.compiled.stack(p, list(known))
        return known[payoff.expected(rows, meter.mixed(profile), unhurried)[0].argmax()]

    def _probe(self, profile: Profile, effort: int, p: int) -> Move | None:
        """A move that deviates or is proven, if memory or a short search has one."""
        meter = self._meter
        if effort == 1 and self._remembered[p]:
            best = self._best_remembered(profile, p)
            if (move := meter.measure(profile, meter.playable(p, best.values))).deviates:
                return move
        if (prober := self._probers.get(p)) is None:
            return None
        if (objective := meter.objective(profile, p)) is None:
            return None
        value, scale = meter.standing(profile, p)
        target, hint = value + meter.tolerance(scale), profile.supports[p][0].values
        found = prober.probe(objective, target, hint, effort)
        if found is None or not (found.proven or found.value > target):
            return None
        move = meter.measure(profile, meter.playable(p, found.strategy), found.proven)
        return move if move.proven or move.deviates else None
