import io
import subprocess
import sys
import time

import pytest

import ipgfast
from ipgfast.runtime import progress

GAME = ipgfast.games.random_knapsack(2, 40, seed=3)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.01)


def wait_for(text, stream):
    give_up = time.monotonic() + 20
    while text not in stream.getvalue() and time.monotonic() < give_up:
        time.sleep(0.01)


def test_a_terminal_shows_the_line_in_the_middle_of_a_round(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    result = ipgfast.solve(GAME, callback=lambda r: wait_for(f"round {r.iteration},", terminal))
    second = result.history[1]
    assert f"round 2, sample 2 x 2, regret {second.regret:.3g}" in terminal.getvalue()
    assert terminal.getvalue().endswith("\x1b[2K")  # the line is erased


@pytest.mark.parametrize(("stream", "wanted"), [(io.StringIO, None), (Terminal, False)])
def test_nothing_is_shown_when_piped_or_refused(monkeypatch, stream, wanted):
    monkeypatch.setattr(sys, "stderr", stream := stream())
    ipgfast.solve(GAME, progress=wanted, callback=lambda _: time.sleep(0.03))
    assert stream.getvalue() == ""


def test_asking_for_progress_in_a_pipe_gives_plain_lines(capsys):
    result = ipgfast.solve(GAME, progress=True)
    out, err = capsys.readouterr()
    assert f"round {result.stats.iterations}, sample" in err.splitlines()[-1]
    assert not out and "\x1b" not in err and "\r" not in err


def test_a_closed_or_absent_stream_loses_no_result(monkeypatch):
    closed = io.StringIO()
    closed.close()
    for stream, wanted in ((closed, True), (closed, None), (None, None)):
        monkeypatch.setattr(sys, "stderr", stream)
        assert ipgfast.solve(GAME, progress=wanted).status == "equilibrium"


def test_two_runs_share_one_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    first, second = progress.Progress(None), progress.Progress(None)
    first.update("first")
    second.update("second")
    wait_for("first", terminal)
    assert "second" not in terminal.getvalue()
    first.close()
    wait_for("second", terminal)
    second.close()
    assert "second" in terminal.getvalue()


def test_rich_is_not_loaded_unless_a_line_is_shown():
    code = (
        "import sys, ipgfast; print(ipgfast.solve(ipgfast.games.random_knapsack(2, 9)));"
        "assert 'rich' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_an_iterator_that_waits_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    equilibria = ipgfast.pure_equilibria(ipgfast.games.bimatrix([[1, 0], [0, 1]], [[1, 0], [0, 1]]))
    assert not progress._board._runs
    next(equilibria)
    assert not progress._board._runs
