"""Shares the work between the rounds and paths through the whole game.

Where many variables stay undecided, each round's profile is far from the last, and the rounds are a
random search. A path from a good prior is then much shorter.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import nonzeros
from ipgfast.model.strategy import MixedStrategy

if TYPE_CHECKING:
    from ipgfast.equilibria.guesses.tracing import Tracing

#: Work is counted in arithmetic operations. These are for a round, beside its responses and pivots;
#: and for each variable in a response of a kernel, and of a slow responder.
_ROUND = 200_000
_RESPONSE = 500
_SLOW_RESPONSE = 5000
#: The variables of each opponent that bear on an average variable, in a game that counts as dense.
_DENSE = 2


class _Pace(NamedTuple):
    #: Paths may take as much work as the rounds did, once those have taken this much. Their share
    #: grows in proportion, up to the most.
    even: int
    most: int
    #: They wait until that allows so many responses of every player.
    first: int


#: Paths pay most with dense interactions, and next with many players who each play few strategies.
_EAGER = _Pace(3_000_000, 15, 20)
_READY = _Pace(100_000_000, 6, 400)
_WARY = _Pace(2_000_000_000, 4, 400)
_MANY_PLAYERS = 7
_FEW_STRATEGIES = 8


class PathGuesser:
    def __init__(self, run: Run) -> None:
        self._run, self.next = run, 0
        self._tracing: Tracing | None = None
        self._is_dense = _is_dense(run)
        price = _SLOW_RESPONSE if run.meter.slow else _RESPONSE
        self._responses = price * sum([own.size for own in run.problems])
        self._work = self._rounds = self._pivots = 0

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        run, found, players = self._run, None, len(self._run.problems)
        held, played = sum(run.sample.sizes()), sum(profile.support_sizes())
        self._work += (rounds - self._rounds) * (_ROUND + self._responses + 8 * held**2)
        self._work += (run.counts.pivots - self._pivots) * (held + 50) * (2 * played + 20)
        is_crowd = players >= _MANY_PLAYERS and played <= _FEW_STRATEGIES * players
        pace = _EAGER if self._is_dense else _READY if is_crowd else _WARY
        allowed = self._work * min(self._work / pace.even, pace.most)
        if allowed >= pace.first * self._responses:
            from ipgfast.equilibria.guesses.tracing import Tracing

            with run.searching:
                self._tracing = self._tracing or Tracing.of(run, self._is_dense, self._responses)
                if self._tracing is None:
                    self.next = sys.maxsize
                    return None
                found = self._tracing.guess(profile, allowed)
        self._rounds, self._pivots = rounds, run.counts.pivots
        if found is not None or self._work < pace.even // 20:
            self.next = 2 * rounds
        else:
            self.next = rounds + 1 + rounds // 32
        return found


def _is_dense(run: Run) -> bool:
    terms = run.structure.matrices or ()
    matrices = [matrix for own in terms for matrix in own.interactions.values()]
    entries = sum(map(nonzeros, matrices))
    return bool(entries > _DENSE * sum([matrix.shape[1] for matrix in matrices]))
