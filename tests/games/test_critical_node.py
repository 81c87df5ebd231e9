"""The critical node game: its payoffs, its generator and its errors."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from ipgfast import InvalidGameError, best_pure, games, nearest_pure, verify

PUBLISHED = Path(__file__).parents[3] / "shared" / "instances" / "critical-node.jsonl"
FACTORS = {"delta": 0.3, "eta": 0.5, "epsilon": 0.9, "gamma": 0.2}


def test_the_payoffs_are_those_of_the_table():
    game = games.critical_node([10, 3], [7, 4], [1, 1], [1, 1], 2, 2, **FACTORS)
    defender, attacker = np.array([[1, 0.3], [0.9, 0.5]]), np.array([[-0.2, 1], [0, 0.5]])
    for defended, attacked in itertools.product(itertools.product((0, 1), repeat=2), repeat=2):
        expected = defender[defended, attacked] @ [10, 3], attacker[defended, attacked] @ [7, 4]
        assert verify(game, [defended, attacked]).payoffs == pytest.approx(expected)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="the published games are not here")
def test_the_small_published_games():
    for line in PUBLISHED.read_text().splitlines()[:10]:
        arguments = json.loads(line)
        published = arguments.pop("published")
        game = games.critical_node(**arguments)
        assert max(nearest_pure(game).regrets) <= published[0]["regret"] + 1e-9
        for p, figures in zip((1, 0), published, strict=True):
            best = best_pure(game, np.eye(2)[p], eps=figures["regret"] + 1e-6)
            assert best.payoffs[p] >= figures["payoffs"][p] - 1e-9


def test_the_generator_is_seeded():
    first, again, other = (games.random_critical_node(20, seed=seed) for seed in (1, 1, 2))
    assert [player.name for player in first.players] == ["defender", "attacker"]
    assert np.array_equal(first.players[1].c, again.players[1].c)
    assert not np.array_equal(first.players[1].c, other.players[1].c)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: games.critical_node([1, 2], [1], 1, 1, 1, 1, **FACTORS), "attacker_values"),
        (lambda: games.critical_node([1, 2], 1, [1, 2, 3], 1, 1, 1, **FACTORS), "defender_weights"),
        (lambda: games.critical_node([1, 2], 1, 1, 1, 1, np.nan, **FACTORS), "attacker_budget"),
        (lambda: games.random_critical_node(5, defender_budget=30), "defender_budget must be a"),
        (lambda: games.random_critical_node(0), "nodes"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InvalidGameError, match=message):
        call()
