"""Payoff tables: .nfg, .gam and CSV."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, games
from tests.io import samples
from tests.io.same import assert_same_game, numbers

TABLES = samples.DATA / "tables"
A, B = [[3, 1 / 3, 1250], [0, -1, 2]], [[1, 2.5, -2], [4, 0, 0.25]]
NAMES = [("high", "low"), ("left", 'the "middle"', "right")]
HEAD = 'NFG 1 R "" { "a" "b" } '


@pytest.fixture
def read(tmp_path):
    def read(text, format=None, name="game.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return ipgfast.read(tmp_path / name, format=format)

    return read


def names(game):
    return [player.variable_names for player in game.players]


@pytest.mark.parametrize(
    ("file", "format", "players", "strategies"),
    [
        ("payoffs.nfg", None, ["Ana", "Zoë"], [None, None]),
        ("outcomes.nfg", None, ["Ana", "Zoë"], NAMES),
        ("prices.gam", None, [None, None], [None, None]),
        ("bimatrix.csv", "bimatrix", [None, None], NAMES),
        ("profiles.csv", "profiles", ["Ana", "Zoë"], NAMES),
    ],
)
def test_the_samples_hold_one_game(file, format, players, strategies):
    game = ipgfast.read(TABLES / file, format=format)
    assert numbers(game) == numbers(games.bimatrix(A, B))
    assert [player.name for player in game.players] == players
    assert names(game) == strategies


def test_a_table_that_passes_for_an_edge_list_says_so(read):
    result = ipgfast.solve(read(',L,R\nU,"3,1","0,2"'))
    assert "a payoff table needs its format" in result.notes[-1]


def test_three_players_in_each_format(read):
    table = np.arange(72).reshape(3, 2, 3, 4)
    profiles = [(i, j, k) for k in range(4) for j in range(3) for i in range(2)]
    rows = [[str(table[p][at]) for p in range(3)] for at in profiles]
    nfg = 'NFG 1 D "" { "" "" "" } { 2 3 4 } ' + " ".join(itertools.chain(*rows))
    gam = "3 2 3 4 " + " ".join(itertools.chain(*zip(*rows, strict=True)))
    csv = "\n".join(",".join([*map(str, at), *row]) for at, row in zip(profiles, rows, strict=True))
    for game in read(nfg), read(gam, "gam"), read(csv, "profiles"):
        assert numbers(game) == numbers(games.normal_form(table))


def test_what_other_writers_put_in_an_nfg(read):
    game = read(
        '# by hand\nNFG 1 R "Made in C:\\games\nSeed: 3"{"P" "P"}{{"" "#1"}{"x" "x"}} # labels\n'
        '{{"" 1e1 -.5}{"won" +2, 7/2,}}\n1 0 # nothing\n2 2'
    )
    assert numbers(game) == numbers(games.bimatrix([[10, 2], [0, 2]], [[-0.5, 3.5], [0, 3.5]]))
    assert (game.name, game.players[1].name) == ("Made in C:\\games", "P#2")
    assert names(game) == [("1", "#1"), ("x", "x#2")]


@pytest.mark.parametrize("labels", [None, [["a\\", 'b"\\"'], None, ["{", "é #"]]])
def test_a_table_comes_back_from_an_nfg_to_the_last_bit(tmp_path, labels):
    table = np.random.default_rng(0).normal(size=(3, 2, 3, 2))
    table.flat[:7] = 1 / 3, -22 / 7, 0.1, 0.1 + 0.2, 1e22, 1e-30, -0.0
    payoffs = dict(zip("ABC", table, strict=True))
    game = games.normal_form(payoffs, strategy_names=labels, name='the "end"\\')
    game.write(tmp_path / "game.nfg.gz")
    back = ipgfast.read(tmp_path / "game.nfg.gz")
    assert (numbers(back), back.name) == (numbers(game), game.name)
    if labels is None:
        assert_same_game(game, back)
    else:
        assert names(back) == [tuple(labels[0]), ("x0", "x1", "x2"), tuple(labels[2])]


def test_fractions_stay_exact(tmp_path, read):
    text = 'NFG 1 R "g" { "a" "b" }\n{ 2 2 }\n""\n\n1/3 -1/3\n0 0\n0 0\n0.1 -1/7\n'
    (game := read(text)).write(tmp_path / "again.nfg")
    assert (tmp_path / "again.nfg").read_text() == text
    assert ipgfast.solve(game).exact().probabilities[0] == (Fraction(3, 10), Fraction(7, 10))


@pytest.mark.parametrize("make", [samples.towns, samples.roads, samples.knapsack])
def test_any_game_that_can_be_listed_is_written(tmp_path, make):
    (game := make()).write(tmp_path / "game.nfg")
    table = ipgfast.read(tmp_path / "game.nfg")
    rng = np.random.default_rng(0)
    for _ in range(6):
        units = [np.eye(own.size)[rng.integers(own.size)] for own in table.players]
        profile = []
        for unit, listed, own in zip(units, table.players, game.players, strict=True):
            chosen = listed.variable_names[unit.argmax()].split()
            variables = own.variable_names or [f"x{j}" for j in range(own.size)]
            profile.append(np.isin(variables, chosen).astype(float))
        got, wanted = ipgfast.verify(table, units), ipgfast.verify(game, profile)
        assert got.payoffs == pytest.approx(wanted.payoffs)
        assert got.regrets == pytest.approx(wanted.regrets)


def test_sums_are_written_as_they_were_meant(tmp_path):
    Game([Player([0.1, 0.2, 1 / 3], ub=1, integrality=1)]).write(tmp_path / "game.nfg")
    words = (tmp_path / "game.nfg").read_text().split()
    assert {"0.1", "0.3", "1/3", "13/30", "8/15", "19/30"} <= {*words}


def test_functions_and_externalities_are_tabulated(tmp_path):
    first = Player([1], ub=2, integrality=1, externalities={1: 10}, constant=100)
    second = CustomPlayer(1, strategies=[1, 3], interactions={0: lambda x, y: y[0] / x[0]})
    Game([first, second]).write(tmp_path / "game.nfg")
    game = ipgfast.read(tmp_path / "game.nfg")
    wanted = games.bimatrix([[110, 130], [111, 131], [112, 132]], [[0, 0], [1, 1 / 3], [2, 2 / 3]])
    assert numbers(game) == numbers(wanted)
    assert names(game) == [("none", "x0=1", "x0=2"), ("x0=1", "x0=3")]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (samples.lot_sizing, "continuous variables"),
        (lambda: samples.knapsack(samples.COPIES), "shared constraints"),
        (lambda: games.random_knapsack(2, 40, seed=5), "too many strategies"),
        (lambda: Game([Player([1], integrality=1)]), "too many"),
        (lambda: Game([CustomPlayer(1, best_response=lambda _: [0])]), "has no list"),
    ],
)
def test_other_games_are_refused(tmp_path, make, message):
    with pytest.raises(InvalidGameError, match=message):
        make().write(tmp_path / "game.nfg")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ('"3,1","0,2.5"\n"1,0","2,-1"', None, None),
        ("(3,1),(0, 2.5)\n[1;0],(2,-1)", None, None),
        ("Prices\n;L;R\nU;3,1;0,2.5\nD;1,0;2,-1", ("U", "D"), ("L", "R")),
        ("row\\column\t10\t20\n1\t3 1\t0; 2,5\n2\t1|0\t2, -1", ("1", "2"), ("10", "20")),
        ("L;R\nU;3,1;0,2.5\nD;1,0;2,-1", ("U", "D"), ("L", "R")),
        ("L;R\n3,1;0,2.5\n1,0;2,-1", None, ("L", "R")),
        ("U;3,1;0,2.5\nD;1,0;2,-1", ("U", "D"), None),
        (",0,1\n0,(3,1),(0,2.5)\n1,(1,0),(2,-1)", None, None),
    ],
)
def test_layouts_of_a_bimatrix(read, text, rows, columns):
    game = read(text, "bimatrix")
    assert numbers(game) == numbers(games.bimatrix([[3, 0], [1, 2]], [[1, 2.5], [0, -1]]))
    assert names(game) == [rows, columns]


@pytest.mark.parametrize(
    "text", ["3,-1\n0.5,2", "3;-1\n0,5;2", "3e0 -1\n1/2   2", "x,1,2\n1,3,-1\n2,.5,2"]
)
def test_layouts_of_a_zero_sum_table(read, text):
    assert numbers(read(text, "zero-sum")) == numbers(games.bimatrix([[3, -1], [0.5, 2]]))


@pytest.mark.parametrize(
    "text",
    [
        "a_strategy,a_payoff,b_strategy,b_payoff\n1,3,1,4\n2,5,1,6",
        "a,b,Utility of b,Utility of a\n1,1,4,3\n2,1,6,5",
        ",a,b,u1,u2\n0,x,y,3,4\n1,z,y,5,6",
        "a,u,b,v\nx,3,y,4\nz,5,y,6",
    ],
)
def test_layouts_of_profiles(read, text):
    game = read(text, "profiles")
    assert numbers(game) == numbers(games.bimatrix([[3], [5]], [[4], [6]]))
    assert [player.name for player in game.players] == ["a", "b"]


@pytest.mark.parametrize("header", ["s1,s2,payoff_2,payoff_1", "A move,B move,B total,A total"])
def test_payoffs_go_to_the_player_whom_their_heading_names(read, header):
    game = read(header + "\nx,y,4,3\nz,y,6,5", "profiles")
    assert numbers(game) == numbers(games.bimatrix([[3], [5]], [[4], [6]]))


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        (None, 'EFG 2 R "tree" { "a" }', "game tree"),
        (None, "a,b,payoff\nx,y,z", "a payoff table needs its format"),
        ("nfg", 'NFG 2 R ""', "line 1: expected the version 1"),
        ("nfg", 'NFG 1 R\n"title { }', "line 2: a quotation mark is never closed"),
        ("nfg", HEAD + "{ 2 }", "the strategies of player 2"),
        ("nfg", HEAD + "{ 1 0 }", "the strategies of player 2"),
        ("nfg", HEAD + "{ 1 2 }\n1 2 3", "promises 4 payoffs, but it ends at line 2, with 3"),
        ("nfg", HEAD + "{ 1 1 } 1 2 3", "goes on after the 2 payoffs"),
        ("nfg", HEAD + "{ 1 1 }\n1\n2,5", "line 3: '2,5' is not a finite number"),
        ("nfg", HEAD + "{ 1 1 } 1 1/0", "divides by zero"),
        ("nfg", HEAD + "{ 1 1 } 1 1e999", "not a finite number"),
        ("nfg", HEAD + "{ 99999 99999 } 1", "more than the limit"),
        ("nfg", HEAD + '{ 1 1 } { { "" 1 } } 1', "a payoff for each of 2 players"),
        ("nfg", HEAD + '{ 1 1 } { { "" 1,5, 2 } } 1', "after 2 payoffs"),
        ("nfg", HEAD + '{ 1 1 } { { "" 1 2 } } 2', "outcome 2, but the file has 1 outcome"),
        ("gam", "2\n7000 7000\n1", "truncated"),
        ("gam", "99 1", "99 players is more than the limit"),
        ("bimatrix", "3,1,0,2\n1,0,2,1", "is not two payoffs|is no payoff"),
        ("zero-sum", "1,x\n2,3", "line 1: 'x' is not a finite number"),
        ("zero-sum", "x,1\n2,3", "'x' is no payoff"),
        ("zero-sum", "1,2\n3", "line 2: the payoff is missing"),
        ("zero-sum", "bid,1,2,3\nU,4,0,1", "first row may have labels or payoffs"),
        ("zero-sum", ",L,M,R\nU,1,2", "a label for each of 2 columns"),
        ("zero-sum", "1.500;2\n3;4", "decimal mark or a thousands separator"),
        ("profiles", "a,b\na,b", "no payoffs"),
        ("profiles", "a,b,1", "there are 3 columns"),
        ("profiles", "a,x,1,2\nb,y,1,2", r"no row has the profile \('a', 'y'\)"),
        ("profiles", "a,x,1,2\na,x,1,2", "line 2: the same profile as on line 1"),
        ("profiles", "a,b,cost a,cost b\nx,y,1,2", "not costs"),
    ],
)
def test_faults_are_named(read, format, text, message):
    with pytest.raises(InvalidGameError, match=message):
        read(text, format)
