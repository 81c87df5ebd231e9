import csv
import json
from pathlib import Path

import pytest

import ipgfast
from ipgfast import games
from tests.io import samples
from tests.io.same import numbers


@pytest.fixture(autouse=True)
def textbook_games():
    games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]]).write("stag.json")
    games.bimatrix([[3, 0], [0, 1]], [[0, 2], [1, 0]]).write("pennies.json")
    games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]]).write("chicken.json")


def test_the_social_optimum(cli):
    games.bimatrix([[3, 0], [5, 1]], [[3, 5], [0, 1]]).write("dilemma.json")
    ending = cli("solve dilemma.json --concept social -o best.json")
    assert (ending.code, ending.out[:41]) == (0, "optimal: the social optimum has welfare 6")
    assert json.loads(Path("best.json").read_text())["profile"] == [[1, 0], [1, 0]]


@pytest.mark.parametrize(
    ("words", "payoffs"),
    [
        ("stag.json", [4, 4]),
        ("stag.json --objective worst", [2, 2]),
        ("chicken.json --objective 1,3", [2, 7]),
        ("chicken.json --objective=1,-1", [7, 2]),
    ],
)
def test_the_best_pure_equilibrium(cli, words, payoffs):
    assert cli(f"solve --concept pure {words} -o r.json").code == 0
    assert ipgfast.read_result("r.json").payoffs.tolist() == payoffs


@pytest.mark.parametrize("concept", ["pure", "all-pure", "stability", "anarchy"])
def test_no_pure_equilibrium_has_its_own_code(cli, concept):
    ending = cli("solve pennies.json --concept", concept)
    assert ending.code == 1
    assert "no_pure_equilibrium" in ending.out or ending.out == "0 equilibria\n"


def test_all_pure_equilibria(cli):
    assert cli("solve stag.json --concept all-pure -o r.json").out.endswith("\n2 equilibria\n")
    assert [ipgfast.read_result(f"r-{n}.json").welfare for n in (1, 2)] == [8, 4]
    listed = json.loads(cli("solve stag.json --concept all-pure --count 1 --json").out)
    assert [result["welfare"] for result in listed] == [8]
    ending = cli("solve game.json --concept all-pure --time-limit 0")
    assert ending.code == 3 and ending.out.endswith("cut short\n")


def test_prices(cli):
    assert cli("solve stag.json --concept stability --eps 0").out.startswith(
        "price of stability: 1\n"
    )
    facts = json.loads(cli("solve stag.json --concept anarchy --json").out)
    assert (facts["status"], facts["price"]) == ("equilibrium", 2)


def test_a_correlated_equilibrium(cli):
    ending = cli("solve chicken.json --concept correlated --start all -o r.json")
    assert ending.out.startswith("equilibrium: a correlated equilibrium on 3 profiles\n")
    assert ipgfast.read_result("r.json").payoffs == pytest.approx([5.25, 5.25])
    assert cli("verify chicken.json r.json").code == 0
    assert cli("solve game.json --concept correlated --objective none --max-iterations 1").code == 3
    assert cli("solve game.json --concept correlated --start game.partial.json").code == 0


def test_a_batch_of_correlated_equilibria(cli):
    ending = cli("solve chicken.json stag.json --concept correlated --start all --json --workers 1")
    rows = [json.loads(line) for line in ending.out.splitlines()]
    assert [(row["pure"], round(row["welfare"], 6)) for row in rows] == [(False, 10.5), (True, 8)]


def test_several_equilibria(cli):
    listed = json.loads(cli("solve chicken.json --concept several --starts 40 --json").out)
    assert [result["welfare"] for result in listed] == pytest.approx([28 / 3, 9, 9])
    assert cli("solve game.json --concept several --time-limit 0").code == 3


def test_fractions(cli):
    assert cli("solve pennies.json --exact --well-supported").out.splitlines()[-2:] == [
        "  player 0: payoff 3/4, probabilities 2/3, 1/3",
        "  player 1: payoff 2/3, probabilities 3/4, 1/4",
    ]


@pytest.mark.parametrize("words", ["--pure", "--concept pure --objective none"])
def test_any_pure_equilibrium(cli, words):
    assert cli(f"solve chicken.json {words}").out.startswith("equilibrium: a pure Nash")
    assert cli(f"solve pennies.json {words}").code == 1
    ending = cli(f"solve game.json {words} --time-limit 0")
    assert ending.code == 3 and "--start" not in ending.err


def test_the_nearest_pure_profile(cli):
    assert cli("solve stag.json --concept nearest-pure --exact").code == 0
    ending = cli("solve pennies.json --concept nearest-pure --relative -o r.json")
    assert ending.code == 1 and "largest relative regret 1," in ending.out
    assert ipgfast.read_result("r.json").status == "least_regret"
    assert "--relative does not apply" in cli("solve stag.json --relative").err


def test_a_game_with_copies_from_start_to_end(cli):
    Path("one.txt").write_text("2 2\n2 2\n0 5 1 4 1 0 0 1\n1 3 1 6 1 0 0 2\n")
    assert "--no-copies" in cli("solve one.txt").err
    assert "shared rows: 2 of 2 tight" in cli("solve one.txt --copies -o shared.json").out
    assert cli("verify one.txt shared.json --copies").code == 0
    assert cli("solve one.txt --no-copies -o free.json").code == 0
    assert "'copies[0]'" in cli("verify one.txt free.json --copies").err
    assert "copies[0]=1" in cli("solve one.txt --copies --concept social").out
    assert "best_pure" in cli("solve one.txt --copies --concept correlated").err
    assert cli("info one.txt --copies").out.endswith("constraint copies: 2 rows over 2 players\n")


def test_info_tells_whom_a_shared_constraint_binds(cli):
    samples.market().write("market.json")
    assert cli("info market.json").out.splitlines()[-3:] == [
        "shared constraint capacity: 1 row over 2 players",
        "shared constraint 1: 2 rows over 2 players, binding player 2",
        "defined variables: price",
    ]


@pytest.mark.parametrize(
    ("words", "copies"), [("2", {2}), ("1,3," * 9 + "1,0", {0, 1, 3}), ("random", {1, 2, 3})]
)
def test_generate_takes_copies(cli, words, copies):
    assert cli(f"generate knapsack --players 3 --copies {words} -o g.json").code == 0
    game = ipgfast.read("g.json")
    assert set(game.shared[0].ub) == copies
    assert numbers(game) == numbers(games.random_knapsack(3, 20))
    assert "copies must have 20 entries" in cli("generate knapsack --copies 1,2").err


def test_generate_a_critical_node_game(cli):
    words = "--nodes 6 --seed 2 --attacker-budget 0.4 --defender-budget 0.5 --eta 0.7 --gamma 0.1"
    assert cli(f"generate critical-node {words} -o g.json").code == 0
    options = {"attacker_budget": 0.4, "defender_budget": 0.5, "eta": 0.7, "gamma": 0.1}
    wanted = games.random_critical_node(6, seed=2, **options)
    assert numbers(ipgfast.read("g.json")) == numbers(wanted)


def test_all_equilibria_and_the_best_mixed_one(cli):
    ending = cli("solve stag.json --concept all")
    assert ending.code == 0 and ending.out.endswith("\n3 equilibria\n") and "complete" in ending.out
    assert cli("solve stag.json --concept all --max-iterations 1").code == 3
    ending = cli("solve pennies.json --concept mixed --objective worst --exact")
    assert ending.code == 0 and "payoff 3/4" in ending.out
    price = json.loads(cli("solve pennies.json --concept anarchy --mixed --json").out)["price"]
    assert price == pytest.approx(3 / (3 / 4 + 2 / 3))
    assert "does not apply" in cli("solve stag.json --mixed").err


@pytest.mark.parametrize(("concept", "count"), [("all", "3"), ("mixed", "")])
def test_a_batch_describes_the_best_mixed_equilibrium(cli, concept, count):
    assert cli(f"solve chicken.json --concept {concept} --workers 1 -o rows.csv").code == 0
    (row,) = csv.DictReader(Path("rows.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["welfare"]), row["equilibria"]) == (pytest.approx(28 / 3), count)
