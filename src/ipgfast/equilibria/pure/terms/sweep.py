"""A search for a few players who take paths through a narrow `Network`, an arc at a time.

A state says where each player is, and what each would have gained by the best other way to every
open node. It is dropped once a player could have come to their own node with a gain. A dynamic
programme without incentives bounds what is still to come. Each sweep keeps the states with the
highest bounds, and more than the last one.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterator
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.terms.network import Network, network_of
from ipgfast.joint.lifted.program import Lifted
from ipgfast.joint.program import Joint
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.terms.forms import total
from ipgfast.model.tolerances import ROUNDING

_MAX_PLAYERS = 8
#: Cells of the dynamic programme: over all steps, and those that are kept.
_MAX_CELLS, _KEPT_CELLS = 2**28, 2**23
#: States are sifted after so many steps, or more where memory is short.
_STRIDE = 3
_FIRST_WIDTH, _GROWTH = 256, 6
#: The most states of all siftings together, and the most gains of one.
_MAX_STATES, _MAX_GAINS = 2**24, 2**21
#: Between siftings there may be this many times as many.
_GROWN = 8
#: About nanoseconds for a step, and for each gain in it.
_STEP_WORK, _GAIN_WORK = 100_000, 50
#: Its share of the work falls while the gap is more than this share of the objective.
_SHARE, _LEAST_SHARE, _CLOSE = 50.0, 0.3, 0.2

#: For each sifting: its step, and the ``parents`` and ``choices`` of the states that were kept.
_Trail: TypeAlias = list[tuple[int, NDArray[np.int32], NDArray[np.int64]]]


class _States(NamedTuple):
    #: Each player's slot.
    places: NDArray[np.uint8]
    #: By state, player and slot.
    gains: Table
    objective: Vector
    #: The state at the last sifting, and the sets of users since then as the digits of a number.
    parents: Indices
    choices: NDArray[np.int64]

    def only(self, chosen: Indices) -> _States:
        return _States(*(own.take(chosen, axis=0) for own in self))  # type: ignore[arg-type]


class SweepSearch:
    """Of the states that differ only in the objective it keeps the best, unless all are wanted."""

    def __init__(self, ledger: Ledger, network: Network, stride: int) -> None:
        self._ledger, self._network, self._stride = ledger, network, stride
        joint = ledger.joint
        self._guide = total(joint.incentives) if ledger.is_indifferent else ledger.objective
        self._merges, self._credit, self.share = not ledger.lists, 0, _SHARE
        self._work = self._sweeps()
        self._units = _units(joint)

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        joint = ledger.joint
        if ledger.seeks_least or ledger.is_relative or len(ledger.objective.weights):
            return None
        if not isinstance(joint, Lifted) or joint.backend != "auto":
            return None
        if len(joint.blocks) > _MAX_PLAYERS:
            return None
        # There are fewer steps than variables, so a state that has been round a cycle is dropped.
        if (network := network_of(joint, ledger.slacks + joint.size * _units(joint))) is None:
            return None
        cells = len(network.steps) * network.slots ** len(network.sinks)
        stride = max(_STRIDE, cells // _KEPT_CELLS + 1)
        fits = cells <= _MAX_CELLS and network.slots < 256
        return cls(ledger, network, min(stride, 63 // len(network.sinks))) if fits else None

    def advance(self, work: int) -> None:
        self._credit += work
        while self._credit > 0 and self.share and not self._ledger.is_settled:
            self._ledger.run.deadline.check()
            self._credit -= next(self._work, 0)

    def _sweeps(self) -> Iterator[int]:
        """Yields the work of each step."""
        steps, sinks, slots = self._network
        most = min(_MAX_STATES * self._stride // len(steps), _MAX_GAINS // (slots * len(sinks)))
        ahead, width = (yield from self._bounds()), _FIRST_WIDTH
        while self.share:
            merged = self._merges
            yield from self._sweep(ahead, min(width, most))
            if merged == self._merges:
                if width >= most:
                    self.share = 0.0
                    return
                width *= _GROWTH
                if self.share and not self._is_close():
                    self.share = max(self.share / _GROWTH**2, _LEAST_SHARE)
            yield 0

    def _is_close(self) -> bool:
        """Whether the bound is near the best profile. It is not where the worst is sought."""
        ledger, best = self._ledger, self._ledger.best
        size = 0.0 if best is None else ledger.objective.magnitude(best)
        return best is None or ledger.bound - ledger.threshold <= _CLOSE * size

    def _bounds(self) -> Generator[int, None, dict[int, Table]]:
        """At each sifting, by the players' places: the most that the later steps add."""
        steps, sinks, slots = self._network
        after, kept = np.full([slots] * len(sinks), -np.inf), {}
        after[tuple(sinks)] = 0.0
        for i in reversed(range(len(steps))):
            arcs, values = steps[i].arcs, self._values[i]
            for arc in arcs:
                if arc.is_last:
                    after[(slice(None),) * arc.player + (arc.tail,)] = -np.inf
            if (len(steps) - 1 - i) % self._stride == 0:
                kept[i] = after
            before = after + values[0]
            for value, takes in zip(
                values, itertools.product((0, 1), repeat=len(arcs)), strict=True
            ):
                tails: list[slice] = [slice(None)] * len(sinks)
                heads = tails.copy()
                for p, _, tail, head, _ in itertools.compress(arcs, takes):
                    tails[p], heads[p] = slice(tail, tail + 1), slice(head, head + 1)
                if any(takes):
                    part = before[tuple(tails)]
                    np.maximum(part, after[tuple(heads)] + value, out=part)
            after = before
            yield _STEP_WORK + 3 * after.size
        return kept

    def _sweep(self, ahead: dict[int, Table], width: int) -> Iterator[int]:
        ledger, (steps, sinks, slots) = self._ledger, self._network
        gains, start = np.full((1, len(sinks), slots), -np.inf), np.zeros(1, np.int64)
        gains[..., 0] = 0.0
        places, objective = np.zeros((1, len(sinks)), np.uint8), np.full(1, self._guide.constant)
        states, trail, dropped = _States(places, gains, objective, start, start), [], -math.inf
        allowed = np.array(ledger.slacks) + len(steps) * self._units
        for i in range(len(steps)):
            if (grown := self._grown(states, i, allowed)) is None:
                self.share = 0.0
                return
            states = grown
            yield _STEP_WORK + _GAIN_WORK * states.gains.size
            if i in ahead:
                states, lost = self._sifted(states, ahead[i], width)
                dropped, count = max(dropped, lost), len(states.objective)
                trail.append((i, states.parents.astype(np.int32), states.choices))
                states = states._replace(
                    parents=np.arange(count), choices=np.zeros(count, np.int64)
                )
                if not count:
                    break
        yield from self._offer(trail, states.objective, dropped)

    def _offer(self, trail: _Trail, values: Vector, dropped: float) -> Iterator[int]:
        """The states that have come through, best first, with a bound on all the rest."""
        ledger, order = self._ledger, np.argsort(-values, kind="stable").tolist()
        for k, rest in zip(order, [*values[order[1:]], -math.inf], strict=False):
            x = self._point(trail, k)
            # A state that was merged into this one may be wanted where this is not.
            ledger.report([x], self._shown(max(dropped, values[k] if self._merges else rest)))
            if self._merges:
                self._merges = not ledger.judge(x)
                return
            yield _STEP_WORK * len(trail)
            if rest < dropped and not ledger.is_indifferent:
                return
        ledger.tighten(self._shown(dropped))

    def _shown(self, bound: float) -> float:
        """A bound on a mere guide only says whether any state is left."""
        return math.inf if self._ledger.is_indifferent and bound > -math.inf else bound

    def _grown(self, states: _States, i: int, allowed: Vector) -> _States | None:
        """After a step, with each set of users that can take it. ``None`` if they are too many."""
        arcs = self._network.steps[i].arcs
        may, must = np.zeros((2, len(states.objective), 1), np.int16)
        for bit, (p, _, tail, _, is_last) in enumerate(reversed(arcs)):
            there = (states.places[:, p, None] == tail).astype(np.int16) << bit
            may |= there
            if is_last:
                must |= there
        sets = np.arange(2 ** len(arcs), dtype=np.int16)
        chosen, users = ((sets & (must | ~may)) == must).nonzero()
        if len(chosen) * states.gains[:1].size > _GROWN * _MAX_GAINS:
            return None
        places, gains, objective, parents, choices = states.only(chosen)
        is_out, everyone = np.zeros(len(users), bool), np.arange(len(users))
        for bit, (p, _, tail, head, is_last) in enumerate(reversed(arcs)):
            own, offer = gains[:, p], self._offers[i][bit][users]
            np.maximum(own[:, head], own[:, tail] + offer, out=own[:, head])
            takers = (users & (1 << bit)).nonzero()[0]
            own[takers] -= offer[takers, None]
            places[takers, p] = head
            is_out |= own[everyone, places[:, p]] > allowed[p]
            if is_last:
                own[:, tail] = -np.inf
        objective += self._values[i][users]
        states = _States(places, gains, objective, parents, choices << len(arcs) | users)
        return states.only((~is_out).nonzero()[0]) if is_out.any() else states

    def _sifted(self, states: _States, ahead: Table, width: int) -> tuple[_States, float]:
        """The states that are kept, and a bound on the others."""
        ledger, bounds = self._ledger, states.objective + ahead[tuple(states.places.T)]
        least = -math.inf if ledger.lists or ledger.is_indifferent else ledger.threshold
        order = np.argsort(-bounds, kind="stable")[: np.count_nonzero(bounds > least)]
        if self._merges and len(order) > 1:
            order = order[self._are_first(states.places[order], states.gains[order])]
        return states.only(order[:width]), bounds[order[width]] if len(order) > width else least

    def _are_first(self, places: NDArray[np.uint8], gains: Table) -> Mask:
        """Which states differ from all before them. A hash brings equal ones together."""
        units = np.rint(np.maximum(gains / self._units[:, None], -(2.0**60))).astype(np.int64)
        keys = np.hstack([places, units.reshape(len(units), -1)])
        order = np.argsort(keys @ self._mixers, kind="stable")
        keys, is_first = keys[order], np.ones(len(order), bool)
        is_first[order[1:]] = (keys[1:] != keys[:-1]).any(axis=1)
        return is_first

    def _point(self, trail: _Trail, k: int) -> Vector:
        joint, steps = self._ledger.joint, self._network.steps
        x, earlier = np.zeros(joint.starts[-1]), [-1, *(i for i, _, _ in trail[:-1])]
        for (last, parents, choices), before in zip(trail[::-1], earlier[::-1], strict=True):
            k, digits = parents.item(k), choices.item(k)
            for i in range(last, before, -1):
                for arc in reversed(steps[i].arcs):
                    digits, x[arc.variable] = divmod(digits, 2)
        return joint.completed(x)

    @cached_property
    def _values(self) -> list[Vector]:
        return [step.values(self._guide.linear) for step in self._network.steps]

    @cached_property
    def _offers(self) -> list[list[Vector]]:
        return [step.offers(self._ledger.joint.incentives) for step in self._network.steps]

    @cached_property
    def _mixers(self) -> NDArray[np.int64]:
        count = len(self._network.sinks) * (1 + self._network.slots)
        return np.random.default_rng(0).integers(2**62, size=count) | 1


def _units(joint: Joint) -> Vector:
    """Gains that differ by less than a player's unit count as equal."""
    return np.array([ROUNDING * abs(form.linear).sum() or 1.0 for form in joint.incentives])
