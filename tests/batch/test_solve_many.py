import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, Player
from ipgfast.batch import process as worker
from ipgfast.batch import schedule
from tests.batch import trouble

GAMES = [ipgfast.games.random_knapsack(2, 40 - 3 * seed, seed=seed) for seed in range(6)]
THREE = ipgfast.games.random_knapsack(3, 5)
ONE_WORKER = {"threads": os.cpu_count()}  # each worker costs the test a start-up
ROOT = Path(__file__).parents[2]


def assert_as_serial(results, games=GAMES, **options):
    for game, result in zip(games, results, strict=True):
        serial = ipgfast.solve(game, **options)
        assert result.status == serial.status
        assert result.game is game
        assert not result.payoffs.flags.writeable
        for ours, theirs in zip(result.strategies, serial.strategies, strict=True):
            np.testing.assert_array_equal(ours.support, theirs.support)
            np.testing.assert_array_equal(ours.probabilities, theirs.probabilities)


def test_results_are_the_serial_ones_and_a_failure_keeps_its_place():
    empty = Game([Player([1], lb=1, ub=2, A_ub=[[1]], b_ub=0, name="stuck")])
    results = ipgfast.solve_many(iter([empty, *GAMES, "text"]), method="sgm", max_iterations=4)
    assert isinstance(results[0], ipgfast.InfeasiblePlayerError)
    assert "stuck" in str(results[0])
    assert isinstance(results[-1], ipgfast.InvalidGameError)
    assert_as_serial(results[1:-1], method="sgm", max_iterations=4)


def test_an_executor_is_used_and_left_running():
    seen = []
    with ThreadPoolExecutor(2) as executor:
        assert_as_serial(ipgfast.solve_many(GAMES, executor=executor, callback=seen.append))
        assert executor.submit(len, seen).result() >= len(GAMES)


def test_other_functions_keep_what_their_results_show():
    listed = [ipgfast.games.random_knapsack(2, 5, seed=seed, copies=1) for seed in (3, 4)]
    with ThreadPoolExecutor(1) as executor:
        many = partial(ipgfast.solve_many, listed, executor=executor)
        nearest = many(function=ipgfast.nearest_pure, relative=True)
        lists = many(function=ipgfast.pure_equilibria, objective="worst")
        for wrong in ({"function": print}, {"function": ipgfast.best_pure, "method": "sgm"}):
            with pytest.raises(ipgfast.InvalidGameError, match=r"function must|unknown option"):
                many(**wrong)
    for game, result, results in zip(listed, nearest, lists, strict=True):
        assert str(result) == str(ipgfast.nearest_pure(game, relative=True))
        assert list(map(str, results)) == list(map(str, ipgfast.pure_equilibria(game, "worst")))
        assert all(own.game is game for own in [result, *results])


def test_no_games():
    assert ipgfast.solve_many([]) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"metod": "sgm"}, "unknown option 'metod'"),
        ({"method": "magic"}, "unknown method 'magic'"),
        ({"time_limit": -1}, "time_limit"),
        ({"threads": 0}, "threads"),
        ({"executor": 4}, "executor"),
    ],
)
def test_a_bad_option_is_refused_at_once(options, cause):
    with pytest.raises(ipgfast.InvalidGameError, match=cause):
        ipgfast.solve_many(GAMES, **options)


@pytest.mark.parametrize(
    ("arguments", "shares"),
    [
        ((100, None, None, True), (8, 1)),
        ((2, None, None, True), (2, 4)),
        ((100, None, 4, True), (2, 4)),
        ((100, 3, None, True), (3, 2)),
        ((2, None, None, False), (2, 1)),
    ],
)
def test_cores_are_shared_out(monkeypatch, arguments, shares):
    monkeypatch.setattr(schedule, "available_cores", lambda: 8)
    assert schedule.share_cores(*arguments) == shares


def test_a_lost_worker_is_replaced(tmp_path):
    callback = partial(trouble.die_once, tmp_path / "died")
    results = ipgfast.solve_many(GAMES, callback=callback, **ONE_WORKER)
    assert (tmp_path / "died").exists()
    assert_as_serial(results)


def test_a_game_that_kills_every_worker_fails_alone():
    results = ipgfast.solve_many(
        [THREE, *GAMES], callback=trouble.die_with_three_players, **ONE_WORKER
    )
    assert isinstance(results[0], ipgfast.SolverError)
    assert "exit code 9" in str(results[0])
    assert_as_serial(results[1:])


def test_a_broken_executor_is_taken_over(tmp_path):
    callback = partial(trouble.die_once, tmp_path / "died")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_as_serial(
            ipgfast.solve_many(GAMES, executor=executor, callback=callback, **ONE_WORKER)
        )
    assert (tmp_path / "died").exists()


def test_output_and_odd_errors_of_workers_do_no_harm():
    results = ipgfast.solve_many([THREE, *GAMES], callback=trouble.print_and_raise, **ONE_WORKER)
    assert "Awkward: this and that" in str(results[0])
    assert_as_serial(results[1:])


def test_a_game_that_cannot_be_pickled_is_solved_here(monkeypatch):
    monkeypatch.setattr(worker, "find_spec", lambda name: None)
    game = Game([CustomPlayer(1, own=lambda x: -((x[0] - 2) ** 2), strategies=[[1], [2], [3]])])
    assert ipgfast.solve_many([game])[0].strategies[0].mean == [2]


@pytest.mark.parametrize("prelude", ["", "import sys; sys.modules['cloudpickle'] = None"])
def test_a_script_needs_no_main_guard(tmp_path, prelude):
    script = tmp_path / "script.py"
    script.write_text(f"""{prelude}
import ipgfast
print("once")
def own(x):
    return x[0]
game = ipgfast.Game([ipgfast.CustomPlayer(1, own=own, strategies=[[1], [7]])])
print(ipgfast.solve_many([game])[0].welfare)
""")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (run.stdout.split(), run.stderr) == (["once", "7.0"], "")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_busy_workers_end_with_their_parent(tmp_path, name):
    code = f"""
import functools, signal, ipgfast
from tests.batch import trouble
signal.signal(signal.SIGINT, signal.default_int_handler)
hang = functools.partial(trouble.report_and_hang, {str(tmp_path)!r})
try:
    ipgfast.solve_many([ipgfast.games.random_knapsack(2, 5)], callback=hang)
except KeyboardInterrupt as interrupt:
    print(interrupt.result)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, **pipes) as parent:
        trouble.wait_until(lambda: any(tmp_path.glob("*.pid")))
        parent.send_signal(getattr(signal, name))
        # The workers share the parent's standard error, which ends only when they all have.
        out, err = parent.communicate(timeout=30)
    assert (out, err) == ("[None]\n" if name == "SIGINT" else "", "")


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    callback = partial(trouble.die_once, tmp_path / "died")
    with trouble.dask_client(n_workers=2) as client:
        with pytest.raises(ipgfast.InvalidGameError, match="get_executor"):
            ipgfast.solve_many(GAMES, executor=client)
        games = [*GAMES, GAMES[0], None]
        results = ipgfast.solve_many(games, executor=client.get_executor(), callback=callback)
    assert (tmp_path / "died").exists()
    assert isinstance(results.pop(), ipgfast.InvalidGameError)
    assert_as_serial(results, games[:-1])
