"""Large neighbourhood search: the exact search, with most items held as in the incumbent."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.equilibria.pure.items.game import Items
from ipgfast.equilibria.pure.items.sweep import Sweep
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.model.arrays import Vector

#: The work for one neighbourhood: at least this, and this share of all since the last success.
_LEAST_WORK, _PATIENCE = 2 * 10**6, 0.02
#: Items set free in the first neighbourhood.
_FIRST_SIZE = 20
#: The size grows after a neighbourhood that was searched through, and shrinks after another.
_WIDER, _NARROWER = 1.05, 0.91
#: An approach asks for this share of its largest regret so far.
_CLOSER = 0.99


class Nearby:
    def __init__(self, items: Items, ledger: Ledger) -> None:
        self._sweep, self._items, self._ledger = Sweep(items, ledger), items, ledger
        self._generator = np.random.default_rng(ledger.run.seed)
        self._size = min(_FIRST_SIZE, items.count / 2)
        self._end = self._last_success = 0

    @property
    def spent(self) -> int:
        return self._sweep.spent

    @property
    def idle(self) -> int:
        """The work since it last bettered the incumbent."""
        return self.spent - self._last_success

    def step(self, work: int) -> None:
        """The ledger must have an incumbent."""
        sweep, ledger, best = self._sweep, self._ledger, self._ledger.best
        assert best is not None
        if sweep.has_ended or self.spent >= self._end:
            count = self._items.count
            self._size = min(max(self._size * (_WIDER if sweep.has_ended else _NARROWER), 2), count)
            held = np.uint64(1) << self._items.states(best).astype(np.uint64)
            is_free = self._generator.random(count) * count < self._size
            sweep.start(np.where(is_free, self._items.domains, held))
            self._end = self.spent + max(_LEAST_WORK, int(_PATIENCE * self.idle))
        if (x := sweep.step(min(work, self._end - self.spent), ledger.threshold)) is not None:
            ledger.offer(x)
            if ledger.best is not best:
                self._last_success = self.spent


class Approach(Ledger):
    """Wants ever less regret, from a first profile on, and passes on what the main ledger wants."""

    def __init__(self, main: Ledger) -> None:
        super().__init__(main.run, main.responses, main.whole)
        self._main, self._least, start = main, math.inf, main.responses.start
        self._nearest = main.responses.rounded(main.whole.lb) if start is None else start
        self.offer(self._nearest)

    @property
    def best(self) -> Vector:
        return self._nearest

    def offer(self, x: Vector) -> None:
        """It is no round of the run, unless it is passed on."""
        gains = np.array([move.gain for _, move in self.responses.moves(x)])
        if (gain := float(gains.max())) < self._least:
            self._nearest, self._least = x, gain
            self.slacks = np.maximum(self._main.slacks, _CLOSER * gain).tolist()
        if (gains <= self._main.slacks).all():
            self._main.offer(x)
