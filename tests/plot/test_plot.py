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
LINKS, ENDS = [("a", "b"), ("b", "c"), ("a", "c"), ("c", "c")], {"Ana": ("a", "c"), "B": ("a", "b")}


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


def test_the_network_has_each_path_between_its_terminals(ax):
    game = games.network_formation(LINKS, [1, 1, 5, 0], ENDS)
    places = {"a": (0, 0), "b": (1, 1), "c": (2, 0)}
    plot.network(ipgfast.solve(game), player="Ana", positions=places, ax=ax)
    everything, path = (own.get_segments() for own in ax.collections[:2])
    assert len(everything) == 4
    ends = np.array([line[[0, -1]] for line in path]) / everything[0][-1, 0]
    np.testing.assert_allclose(ends, [[places[u], places[v]] for u, v in LINKS[:2]], atol=1e-9)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Ana", "source", "sink"]


@pytest.mark.parametrize(
    "game",
    [
        games.random_congestion(8, 20, network=True),
        games.network_formation([(0, 1), (1, 0), (2, 3), (0, 1)], 1, [(0, 1), (2, 2)]),
        games.network_formation([(0, 0)], 1, [(0, 0)]),
    ],
    ids=["loads", "cycles and parts", "one node"],
)
def test_any_network_is_laid_out(ax, game):
    plot.network(ipgfast.solve(game), ax=ax)
    assert len({tuple(text.xy) for text in ax.texts}) == game.players[0].A_eq.shape[0]


def test_the_network_needs_its_own_game(ax):
    with pytest.raises(InvalidGameError, match="has no network"):
        plot.network(MIXED, ax=ax)
    with pytest.raises(InvalidGameError, match="their sizes differ"):
        plot.network(MIXED, games.network_formation(LINKS, 1, ENDS), ax=ax)


def test_the_strategies_of_a_table_go_by_name(ax):
    table = [[[3, 0], [0, 1]], [[0, 2], [1, 0]]]
    game = games.normal_form(table, strategy_names=[["up", "down"], ["left", "right"]])
    plot.strategies(ipgfast.solve(game), ax=ax)
    assert [text.get_text() for text in ax.texts] == ["67% down", "33% up", "75% right", "25% left"]
