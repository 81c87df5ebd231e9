from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, Player, Status


def pennies(first="Ann", variables=("heads", "tails"), name="pennies"):
    """Ann mixes 1/3, 2/3 and Bob 1/4, 3/4. Ann also always sets a third variable."""
    common = {"b_eq": 1, "ub": 1, "integrality": 1}
    ann = Player(
        [0, 0, 1],
        A_eq=[[1, 1, 0]],
        interactions={1: [[3, 0, 0], [0, 1, 0]]},
        name=first,
        variable_names=[*variables, "bonus"],
        **common,
    )
    bob = Player([0, 0], A_eq=[[1, 1]], interactions={0: [[0, 2], [1, 0], [0, 0]]}, **common)
    return Game([ann, bob], name)


def test_summary_goes_by_player_and_variable_name():
    lines = str(ipgfast.solve(pennies())).splitlines()
    assert lines[0] == "equilibrium: a mixed Nash equilibrium"
    assert lines[1].startswith("game pennies, welfare 2.416667, ")
    assert lines[2].startswith("Ann: payoff 1.75, regret ")
    assert lines[3:6] == ["  always  bonus", "  0.6667  tails", "  0.3333  heads"]
    assert lines[6].startswith("player 1: payoff 0.6666667, regret ")
    assert lines[7:] == ["  0.7500  x1", "  0.2500  x0"]


def test_amounts_are_shown_with_their_values():
    game = Game([Player([1, -1, 1], lb=[0, -2, 0], ub=[1, 0, 2.5]), Player([-1], ub=1), Player([])])
    text = str(ipgfast.solve(game))
    assert "always  x0=1, x1=-2, x2=2.5" in text
    assert text.count("always  all zero") == 2


@pytest.mark.parametrize(("players", "items"), [(2, 600), (14, 4)])
def test_summary_of_a_large_game_is_short(players, items):
    result = ipgfast.solve(ipgfast.games.random_knapsack(players, items), max_iterations=40)
    lines = str(result).splitlines()
    assert len(lines) < 60
    assert max(map(len, lines)) <= 100
    assert " more" in str(result)


def test_a_limit_is_never_called_an_equilibrium():
    result = ipgfast.solve(pennies(), max_iterations=1)
    assert str(result).startswith("iteration_limit: ")
    assert "equilibrium" not in str(result) + result._repr_html_()


@pytest.mark.parametrize("status", [s for s in Status if s != "equilibrium"])
def test_a_result_without_a_profile_prints(status):
    unknown = np.full(2, np.nan)
    result = replace(
        ipgfast.solve(pennies()), status=status, strategies=(), payoffs=unknown, notes=("Beware.",)
    )
    assert str(result).startswith(f"{status}: ")
    assert "nan" not in str(result)
    assert str(result).endswith("note: Beware.")
    assert result.rows() == []


def test_names_stay_text_in_html():
    names = ["<script>alert(1)</script>", '"><img src=x>', "a & b", "</table>"]
    result = ipgfast.solve(pennies(names[0], names[1:3], names[3]))
    table = ElementTree.fromstring(result._repr_html_())
    assert {element.tag for element in table.iter()} == {"table", "tr", "th", "td"}
    assert all(name in "".join(table.itertext()) for name in names)


def test_names_cannot_steer_a_terminal():
    text = str(ipgfast.solve(pennies("A\x1b[2J\nB", ("pièce", "\r"))))
    assert "A\\x1b[2J\\nB: payoff" in text
    assert "pièce" in text
    assert all(line.isprintable() for line in text.split("\n"))


def test_a_search_shows_its_objective_bound_and_gap():
    chicken = ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])
    assert "\nwelfare 9, bound 9, gap 0, " in str(ipgfast.best_pure(chicken))
    early = replace(ipgfast.best_pure(chicken, [1, 2]), status=Status.TIME_LIMIT, bound=17.5)
    assert "\nwelfare 9, objective 16, bound 17.5, gap 1.5, " in str(early)
    nearest = str(ipgfast.nearest_pure(pennies()))
    assert nearest.startswith("least_regret: there is no pure equilibrium, and no pure profile")
    assert ", largest regret 1, bound 1, gap 0, " in nearest


def test_tight_rows_are_named_as_text_and_cut_short():
    each, name = np.eye(300), "<i>\x1b"
    stock = ipgfast.SharedConstraint({0: each, 1: each}, ub=np.arange(300) % 2 + 2, name=name)
    players = [Player(np.ones(300), ub=1, integrality=1)] * 2
    prices = np.zeros(300)
    prices[2] = 0.5
    result = replace(ipgfast.solve(Game(players)), game=Game(players, shared=[stock]))
    lines = str(result := replace(result, shadow_prices=prices)).splitlines()
    assert lines[0] == "equilibrium: a pure generalized Nash equilibrium"
    assert lines[-5] == "shared rows: 150 of 300 tight"
    assert lines[-4].startswith("  tight          <i>\\x1b[0]=2, <i>\\x1b[2]=2, ")
    assert lines[-2].endswith(" more") and lines[-1] == "  shadow prices  <i>\\x1b[2]=0.5"
    table = ElementTree.fromstring(result._repr_html_())
    assert {element.tag for element in table.iter()} == {"table", "tr", "th", "td"}
    assert len(table) == len(lines)


def test_rows_give_back_the_means_in_pandas():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame(ipgfast.solve(pennies()).rows())
    assert list(table) == ["player", "strategy", "probability", "variable", "value"]
    means = (table.probability * table.value).groupby([table.player, table.variable]).sum()
    assert means["Ann"].to_dict() == pytest.approx({"heads": 1 / 3, "tails": 2 / 3, "bonus": 1})
    assert means[1].to_dict() == pytest.approx({"x0": 0.25, "x1": 0.75})


def test_a_player_without_variables_has_a_row():
    rows = ipgfast.solve(Game([Player([])])).rows()
    assert rows == [{"player": 0, "strategy": 0, "probability": 1, "variable": None, "value": None}]


def test_a_correlated_result_shows_who_plays_what_in_each_profile():
    chicken = ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])
    result = ipgfast.solve_correlated(chicken, start="all")
    likeliest = int(result.probabilities.argmax())
    assert str(result).count(f"  profile {likeliest}: 0.5000  x0\n") == 2
    assert len(ElementTree.fromstring(result._repr_html_())) == len(str(result).splitlines())
    dares = {}
    for row in result.rows():
        if row["variable"] == "x1" and row["value"]:
            dares[row["player"]] = row["profile"], row["probability"]
    assert dares[0][0] != dares[1][0]
    assert [dares[p][1] for p in (0, 1)] == pytest.approx([0.25, 0.25])
