import json
from pathlib import Path

import pytest

from tests.io.samples import DATA


def test_a_generated_table_goes_through_gambits_format(cli):
    assert cli("generate normal-form --players 3 --strategies 2 --output t.nfg").code == 0
    assert cli("solve t.nfg --output result.json").code == 0
    assert cli("verify - result.json", stdin=Path("t.nfg").read_text()).code == 0
    assert "saved as JSON" in cli("solve t.nfg --output result.nfg").err


def test_a_csv_table_is_solved_by_its_labels(cli):
    ending = cli("solve - --format zero-sum", stdin=",left,right\nup,3,1\ndown,0,-1\n")
    assert "always  up" in ending.out
    assert "always  right" in ending.out


@pytest.mark.parametrize(
    ("family", "headline"),
    [
        ("congestion --resources 5 --degree 2", "congestion game of 3 players, on 5 resources"),
        ("congestion --network", "congestion game of 3 players, on 15 nodes and 20 arcs"),
        ("network-formation --nodes 10 --weights 3,1,1", "on 10 nodes and 10 arcs"),
    ],
)
def test_info_knows_the_families(cli, family, headline):
    first, second, *_ = cli("info -", stdin=cli(f"generate {family}").out).out.splitlines()
    assert first.endswith(headline)
    assert second.endswith("linear payoff with 1 load term, 2 opponents")


def test_info_knows_terms_and_lists(cli):
    first, _, listed = json.loads(cli("info --json", DATA / "v2" / "towns.json").out)["players"]
    assert (first["terms"], first["nonlinear"]) == (["load", "polynomial", "load"], True)
    assert (listed["strategies"], listed["binary"], listed["opponents"]) == (2, 1, [0, 1])


def test_the_picture_of_a_network_game_is_its_network(cli):
    pytest.importorskip("matplotlib")
    game, result = DATA / "v2" / "roads.json", DATA / "v2" / "roads-result.json"
    assert cli("plot --output roads.svg", game, result).code == 0
    assert "source" in Path("roads.svg").read_text("utf-8")
    assert "needs the game" in cli("plot --kind network --output x.png", result).err
