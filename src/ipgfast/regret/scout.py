"""Finds deviations as cheaply as they can be had, and asks for proofs only when there is none."""

from __future__ import annotations

from functools import cached_property

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.mip.program import Program
from ipgfast.regret.meter import RegretMeter
from ipgfast.responses.prober import Prober
from ipgfast.responses.shortcuts import Shortcuts

#: All players get each of these in turn, so that few long proofs go to a profile that fails.
_EFFORTS = (1, 5, 25, 125, 625)


class Scout:
    """Fast kernels answer in every round. The other players are only probed, while that works."""

    def __init__(self, meter: RegretMeter) -> None:
        self._meter = meter

    def deviations(self, profile: Profile) -> list[Move]:
        """Some moves, of which one deviates; or every best response."""
        meter = self._meter
        if not meter.slow:
            return meter.respond_all(profile, True)
        moves = meter.respond_all(profile, True, self._fast) if self._fast else []
        pending = meter.slow
        for effort in _EFFORTS:
            with meter.responding:
                answers = [self._probe(profile, p, effort) for p in pending]
            moves += filter(None, answers)
            pending = [p for p, move in zip(pending, answers, strict=True) if move is None]
            if not pending or any(move.deviates for move in moves):
                return moves
        found = meter.respond_all(profile, True, pending)
        for move in found:
            if move.deviates and move.strategy.player in self._shortcuts:
                self._shortcuts[move.strategy.player].remember(move.strategy)
        return moves + found

    @cached_property
    def _fast(self) -> list[int]:
        return [p for p in self._meter.players if p not in self._meter.slow]

    @cached_property
    def _probers(self) -> dict[int, Prober]:
        return {p: own for p, own in self._meter.responders.items() if isinstance(own, Prober)}

    @cached_property
    def _shortcuts(self) -> dict[int, Shortcuts]:
        players = (p for p in self._meter.slow if p not in self._probers)
        sets = ((p, self._meter.structure.problems[p].constraints) for p in players)
        return {p: Shortcuts(Program.of(own, "")) for p, own in sets if own is not None}

    def _probe(self, profile: Profile, p: int, effort: int) -> Move | None:
        """A move that deviates or is proven, if a short search finds one."""
        meter = self._meter
        value, scale = meter.standing(profile, p)
        target = value + meter.tolerance(scale)
        if prober := self._probers.get(p):
            hint = profile.supports[p][0].values
            found = prober.probe(profile.objective(p), target, hint, *[effort][:prober.name!='concave'])
            if found is None or not (found.proven or found.value > target):
                return None
            move = meter.measure(profile, meter.playable(p, found.strategy), found.proven)
            return move if move.proven or move.deviates else None
        for x in self._shortcuts[p].candidates(profile, p, target) if effort == 1 else ():
            move = meter.measure(profile, meter.playable(p, x))
            if move.deviates:
                self._shortcuts[p].remember(move.strategy)
                return move
        return None
