"""Solves stop when they are told to, and run wherever users put them."""

import _thread
import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ipgfast import Player
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread, _Worker
from tests.mip.programs import SOLVERS, market_split, mixed_player, need, responder

every_solver = pytest.mark.parametrize("backend", SOLVERS)


def wait_for_solvers():
    """The programs here would run for hours, so a thread that ends has been stopped."""
    for thread in threading.enumerate():
        if thread.name == "ipgfast-solver":
            thread.join(60)
            assert not thread.is_alive()


def answer(backend, seed):
    player = mixed_player(seed, "milp" if backend == "highs" else "miqp")
    return responder(player, backend).maximize(player.c).strategy.tolist()


@every_solver
def test_time_limit_keeps_the_incumbent_and_the_responder(backend):
    player, deadline = market_split(), Deadline(0)
    solver = responder(player, backend, deadline)
    with pytest.raises(TimeLimitReached) as caught:
        solver.maximize(player.c)
    assert caught.value.incumbent is None
    deadline.extend(1e6)
    early = solver.maximize(player.c, target=100)
    deadline.extend(0.1 - deadline.remaining())
    with pytest.raises(TimeLimitReached) as caught:
        solver.maximize(player.c)
    assert player.c @ caught.value.incumbent >= early.value
    assert (player.A_ub @ caught.value.incumbent <= player.b_ub).all()
    deadline.extend(1e6)
    assert solver.maximize(-player.c)[1:] == (0, True)


@every_solver
@pytest.mark.parametrize("error", [TimeLimitReached, KeyboardInterrupt])
def test_cancel_and_ctrl_c_stop_the_solver(backend, error):
    player, deadline = market_split(), Deadline()
    solver = responder(player, backend, deadline)
    stop = deadline.cancel if error is TimeLimitReached else _thread.interrupt_main
    with pytest.raises(error):
        threading.Timer(0.2, stop).start()
        solver.maximize(player.c)
    wait_for_solvers()


def test_a_job_that_will_not_stop_is_left_behind():
    worker, release, order = SolverThread(Deadline(0.05)), threading.Event(), []
    with pytest.raises(TimeLimitReached):
        worker.run(lambda: (release.wait(60), time.sleep(0.05), order.append("first")))
    release.set()
    worker.deadline.extend(1e6)
    worker.run(lambda: order.append("second"))
    assert order == ["first", "second"]


@every_solver
def test_threads_give_the_serial_answers(backend):
    need(backend)
    serial = [answer(backend, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, [backend] * 4, range(4))) == serial


@every_solver
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_gives_the_same_answer(backend):
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this platform does not fork")
    expected = answer(backend, 0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(answer, (backend, 0)).get(120) == expected


def test_scip_outlasts_many_threads():
    """Its nonlinear solvers keep a table for 64 threads, and every solve here has a new one."""
    player = Player([1, 1], ub=2, A_ub=[1, 1], b_ub=3, Q=[[1, -1], [-1, 0]])
    solver = responder(player, "scip")
    values = set()
    for _ in range(70):
        _Worker.dismiss_waiting()
        values.add(round(solver.maximize(player.c).value, 9))
    assert len(values) == 1


def test_a_thread_serves_many_jobs_and_then_ends(monkeypatch):
    _Worker.dismiss_waiting()
    with monkeypatch.context() as patch:
        patch.setattr("ipgfast.runtime.solver_thread._LINGER_SECONDS", 60)
        threads = {SolverThread(Deadline()).run(threading.current_thread) for _ in range(20)}
    assert threads == {SolverThread(Deadline()).run(threading.current_thread)}
    _Worker.dismiss_waiting()
    SolverThread(Deadline()).run(int)
    wait_for_solvers()


def test_no_job_is_lost_as_a_thread_ends(monkeypatch):
    monkeypatch.setattr("ipgfast.runtime.solver_thread._LINGER_SECONDS", 1e-5)
    outer, inner = SolverThread(Deadline(60)), SolverThread(Deadline(60))
    assert sum(outer.run(lambda: inner.run(lambda: 1)) for _ in range(300)) == 300


def test_highs_with_other_thread_settings_before_and_after():
    script = """if True:
        import highspy, ipgfast, scipy.optimize
        def users_own():
            highs = highspy.Highs()
            highs.silent()
            highs.setOptionValue("threads", 3)
            highs.maximize(highs.addIntegral(ub=2))
            assert highs.getObjectiveValue() == 2
        users_own()
        scipy.optimize.milp([1], integrality=1)
        player = ipgfast.Player([3, 2], A_ub=[[2, 2], [3, 1]], b_ub=5, integrality=1)
        assert ipgfast.solve(ipgfast.Game([player]), backend="highs").welfare == 5
        users_own()
    """
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
