import json
from pathlib import Path

import pytest

import ipgfast
from ipgfast import games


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
