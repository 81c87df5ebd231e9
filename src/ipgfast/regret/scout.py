"""Finds deviations as cheaply as they can be had, and asks for proofs only when there is none."""

from __future__ import annotations

from functools import cached_property

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.mip.program import Program
from ipgfast.regret.meter import RegretMeter
from ipgfast.responses.shortcuts import Shortcuts


class Scout:
    def __init__(self, meter: RegretMeter) -> None:
        self._meter = meter

    def deviations(self, profile: Profile) -> list[Move]:
        """Some moves that deviate; or every best response."""
        meter = self._meter
        if not meter.slow:
            return meter.respond_all(profile, True)
        moves = meter.respond_all(profile, True, [p for p in meter.players if p not in meter.slow])
        with meter.responding:
            found = [move for p in meter.slow if (move := self._shortcut(profile, p)) is not None]
        if not found and not any(move.deviates for move in moves):
            found = meter.respond_all(profile, True, meter.slow)
        for move in found:
            if move.deviates:
                self._shortcuts[move.strategy.player].remember(move.strategy)
        return moves + found

    @cached_property
    def _shortcuts(self) -> dict[int, Shortcuts]:
        sets = ((p, self._meter.structure.problems[p].constraints) for p in self._meter.slow)
        return {p: Shortcuts(Program.of(own, "")) for p, own in sets if own is not None}

    def _shortcut(self, profile: Profile, p: int) -> Move | None:
        meter = self._meter
        value, scale = meter.standing(profile, p)
        for x in self._shortcuts[p].candidates(profile, p, value + meter.tolerance(scale)):
            move = meter.measure(profile, meter.playable(p, x))
            if move.deviates:
                return move
        return None
