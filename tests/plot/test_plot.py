import io
from dataclasses import replace

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Player, games, plot

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

MIXED = ipgfast.solve(games.bimatrix([[3, 0], [0, 1]], [[0, 2], [1, 0]]))


@pytest.fixture
def ax():
    """The figure must render, too."""
    figure, ax = pyplot.subplots(dpi=30)
    yield ax
    figure.savefig(io.BytesIO())
    pyplot.close("all")


def test_regret_draws_the_history(ax):
    result = ipgfast.solve(games.random_knapsack(2, 40, seed=3))
    assert plot.regret(result, ax=ax) is ax
    np.testing.assert_array_equal(
        ax.lines[0].get_xydata(), [(r.iteration, max(r.regret, 0)) for r in result.history]
    )


def test_a_run_of_one_round_gets_a_new_figure(ax):
    drawn = plot.regret(ipgfast.solve(Game([Player([1], ub=1)])))
    assert drawn.figure is not ax.figure
    assert drawn.lines[0].get_xydata().tolist() == [[1, 0]]


def test_a_strategy_is_as_tall_as_its_probability(ax):
    plot.strategies(MIXED, ax=ax)
    for mesh, mean in zip(ax.collections, ([1 / 3, 2 / 3], [1 / 4, 3 / 4]), strict=True):
        heights = np.diff(mesh.get_coordinates()[:, 0, 1])
        np.testing.assert_allclose(heights @ mesh.get_array() / heights.sum(), mean)


def test_a_correlated_result_has_a_row_a_profile(ax):
    result = ipgfast.solve_correlated(
        games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]]), start="all"
    )
    plot.strategies(result, ax=ax)
    first, second = (mesh.get_array()[:, 1].tolist() for mesh in ax.collections)
    assert sorted(zip(first, second, strict=True)) == [(0, 0), (0, 1), (1, 0)]


def test_odd_players_and_names(ax):
    odd = Player([1, -1], lb=-2, ub=3, name=r"$\nonsense{$", variable_names=["$a_$", "b" * 99])
    result = ipgfast.solve(Game([odd, Player([]), Player([1], ub=1)]))
    plot.strategies(result, ax=ax)
    assert ax.collections[0].get_array().tolist() == [[3, -2]]
    assert len(ax.figure.axes) == 2  # a colour bar
    plot.strategies(result, player=odd.name).figure.savefig(io.BytesIO(), dpi=30)


def test_lot_sizing_draws_the_plan(ax):
    result = ipgfast.solve(games.random_lot_sizing(2, 6, seed=1))
    _, production, sales, stock = result.strategies[1].mean.reshape(4, -1)
    plot.lot_sizing(replace(result, game=None), player="firm 1", ax=ax)
    np.testing.assert_allclose([bar.get_height() for bar in ax.patches], production)
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], [sales, stock])
    assert len(plot.lot_sizing(result).patches) == 12


def test_kidney_exchange_draws_the_cycles_that_take_place(ax):
    arcs = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 3), (5, 0)]
    game = games.kidney_exchange(arcs, ["PT", "PT", "_ES", "_ES", "_ES", "PT"])
    result = replace(ipgfast.solve(game), game=None)
    plot.kidney_exchange(result, game, ax=ax)
    graph, pairs = ax.collections
    assert (len(graph.get_segments()), len(ax.patches)) == (6, 5)
    assert (pairs.get_facecolors() == 1).all(axis=1).tolist() == [False] * 5 + [True]
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["PT", "_ES"]
    with pytest.raises(InvalidGameError, match="needs its game"):
        plot.kidney_exchange(result)


def test_a_pool_without_arcs(ax):
    plot.kidney_exchange(ipgfast.solve(games.kidney_exchange([], [0, 1])), ax=ax)
    assert not ax.patches


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: plot.regret(MIXED.game), "must be a Result"),
        (lambda: plot.regret(replace(MIXED, history=())), "no finished round"),
        (lambda: plot.strategies(replace(MIXED, strategies=())), "no profile"),
        (lambda: plot.strategies(MIXED, player="Eve"), "unknown player 'Eve'"),
        (lambda: plot.lot_sizing(MIXED), "not of a lot-sizing game"),
        (lambda: plot.lot_sizing(ipgfast.solve(games.random_knapsack(2, 8))), "not of a lot"),
        (lambda: plot.kidney_exchange(MIXED), "kidney_exchange"),
    ],
)
def test_the_wrong_result_is_refused_before_a_figure_opens(draw, cause):
    with pytest.raises(InvalidGameError, match=cause):
        draw()
    assert not pyplot.get_fignums()
