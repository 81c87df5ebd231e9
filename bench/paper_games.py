"""The 70 knapsack games of Carvalho, Lodi and Pedroso, drawn again from their seed."""

import numpy as np

from ipgfast import Game, games

#: Players and items, in the order of the draws. Each has ten games.
SHAPES = [(2, 20), (2, 40), (2, 80), (2, 100), (3, 10), (3, 20), (3, 40)]


def paper_data() -> dict[str, dict[str, np.ndarray]]:
    """The arguments of `games.knapsack` for each game, by names such as ``kp-2-20-0``."""
    random = np.random.RandomState(1)
    data = {}
    for players, items in SHAPES:
        for number in range(10):
            values = random.randint(-50, 50, (players, items))
            interactions = random.randint(-100, 100, (players, players, items))
            interactions[range(players), range(players)] = 0
            weights = random.randint(-100, 100, (players, items))
            data[f"kp-{players}-{items}-{number}"] = {
                "values": values,
                "interactions": interactions,
                "weights": weights,
                "capacities": np.trunc(number / 11 * weights.sum(axis=1)),
            }
    return data


def paper_games() -> list[Game]:
    """The games, in the order of the paper's tables."""
    return [games.knapsack(**arguments, name=name) for name, arguments in paper_data().items()]
