import runpy
from pathlib import Path

import numpy as np
import pytest

from ipgfast import solve

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_script_prints_an_equilibrium(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert "equilibrium" in capsys.readouterr().out.lower()


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm"])
def test_cubic_game(method):
    game = runpy.run_path(str(EXAMPLES / "cubic.py"))["cubic_game"]()
    assert solve(game, method=method).payoffs.tolist() == [1, 0]
    assert solve(game, method=method, start=[[1, 0, 1], [1]]).payoffs.tolist() == [2, 1]


def paths(roads, source, target, visited=()):
    if source == target:
        yield np.zeros(len(roads))
        return
    for i, road in enumerate(roads):
        if source in road and (other := sum(road) - source) not in visited:
            for rest in paths(roads, other, target, (*visited, source)):
                yield rest + np.eye(len(roads))[i]


@pytest.mark.parametrize("seed", range(3))
def test_no_path_or_patrol_beats_the_network_equilibrium(seed):
    example = runpy.run_path(str(EXAMPLES / "network.py"))
    game, roads = example["network_game"](3, seed), example["grid"](3)
    result = solve(game)
    assert result.status == "equilibrium"
    assert not result.is_pure
    west, east, patrols = (strategy.mean for strategy in result.strategies)
    for p, rival, ends in ((0, east, (0, 8)), (1, west, (2, 6))):
        own = game.players[p].own
        best = max(own(x) - x @ (2 * rival + 10 * patrols) for x in paths(roads, *ends))
        assert result.payoffs[p] == pytest.approx(best)
    assert result.payoffs[2] == pytest.approx(10 * np.sort(west + east)[-2:].sum())
