import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ipgfast
from ipgfast import Game, Player, games
from ipgfast.cli import parser
from ipgfast.equilibria import starts as initial
from ipgfast.equilibria.nash import searches, solve
from ipgfast.io import formats
from ipgfast.runtime import options
from tests.shared import shared_file

COMMAND = [sys.executable, "-m", "ipgfast"]
POOL = "4 6\n0 1 1\n1 0 1\n1 2 1\n2 3 1\n3 1 1\n3 0 1\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pipes")


@pytest.mark.parametrize("words", ["--help", "--version", "solve --help", "generate kidney -h"])
def test_help_and_version_load_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "ipgfast", *words.split()]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("usage: ipgfast" if "-h" in words else ipgfast.__version__) in run.stdout
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", "highspy", "pyscipopt", "gurobipy", "rich"}


def test_the_choices_are_those_of_the_library():
    ours = parser.METHODS, parser.SEARCHES, parser.BACKENDS, parser.FORMATS, parser.STARTS
    theirs = solve.METHODS, searches.SEARCHES, options.BACKENDS, formats.FORMATS, initial.STARTS
    assert ours == theirs


@pytest.mark.parametrize(
    ("words", "game"),
    [
        ("knapsack --players 3 --items 9 --seed 4", games.random_knapsack(3, 9, seed=4)),
        ("lot-sizing --periods 3 --holding-cost 1", games.random_lot_sizing(2, 3, holding_cost=1)),
        ("kidney --pairs 12 --max-cycle 2", games.random_kidney_exchange(12, max_cycle=2)),
    ],
)
def test_generate_pipes_into_solve(cli, words, game):
    assert cli("solve -", stdin=cli(f"generate {words}").out) == (0, f"{ipgfast.solve(game)}\n", "")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "msgm", "search": "pns-python", "seed": 2, "threads": 1},
        {"method": "half"},
        {"eps": 30.0, "start": "optimistic", "backend": "highs"},
    ],
)
def test_options_reach_the_library(cli, options):
    expected = ipgfast.solve(ipgfast.read("game.json"), **options)
    ending = cli("solve game.json --json -o r.json", *[f"--{k}={v}" for k, v in options.items()])
    assert ending.code == (0 if expected.status == "equilibrium" else 1)
    assert ending.out == Path("r.json").read_text()
    saved = ipgfast.read_result("r.json")
    assert (str(saved), saved.stats.backends) == (str(expected), expected.stats.backends)


@pytest.mark.parametrize(
    "name", ["kidney-50-3-2009.txt", "knapsack-2-20-0.npy", "lot-sizing-2-10-1.npy"]
)
def test_the_published_samples_solve_and_verify(cli, name):
    path = shared_file(f"samples/{name}")
    assert cli("solve -o r.json", path).out.startswith("equilibrium: ")
    assert cli("verify", path, "r.json").code == 0


@pytest.mark.parametrize(
    "content",
    [
        POOL.encode("utf-8-sig"),
        POOL.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-16"),
        POOL.replace(" 1\n", " 1e0\n").encode() + b"-1 -1 -1",
        ("from;to;weight\n" + POOL[4:].replace(" ", ";")).encode(),
    ],
)
def test_a_file_that_was_saved_again_gives_the_same_result(cli, content):
    Path("pool.txt").write_text(POOL)
    clean = cli("solve pool.txt")
    Path("pool.txt").write_bytes(content)
    assert clean.code == 0
    assert cli("solve pool.txt") == clean


def test_owners_and_the_kidney_report(cli):
    out = cli("solve - --owners PT,ES,ES,ES --report", stdin=POOL).out
    assert "PT: payoff 0" in out and "ES: payoff 3" in out
    assert out.endswith("cycles:\n  1.0000  1 > 2 > 3\n")
    facts = json.loads(cli("info - --json --owners 4 --max-cycle 2", stdin=POOL).out)
    assert [player["variables"] for player in facts["players"]] == [1, 1, 0, 0]


def test_info(cli):
    mixed = Player([1, 1, 1], ub=[1, 5, 1], integrality=[1, 1, 0], A_ub=[[1, 1, 1]], b_ub=2)
    Game([mixed, Player([1], Q=[[1]], interactions={0: [1, 0, 0]}, name="B")], "duel").write("g")
    assert cli("info g").out.splitlines() == [
        "duel: a game of 2 players",
        "player 0: 3 variables (1 binary, 1 integer, 1 continuous), 1 constraint, linear payoff, "
        "0 opponents",
        "B: 1 variable (1 continuous), 0 constraints, quadratic payoff, 1 opponent",
    ]


def test_verify_trusts_nothing_that_a_result_says(cli):
    assert cli("solve game.json --max-iterations 1 -o r.json").code == 3
    lie = Path("r.json").read_text().replace("iteration_limit", "equilibrium")
    ending = cli("verify game.json -", stdin=lie)
    assert ending.code == 1
    assert ending.out.startswith("not an equilibrium\n") and "  better  x" in ending.out
    facts = json.loads(cli("verify game.json r.json --json").out)
    assert facts["is_equilibrium"] is False
    assert facts["regrets"] == pytest.approx(ipgfast.read_result("r.json").regrets)
    assert cli("verify game.json r.json --eps 1e9").code == 0
    assert cli("verify game.json r.json --time-limit 0 --backend highs").code == 3


def test_verify_exact(cli):
    ipgfast.games.bimatrix([[2, -1], [-1, 1]], [[-2, 1], [1, -1]]).write("pennies.json")
    assert cli("solve pennies.json -o r.json").code == 0
    ending = cli("verify pennies.json r.json --exact")
    assert ending.code == 0 and "proved" in ending.out and "payoff 1/5, regret 0," in ending.out
    facts = json.loads(cli("verify pennies.json r.json --exact --json").out)
    assert facts["is_finished"] and sorted(facts["probabilities"][0]) == ["2/5", "3/5"]
    ending = cli("verify pennies.json r.json --exact --time-limit 0")
    assert ending.code == 3 and "could not finish" in ending.out
    assert cli("solve game.json --max-iterations 1 -o r.json").code == 3
    ending = cli("verify game.json r.json --exact")
    assert ending.code == 1 and "  better  x" in ending.out


@pytest.mark.parametrize("limit", ["--max-iterations 2", "--time-limit 0"])
def test_a_limit_leaves_a_result_to_go_on_from(cli, limit):
    Path("game.partial.json").write_text("someone's work")
    ending = cli(f"solve game.json {limit}")
    assert ending.code == 3
    assert ending.err.endswith("--start game.partial-2.json\n")
    assert Path("game.partial.json").read_text() == "someone's work"
    assert cli("solve game.json --start game.partial-2.json").code == 0


@posix
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_leaves_a_result_to_go_on_from(cli, name, code):
    games.random_knapsack(3, 400, seed=5).write("hard.json")
    command = [*COMMAND, "solve", "hard.json", "--method", "sgm", "--search", "pns-python", "-vv"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        next(line for line in process.stderr if "iteration=3" in line)
        for _ in range(2):
            process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=30)
    assert process.returncode == code
    assert out.startswith("stopped: ") and "Traceback" not in err
    assert sum(map(len, ipgfast.read_result("hard.partial.json").sample)) >= 5
    assert cli("solve hard.json --start hard.partial.json --max-iterations 1").code == 3


@posix
def test_a_reader_that_leaves_causes_no_traceback():
    command = [*COMMAND, "generate", "knapsack", "--items", "9000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@pytest.mark.parametrize(
    ("family", "words", "picture", "start"),
    [
        ("knapsack", "r.json", "r.png", b"\x89PNG"),
        ("knapsack", "r.json --kind regret -o p.pdf", "p.pdf", b"%PDF"),
        ("lot-sizing", "g.json --player 1 r.json -o p.svg", "p.svg", b"<?xml"),
        ("kidney", "g.json r.json", "r.png", b"\x89PNG"),
    ],
)
def test_plot(cli, family, words, picture, start):
    pytest.importorskip("matplotlib")
    cli(f"generate {family} -o g.json")
    cli("solve g.json -o r.json")
    assert cli(f"plot {words}") == (0, f"{picture}\n", "")
    assert Path(picture).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "COMMAND"),
        ("solve", "GAME"),
        ("solve absent.json", "absent.json: cannot read"),
        ("solve cut.json", "cut.json: line"),
        ("solve -", "stdin: "),
        ("solve result.json", "result"),
        ("solve empty-set.json", "stuck"),
        ("solve game.json --method magic", "--method"),
        ("solve game.json --time 3", "--time"),
        ("solve game.json --eps nan", "--eps"),
        ("solve game.json --threads 0", "--threads"),
        ("solve game.json --start alnoe", "neither a file nor"),
        ("solve game.json --owners 3", "kidney graphs"),
        ("solve game.json --report", "kidney"),
        ("solve game.json --count 3", "--count does not apply"),
        ("solve game.json --concept social --method sgm", "--method does not apply"),
        ("solve game.json -o game.json", "overwrite an input"),
        ("solve game.json -o nowhere/r.json", "no folder nowhere"),
        ("solve game.json -o .", "folder"),
        ("solve game.json game.json -o r.json", "CSV"),
        ("solve game.json - ", "standard input"),
        ("solve game.json --workers 1 --concept social", "not a batch"),
        ("solve game.json --results game.json", "game.json"),
        ("verify game.json game.json", "game.json: "),
        ("verify empty-set.json result.json", "result.json: "),
        ("verify game.json result.json extra", "extra"),
        ("generate chess", "chess"),
        ("generate knapsack --count 2", "--output"),
        ("generate kidney --pairs 1", "countries"),
        ("plot a b c", "a game and its result"),
    ],
)
def test_a_mistake_gets_one_line(cli, words, cause):
    Path("cut.json").write_text(Path("game.json").read_text()[:300])
    Game([Player([1], A_ub=[[1]], b_ub=-1, ub=1, integrality=1, name="stuck")]).write(
        "empty-set.json"
    )
    ipgfast.solve(ipgfast.read("game.json")).write("result.json")
    code, out, err = cli(words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("ipgfast: error: ") and cause in err


def test_a_missing_extra_is_named(cli, monkeypatch):
    cli("solve game.json -o r.json")
    for module in ("matplotlib", "distributed"):
        monkeypatch.setitem(sys.modules, module, None)
    for words, extra in (("plot r.json", "plot"), ("solve game.json --scheduler unused", "dask")):
        ending = cli(words)
        assert ending.code == 4
        assert ending.err.endswith(f"pip install 'ipgfast[{extra}]'\n")
