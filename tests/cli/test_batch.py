import csv
import io
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import ipgfast
from ipgfast.batch import schedule
from ipgfast.cli.journal import Journal
from tests.batch import trouble

BATCH = "solve games -o table.csv"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, locks and any file name")


@pytest.fixture(autouse=True)
def folder(cli):
    cli("generate knapsack --items 30 --count 4 -o games")


@pytest.fixture
def threads(monkeypatch):
    """Threads stand in for the worker processes, where a test is about the CSV alone."""
    monkeypatch.setattr(schedule, "LocalPool", lambda workers, _: ThreadPoolExecutor(workers))


def table(name="table.csv"):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_complete(rows):
    assert sorted(row["file"] for row in rows) == sorted(map(str, Path("games").iterdir()))
    for row in rows:
        serial = ipgfast.solve(ipgfast.read(row["file"]))
        assert row["status"] == "equilibrium"
        assert json.loads(row["payoffs"]) == serial.payoffs.tolist()
        assert float(row["welfare"]) == serial.welfare


def test_a_batch_of_lists_and_of_nearest_profiles(cli, threads):
    ipgfast.games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]]).write("stag.json")
    ipgfast.games.bimatrix([[3, 0], [0, 1]], [[0, 2], [4, 0]]).write("none.json")
    batch = "solve stag.json none.json -o table.csv --results kept --workers 1 --concept"
    for words in ("all-pure", "all-pure --count 1", "nearest-pure"):
        assert cli(f"{batch} {words}").code == 1
        assert cli(f"{batch} {words}").out.endswith("(2 done earlier)\n")
    cells = [[row[key] for key in ("status", "bound", "equilibria")] for row in table()]
    assert sorted(cells) == [
        ["equilibrium", "0.0", ""],
        ["equilibrium", "8.0", "1"],
        ["equilibrium", "8.0", "2"],
        ["least_regret", "1.0", ""],
        *[["no_pure_equilibrium", "", "0"]] * 2,
    ]
    (folder,) = (row["result"] for row in table() if row["equilibria"] == "2")
    assert [ipgfast.read_result(f"{folder}/{n}.json").welfare for n in (1, 2)] == [8, 4]


def test_a_table_of_the_first_release_gains_the_new_columns(cli, threads):
    cli(BATCH)
    whole = Path("table.csv").read_text()
    Path("table.csv").write_text(whole.replace(",bound,equilibria", "").replace(",,\n", "\n"))
    assert cli(BATCH).out.endswith("(4 done earlier)\n")
    assert Path("table.csv").read_text() == whole


def test_a_bad_file_fails_alone_and_is_tried_again(cli):
    Path("games/late.json").write_text("{")
    code, out, err = cli(f"{BATCH} --workers 1 --results kept")
    assert (code, out) == (2, "5 of 5 games: 4 equilibrium, 1 error\n")
    assert err.count("\n") == 1 and err.count("late.json") == 1
    first = table()
    assert "line 1" in first[-1]["error"]
    assert cli("verify", first[0]["file"], first[0]["result"]).code == 0
    shutil.copy("game.json", "games/late.json")
    assert cli(f"{BATCH} --results kept") == (
        0,
        "5 of 5 games: 5 equilibrium (4 done earlier)\n",
        "",
    )
    assert table()[:4] == first[:4]
    assert_complete(table())


def test_rows_go_to_standard_output_without_a_file(cli, threads):
    assert_complete(list(csv.DictReader(io.StringIO(cli("solve games").out))))
    lines = cli("solve games --json game.json ./game.json").out.splitlines()
    assert [json.loads(line)["status"] for line in lines] == ["equilibrium"] * 5


def test_a_file_cut_at_any_point_resumes(cli, threads):
    cli(BATCH)
    whole = Path("table.csv").read_bytes()
    ends = [i for i, byte in enumerate(whole) if byte == ord("\n")]
    for cut in {*range(0, len(whole), 101), *ends, *(end + 1 for end in ends)}:
        Path("table.csv").write_bytes(whole[:cut])
        assert cli(BATCH).code == 0
        assert Path("table.csv").read_bytes().startswith(whole[: whole.rfind(b"\n", 0, cut) + 1])
        assert_complete(table())


@posix
def test_a_killed_batch_resumes_with_nothing_lost_or_doubled(cli):
    cli("generate knapsack --items 60 --count 40 -o games")
    command = [sys.executable, "-m", "ipgfast", *BATCH.split(), "--workers", "1", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        announced = [json.loads(process.stdout.readline())["job"] for _ in range(3)]
        process.kill()
        # The worker shares this standard error, which ends only when the worker has too.
        assert process.communicate(timeout=30)[1] == b""
    survivors = table()[:3]
    assert [row["job"] for row in survivors] == announced
    assert cli(f"{BATCH} --workers 1").code == 0
    assert table()[:3] == survivors
    assert_complete(table())


def test_what_a_rerun_does_again(cli, threads, monkeypatch):
    assert cli(f"{BATCH} --max-iterations 1").code == 3
    limited = table()
    assert cli(f"{BATCH} --max-iterations 1 --threads 1").code == 3
    assert table() == limited
    assert cli(BATCH).code == 0
    assert_complete(table())

    shutil.copy("game.json", table()[0]["file"])
    assert cli(BATCH).out.endswith("(3 done earlier)\n")
    assert_complete(table())

    done = table()
    with monkeypatch.context() as patch:
        patch.chdir("games")
        assert cli("solve . -o ../table.csv --time-limit 99").out.endswith("(4 done earlier)\n")
    cli(f"{BATCH} --method sgm")
    assert table()[:4] == done
    assert [row["options"] for row in table()[4:]] == ["concept=nash method=sgm"] * 4


def test_a_csv_among_the_games_is_not_one_of_them(cli, threads):
    for _ in range(2):
        assert cli("solve games -o games/table.csv").code == 0
    assert len(table("games/table.csv")) == 4


@posix
def test_names_stay_text(cli, threads):
    names = ["=1+1", "@SUM(A1)", " +x", 'a,"b";=c', "two\nlines", "é\u2028"]
    for name in names:
        shutil.copy("game.json", name)
    for _ in range(2):
        assert cli("solve -o table.csv --workers 1", *names).code == 0
    shown = ["'=1+1", "'@SUM(A1)", "' +x", 'a,"b";=c', "two\\nlines", "é\\u2028"]
    assert [row["file"] for row in table()] == shown
    assert len(Path("table.csv").read_text("utf-8").splitlines()) == 1 + len(names)


@pytest.mark.parametrize("content", ["my,data\n1,2\n", "one line", "\n\nlater"])
def test_another_file_is_never_overwritten(cli, content):
    Path("table.csv").write_text(content)
    ending = cli(BATCH)
    assert ending.code == 2 and "not the CSV of a batch" in ending.err
    assert Path("table.csv").read_text() == content


def test_a_csv_that_was_saved_again_resumes_and_a_damaged_one_names_the_line(cli, threads):
    cli(BATCH)
    text = Path("table.csv").read_text()
    Path("table.csv").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert cli(BATCH).out.endswith("(4 done earlier)\n")
    Path("table.csv").write_text(text.replace(",equilibrium,", ",", 1))
    assert "line 2" in cli(BATCH).err


@posix
def test_two_batches_cannot_share_a_file(cli):
    with closing(Journal(Path("table.csv"), lambda row: True)):
        assert "another batch" in cli(BATCH).err


def test_a_dask_cluster(cli):
    with trouble.dask_client(n_workers=1) as client:
        ending = cli("solve games absent.json -o table.csv --scheduler", client.scheduler.address)
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) == 4
    assert ending.code == 2 and "absent.json" in ending.err
    assert_complete([row for row in table() if row["status"] != "error"])
