"""Threads and worker processes give exactly the answers of a serial run."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import ipgfast
from tests.stress.workloads import BACKENDS, WORKLOADS, answer

NAMES = list(WORKLOADS)


@pytest.fixture(scope="module", params=["+".join(BACKENDS)])  # a test's name shows its solvers
def serial():
    return list(map(answer, NAMES))


@pytest.fixture
def eager_switching():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("eager_switching")
def test_threads(serial):
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(answer, [name for name in NAMES for _ in range(3)]))
    assert found == [expected for expected in serial for _ in range(3)]


@pytest.mark.usefixtures("eager_switching")
@pytest.mark.parametrize(
    "game",
    [
        ipgfast.games.random_knapsack(3, 40, seed=4),
        ipgfast.games.random_lot_sizing(3, 20),
        ipgfast.games.random_kidney_exchange(60),
    ],
    ids=["knapsack", "lot-sizing", "kidney"],
)
def test_threads_may_share_a_game(game):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(ipgfast.solve, [game] * 8))
    expected = ipgfast.solve(game).payoffs.tolist()
    assert [result.payoffs.tolist() for result in found] == [expected] * 8


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"] if sys.platform == "linux" else ["spawn"])
def test_workers_that_start_after_every_solver_has_run(serial, method):
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        assert list(pool.map(answer, NAMES)) == serial


_USERS_HIGHS = """
import multiprocessing, sys
import highspy, scipy.optimize
import ipgfast
from tests.stress.workloads import answer

def users_own():
    if sys.argv[1] == "scipy":
        assert scipy.optimize.milp([-1, -2], integrality=1, bounds=(0, 1)).success
        assert scipy.optimize.linprog([-1], bounds=(0, 1)).success
        return
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", int(sys.argv[1]))
    x, y = highs.addBinary(), highs.addBinary()
    highs.addConstr(3 * x + 2 * y <= 4)
    highs.maximize(x + y)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

def ours():
    # Where all payoffs tie, only an LP can decide the full support.
    tied = ipgfast.games.bimatrix([[0, 0], [0, 0]], [[0, 0], [0, 0]])
    full = {"method": "direct", "subroutines": ipgfast.Subroutines(sort_sizes=lambda *_: [(2, 2)])}
    searches = ["pns", "pns-python"] if sys.argv[2] == "before" else ["pns"]
    results = [ipgfast.solve(tied, search=search, **full) for search in searches]
    assert all(result.stats.lp_solves for result in results)
    return [answer("highs"), answer("correlated"), *(list(r.payoffs) for r in results)]

def in_a_fork():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(ours).get(120)

expected = in_a_fork() if sys.argv[2] == "before" else ours()
users_own()
assert ours() == expected
assert in_a_fork() == expected
users_own()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.parametrize(
    ("user", "when"),
    [("scipy", "before"), ("3", "before"), ("3", "after")],
)
def test_beside_the_users_own_highs(user, when):
    """HiGHS fixes its number of threads at the first run, and fails runs that ask for another."""
    command = [sys.executable, "-c", _USERS_HIGHS, user, when]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
