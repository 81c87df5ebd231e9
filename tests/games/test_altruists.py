"""An altruistic donor starts a chain, and counts as no patient."""

import pickle
from itertools import pairwise, permutations

import numpy as np
import pytest

import ipgfast
from ipgfast import InvalidGameError, games
from ipgfast.cli import main

#: The altruist 3 of country B starts the chain 3, 1, 2 in country A.
OWNERS = {1: "A", 2: "A", 3: "B"}
CHAIN = [(3, 1), (1, 2)]
WMD = "# NUMBER ALTERNATIVES: 3\n# ALTERNATIVE NAME 1: Pair 1\n# ALTERNATIVE NAME 3: {} 3\n"
ROWS = "3,1,1\n1,2,1\n1,3,0\n2,3,0\n"


def assert_is_the_chain(game):
    result = ipgfast.solve(game)
    report = games.kidney_report(result)
    assert result.payoffs.tolist() == report.payoffs.tolist() == [2, 0]
    assert report.transplants.tolist() == [2, 0]
    assert (report.cycles, report.social_optimum) == (((3, 1, 2),), 2)
    assert ipgfast.social_optimum(game).welfare == 2
    (note,) = result.notes
    assert "at most 2 transplants" in note


@pytest.mark.parametrize("closing", [[], [(2, 3, 0)], [(1, 3, 5), (2, 3, 1), (3, 3, 1)]])
def test_arcs_to_an_altruist_make_no_difference(closing, tmp_path):
    game = games.kidney_exchange(CHAIN + closing, OWNERS, altruists=[3])
    game.write(tmp_path / "game.json")
    for twin in (game, pickle.loads(pickle.dumps(game)), ipgfast.read(tmp_path / "game.json")):
        assert_is_the_chain(twin)


def test_a_graph_marks_altruists_by_an_attribute():
    graph = pytest.importorskip("networkx").DiGraph(CHAIN)
    graph.nodes[3]["ndd"] = True
    assert_is_the_chain(games.kidney_exchange(graph, OWNERS, altruists="ndd"))
    with pytest.raises(InvalidGameError, match="no node has the attribute 'alone'"):
        games.kidney_exchange(graph, OWNERS, altruists="alone")


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize(
    ("text", "altruists"),
    [
        (WMD.format("Alturist") + ROWS, None),
        (WMD.format("altruistic donor") + ROWS.replace(",0", ",1"), None),
        (WMD.format("NDD") + "3,1,1\n1,2,1\n", None),
        (WMD.format("Pair") + ROWS, [3]),
        ("donor,patient,weight\n" + ROWS, ["3"]),
        ("3 4\n" + ROWS.replace(",", " "), np.array([3])),
    ],
    ids=range(6),
)
def test_every_reader(text, altruists, weighted, tmp_path):
    (path := tmp_path / "pool").write_text(text)
    assert_is_the_chain(ipgfast.read(path, owners=OWNERS, weighted=weighted, altruists=altruists))


def test_an_edge_list_may_name_its_altruists(tmp_path):
    (path := tmp_path / "pool.csv").write_text("donor,patient\nNDD1,P1\nP1,NDD1\n")
    assert ipgfast.solve(ipgfast.read(path, owners=1)).payoffs.tolist() == [1]


@pytest.mark.parametrize("weighted", [True, False])
def test_closing_arcs_without_an_altruist_get_a_note(weighted, tmp_path):
    (path := tmp_path / "pool.csv").write_text("donor,patient,weight\n" + ROWS)
    (note,) = ipgfast.solve(ipgfast.read(path, weighted=weighted)).notes
    assert "(3) count as patients" in note


def test_the_command_line(tmp_path, capsys):
    (path := tmp_path / "pool.csv").write_text("donor,patient,weight\n" + ROWS)
    assert main(["solve", str(path), "--altruists", "3", "--unweighted", "--report"]) == 0
    assert "welfare 2, 100.0%" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(12))
def test_the_variables_are_the_cycles_and_the_chains(seed):
    rng, longest = np.random.default_rng(seed), 2 + seed % 4
    arcs = {(u, v) for u, v in np.argwhere(rng.random((7, 7)) < 0.2 * (seed // 4)).tolist()}
    altruists, expected = {1, 4}, []
    for size in range(2, longest + 1):
        for path in permutations(range(7), size):
            if not altruists & {*path[1:]} and arcs.issuperset(pairwise(path)):
                if path[0] in altruists:
                    expected.append((sorted(path), size - 1))
                elif path[0] == min(path) and (path[-1], path[0]) in arcs:
                    expected.append((sorted(path), size))
    (country,) = games.kidney_exchange(sorted(arcs), [0] * 7, longest, altruists=altruists).players
    members = [sorted(map(int, name.split(">"))) for name in country.variable_names]
    assert sorted(zip(members, country.c.tolist(), strict=True)) == sorted(expected)


def test_the_plot_has_no_arrow_to_an_altruist():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = ipgfast.solve(games.kidney_exchange([*CHAIN, (2, 3)], OWNERS, altruists=[3]))
    ax = ipgfast.plot.kidney_exchange(result, ax=figure.subplots())
    arcs, pairs, altruists = ax.collections
    assert len(ax.patches) == len(arcs.get_segments()) == len(pairs.get_offsets()) == 2
    assert len(altruists.get_offsets()) == 1
    assert "altruist" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("altruists", "message"),
    [([9], "altruist 9 is not among"), (3, "must be a list"), ([False, False, True], "not flag")],
)
def test_wrong_altruists(altruists, message, tmp_path):
    with pytest.raises(InvalidGameError, match=message):
        games.kidney_exchange(CHAIN, OWNERS, altruists=altruists)
    (path := tmp_path / "pool.csv").write_text(ROWS)
    with pytest.raises(InvalidGameError, match=message):
        ipgfast.read(path, altruists=altruists)
