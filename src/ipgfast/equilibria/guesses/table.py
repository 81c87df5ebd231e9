"""A guess at an equilibrium of a finite game, from its whole payoff table."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.finite.game import FiniteGame
from ipgfast.finite.pivoting import Lemke
from ipgfast.model.arrays import Indices, Vector, symmetric_part, to_dense
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.payoff import Matrices
from ipgfast.responses.shapes import Choices, picks_one

_FIRST_RETRY = 40
#: The most strategies of a finite game that is searched whole, which takes 300 MB.
MAX_STRATEGIES = 4200


class TableGuesser:
    def __init__(self, run: Run) -> None:
        self._run, self.next = run, 1

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        self.next = max(2 * rounds, _FIRST_RETRY)
        seeds = random.Random(self._run.seed * 2**32 + rounds)
        with self._run.searching:
            return _guess_from_whole_game(self._run, profile, seeds.getrandbits(64))


def is_finite(run: Run, most: int) -> bool:
    """Whether every player picks one of their variables, of which there are so many at most."""
    if not isinstance(run.meter.shapes[0], Choices) or run.meter.custom:
        return False
    sets = zip([problem.constraints for problem in run.problems], run.meter.shapes, strict=True)
    return run.structure.blocks[-1].stop <= most and all(
        own and picks_one(own, how) and symmetric_part(own.Q) is None for own, how in sets
    )


def _guess_from_whole_game(run: Run, profile: Profile, seed: int) -> list[MixedStrategy] | None:
    """In a finite game the matrices are the payoff table, so pivoting needs no sample."""
    players = run.structure.matrices
    assert players is not None
    if len(players) == 2 and (pure := _mutual_best_replies(players)):
        return pure
    blocks = run.structure.blocks
    offsets = np.array([0, *(block.stop for block in blocks)], dtype=np.intp)
    payoffs = np.zeros((offsets[-1], offsets[-1]))
    for p, player in enumerate(players):
        for k, matrix in player.interactions.items():
            run.deadline.check()
            payoffs[blocks[p], blocks[k]] = to_dense(matrix).T
    game = FiniteGame(offsets, np.concatenate([player.c for player in players]), payoffs)
    prior = np.concatenate([profile.mean(p) for p in run.meter.players])
    found = Lemke(run.deadline, run.counts, seed).scatter(game, prior, seed)
    if found is None:
        return None
    played = [np.flatnonzero(found[block]) for block in blocks]
    return [
        _picking(player, choices, found[block][choices])
        for player, block, choices in zip(players, blocks, played, strict=True)
    ]


def _mutual_best_replies(players: Sequence[Matrices]) -> list[MixedStrategy] | None:
    """Most random two-player games have a pure equilibrium, which one pass finds."""
    if not all(player.interactions for player in players):
        return None
    replies = []
    for p, player in enumerate(players):
        table = to_dense(player.interactions[1 - p])
        replies.append((table + player.c if player.c.any() else table).argmax(axis=1))
    first = np.flatnonzero(replies[0][replies[1]] == np.arange(len(players[0].c)))[:1]
    if not len(first):
        return None
    choices = first, replies[1][first]
    return [_picking(player, own, np.ones(1)) for player, own in zip(players, choices, strict=True)]


def _picking(player: Matrices, choices: Indices, probabilities: Vector) -> MixedStrategy:
    support = (choices[:, None] == np.arange(len(player.c))).astype(np.float64)
    return MixedStrategy._trusted(support, probabilities)
