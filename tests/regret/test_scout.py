import numpy as np

from ipgfast import MixedStrategy
from ipgfast.mip.solvers import Solvers
from ipgfast.model.game import structure_of
from ipgfast.regret.meter import RegretMeter
from ipgfast.regret.scout import Scout
from ipgfast.runtime.call import Call
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.options import Options
from tests import brute


def test_local_search_finds_feasible_deviations_and_only_a_solver_proves_there_are_none():
    cheap = 0
    for seed in range(30):
        game = brute.random_game(seed, size=4, spread=9, general=True)
        sets = [brute.strategies(player) for player in game.players]
        mixed = [MixedStrategy([rows[0]], [1]) for rows in sets]
        meter = RegretMeter(
            structure_of(game), Solvers("highs", Deadline()), Call(Options(threads=1))
        )
        replies, regrets = Scout(meter).deviations(meter.profile(mixed)), brute.regrets(game, mixed)
        for reply in replies:
            p = reply.strategy.player
            assert (sets[p] == reply.strategy.values).all(axis=1).any()
            assert reply.proven or 0 < reply.gain <= regrets[p] + 1e-12
        assert any(reply.deviates for reply in replies) == (np.max(regrets) > 0)
        cheap += not any(reply.proven for reply in replies)
    assert cheap >= 25
