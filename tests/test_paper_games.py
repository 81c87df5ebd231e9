import numpy as np

from bench.paper_games import paper_data, paper_games
from tests.shared import instances


def test_the_draws_give_the_published_games():
    published, drawn = instances("knapsack"), paper_data()
    assert list(drawn) == [game["name"] for game in published]
    for game in published:
        for field, values in drawn[game["name"]].items():
            np.testing.assert_array_equal(values, game[field], err_msg=f"{game['name']} {field}")


def test_the_games_are_named_by_their_shape():
    drawn = paper_games()
    assert len(drawn) == 70
    for game in drawn:
        assert game.name.startswith(f"kp-{len(game.players)}-{game.players[0].size}-")
