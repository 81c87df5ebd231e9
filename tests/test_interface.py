"""Ways of calling the public names that a user would try first, and what the errors tell them."""

import gzip
import pickle
import subprocess
import sys

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, games, solve, verify
from ipgfast.cli import main

ARCS = [(0, 1), (1, 0), (1, 2), (2, 0), (2, 3), (3, 4), (4, 3)]
OWNERS = [0, 0, 1, 1, 0]
CHICKEN = games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])


def pair(**arguments):
    return Game([Player([3, 1], ub=1, name="A", **arguments), Player([1, 1], ub=1, name="B")])


@pytest.mark.parametrize("form", [list, tuple, np.array])
def test_one_bound_stands_for_every_variable_as_in_milp(form):
    player = Player([1, 2, 3], lb=form([-1]), ub=form([2]), integrality=form([1]))
    assert solve(Game([player])).payoffs.tolist() == [12]
    assert (player.lb.tolist(), player.integrality.tolist()) == ([-1] * 3, [1] * 3)


def test_arguments_go_by_keyword_and_by_position():
    assert verify(game=CHICKEN, strategies_or_result=[[0, 1], [1, 0]]).is_equilibrium
    assert ipgfast.solve_correlated(CHICKEN, [1, 0]).payoffs[0] == pytest.approx(7)


def test_a_plot_takes_the_player_by_position():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    left, right = figure.subplots(1, 2)
    assert ipgfast.plot.strategies(solve(CHICKEN), 1, ax=left) is left
    assert ipgfast.plot.lot_sizing(solve(games.random_lot_sizing(2, 3)), 1, ax=right) is right


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pair(Q=2), "'A': Q must be 2 × 2, but it has one row.*numpy.diag"),
        (lambda: pair(interactions={"B": [-1, -2]}), "'A': interactions.*numpy.diag"),
        (lambda: pair(A_ub=[[1, 2], [3]], b_ub=1), "'A': A_ub .*rows differ in length"),
        (lambda: Player({"x": 1}.values()), "c .*give a list, not a dict_values"),
        (lambda: Player(["1"]), "its entries are text"),
        (lambda: Player(1, ub=[1, 2]), "ub must have 1 entry,"),
        (lambda: solve(pair(), start={"A": [0, 0], "B": [0, 0]}), "give a list, not a dict"),
        (lambda: verify(pair(), [[0, 0]]), "each of the 2 players, but has 1"),
        (lambda: verify(CHICKEN, [[0.5, 0.5], [1, 0]]), r"pair \(support, probabilities\)"),
        (lambda: ipgfast.best_pure(CHICKEN, {0: 1}), "objective .*not a dict"),
        (lambda: ipgfast.solve_correlated(pair(), start="all"), "^start='all' lists every"),
        (lambda: ipgfast.solve_many({"first": CHICKEN}), "games must be a list"),
    ],
)
def test_an_error_says_what_to_give(call, message):
    with pytest.raises(InvalidGameError, match=message):
        call()


def test_a_vector_of_probabilities_is_verified_over_the_unit_vectors():
    assert verify(CHICKEN, [(np.eye(2), [2 / 3, 1 / 3])] * 2).is_equilibrium


def test_a_response_with_no_dimensions_is_not_broadcast():
    player = CustomPlayer(3, own=np.sum, best_response=lambda _: np.array(1.0), name="A")
    with pytest.raises(InvalidGameError, match="'A': best_response must return 3 numbers"):
        solve(Game([player]))


def test_texts_use_names_and_singulars():
    player = Player([2], A_ub=[[1]], b_ub=1, integrality=1, name="A")
    assert repr(player) == "<Player 'A': 1 variable (1 integer), 1 constraint>"
    assert repr(Player([1, 2])) == "<Player: 2 variables (0 integer), 0 constraints>"
    assert str(solve(Game([player])).exact()) == "A: payoff 2, probabilities 1"


def test_arcs_may_be_the_edges_of_a_graph():
    graph = pytest.importorskip("networkx").DiGraph(ARCS)
    graph.edges[0, 1]["weight"] = 5
    assert solve(games.kidney_exchange(graph.edges, OWNERS)).payoffs.tolist() == [3, 2]
    weighted = games.kidney_exchange(graph.edges(data=True), OWNERS)
    assert solve(weighted).payoffs.tolist() == [7, 2]


def test_arcs_may_be_a_pandas_table():
    table = pytest.importorskip("pandas").DataFrame(ARCS, columns=["donor", "patient"])
    assert solve(games.kidney_exchange(table, OWNERS)).payoffs.tolist() == [3, 2]
    assert solve(games.kidney_exchange(table.assign(w=0.5), OWNERS)).payoffs.tolist() == [1.5, 1]


def test_a_pyomo_block_of_data_is_no_player():
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.market, model.firm = pyo.Block(), pyo.Block()
    model.market.price = pyo.Param(initialize=3)
    model.firm.x = pyo.Var(domain=pyo.Binary)
    model.firm.profit = pyo.Objective(expr=model.market.price * model.firm.x, sense=pyo.maximize)
    assert solve(Game.from_pyomo(model)).payoffs.tolist() == [3]


def test_an_unnamed_player_is_known_by_their_file(tmp_path):
    path = tmp_path / "firm.lp"
    path.write_text("Maximize\n profit: x\nSubject To\n limit: x <= 1\nEnd\n")
    with pytest.raises(InvalidGameError, match=r"firm\.lp: opponents\[1\]"):
        Player.from_file(path, interactions={1: {("y", "x"): 1}})


def test_a_name_that_ends_in_gz_is_gzipped(tmp_path):
    game, result = tmp_path / "game.json.gz", tmp_path / "result.json.gz"
    CHICKEN.write(game)
    solve(CHICKEN).write(result)
    assert b"ipgfast-game" in gzip.decompress(game.read_bytes())
    assert b"ipgfast-result" in gzip.decompress(result.read_bytes())
    assert verify(ipgfast.read(game), ipgfast.read_result(result)).is_equilibrium


@pytest.mark.parametrize("name", ["game.mps", "game.LP", "game.npy.gz", "table.csv"])
def test_json_is_not_saved_under_the_suffix_of_another_format(name, tmp_path):
    for saved in CHICKEN, solve(CHICKEN):
        with pytest.raises(InvalidGameError, match="saved as JSON"):
            saved.write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_command_refuses_such_a_name_before_it_solves(tmp_path, capsys):
    CHICKEN.write(tmp_path / "game.json")
    assert main(["solve", str(tmp_path / "game.json"), "--output", str(tmp_path / "r.npy")]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert "saved as JSON" in printed.err


def test_methods_of_the_model_load_no_modelling_tool(tmp_path):
    script = f"""if True:
        import sys, ipgfast
        sys.modules.update(gurobipy=None, pyomo=None)
        game = ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])
        game.write({str(tmp_path / "game.json")!r})
        print(ipgfast.solve(game).exact().payoffs[0] > 0, ipgfast.solve_correlated(game).nash())
    """
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("True None\n", "")


@pytest.mark.parametrize(
    ("place", "kind"),
    [
        ("algorithms.joint.social", ipgfast.SocialOptimum),
        ("algorithms.selection.prices", ipgfast.Price),
        ("algorithms.subroutines", ipgfast.Subroutines),
        ("games._kidney_report", games.KidneyReport),
        ("model.result", ipgfast.Stats),
    ],
)
def test_pickles_of_the_first_release_find_their_classes(place, kind):
    assert pickle.loads(f"cipgfast.{place}\n{kind.__name__}\n.".encode()) is kind
