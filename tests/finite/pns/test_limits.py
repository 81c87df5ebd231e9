"""Searches that would run for years must stop when they are told to."""

import _thread
import threading

import numpy as np
import pytest

from ipgfast.finite.game import SearchCounts
from ipgfast.finite.pns.compiled import CompiledPNS
from ipgfast.finite.pns.python import PythonPNS
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from tests.finite.pns.games import assemble, assert_equilibrium, plain_query, random_game

searches = pytest.mark.parametrize(
    ("search", "options"), [(PythonPNS, ()), (CompiledPNS, (1,)), (CompiledPNS, (3,))]
)


def endless(counts=(90, 90)):
    game = random_game(np.random.default_rng(0), counts)
    return game, plain_query(game)


@searches
@pytest.mark.parametrize("counts", [(90, 90), (12,) * 14])
def test_the_deadline_ends_a_search(search, options, counts):
    with pytest.raises(TimeLimitReached):
        search(Deadline(0.15), SearchCounts(), *options).find(*endless(counts))


@searches
def test_ctrl_c_ends_a_search_and_leaves_it_usable(search, options):
    finder, question = search(Deadline(), SearchCounts(), *options), endless()
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.15, _thread.interrupt_main).start()
        finder.find(*question)
    assert finder.find(*endless((3, 3))) is not None


def test_an_error_in_the_sizes_reaches_the_caller():
    def sizes():
        yield from [(1, 1), (2, 2)] * 10
        raise LookupError

    game, _ = endless()
    with pytest.raises(LookupError):
        CompiledPNS(Deadline(), SearchCounts(), 3).find(game, plain_query(game, sizes()))


def pure(game):
    return CompiledPNS(Deadline(), SearchCounts()).pure(game, plain_query(game).orders)


def test_the_look_for_a_pure_equilibrium_gives_up():
    assert pure(endless((12,) * 14)[0]) is None


@pytest.mark.parametrize("players", [1, 2, 30])
def test_a_pure_equilibrium_of_a_potential_game_is_found(players):
    rng = np.random.default_rng(players)
    payoffs = rng.integers(-9, 10, (10 * players,) * 2)
    game = assemble([10] * players, payoffs + payoffs.T, rng.normal(size=10 * players))
    x = pure(game)
    assert np.count_nonzero(x) == players
    assert_equilibrium(game, x)
