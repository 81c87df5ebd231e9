"""Searches that would run for years must stop when they are told to."""

import _thread
import threading

import numpy as np
import pytest

from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.polymatrix.game import SearchCounts
from ipgfast.polymatrix.pns import CompiledPNS
from ipgfast.polymatrix.pns_python import PythonPNS
from tests.polymatrix.pns_games import plain_query, random_game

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


def test_a_limit_on_effort_gives_up_at_the_same_point():
    game, _ = endless((12,) * 14)
    totals = [SearchCounts(), SearchCounts()]
    for threads, counts in enumerate(totals, 1):
        search = CompiledPNS(Deadline(), counts, threads)
        assert search.find(game, plain_query(game, [(1,) * 14]), effort=10**6) is None
    assert totals[0] == totals[1] != SearchCounts()
    assert search.find(*endless((3, 3)), effort=10**6) is not None
