"""A slice of the campaign, and proof that it would notice a wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

import ipgfast
from tests.campaign import trial


def faults(seeds, **options):
    verdicts = [trial.run(seed, **options) for seed in seeds]
    return [(verdict.seed, verdict.fault) for verdict in verdicts if verdict and verdict.fault]


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_small_games_agree_with_brute_force(first):
    assert not faults(range(first, first + 100))


def test_midsize_degenerate_games_are_solved():
    assert not faults(range(6), is_midsize=True)


def test_a_false_equilibrium_is_noticed(monkeypatch):
    solve = ipgfast.solve

    def hasty(game, **options):
        result = solve(game, **options | {"max_iterations": 1})
        return replace(result, status="equilibrium", regrets=np.zeros(len(game.players)))

    monkeypatch.setattr(ipgfast, "solve", hasty)
    found = faults(range(40), only=("solve", "native"))
    assert any(fault.startswith("FALSE EQUILIBRIUM") for _, fault in found)
