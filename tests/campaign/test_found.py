"""The kinds of game on which the campaign has found a fault."""

import numpy as np
import pyscipopt
import pytest

import ipgfast
from ipgfast import Game, Player
from ipgfast.mip.engine import Ending, Task
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.solver_thread import SolverThread


@pytest.fixture(params=["highs", "scip", "gurobi"])
def backend(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def test_scip_is_never_asked_for_variables_that_it_may_be_freeing(monkeypatch):
    """PySCIPOpt keeps a pointer to each, and reading one after the next solve can crash."""
    asked = []

    class Watched(pyscipopt.Model):
        def getTransformedVar(self, variable):
            asked.append(variable)
            return super().getTransformedVar(variable)

    monkeypatch.setattr(pyscipopt, "Model", Watched)
    game = ipgfast.games.bimatrix(np.diag([1, 2, 3, 4]), np.diag([1, 2, 3, 4]))
    welfares = [result.welfare for result in ipgfast.pure_equilibria(game, backend="scip")]
    assert welfares == [8, 6, 4, 2]
    assert not asked


@pytest.mark.parametrize("calls", range(1, 7))
def test_scip_can_be_stopped_in_any_stage(calls, capfd):
    """The hint is checked once more while the search is set up, when SCIP takes no interrupt."""
    rng = np.random.default_rng(0)
    player = Player(np.zeros(12), A_ub=rng.integers(1, 30, (3, 12)), b_ub=70, ub=1, integrality=1)
    program, worker, stages = Program.of(player, "player"), SolverThread(Deadline()), []
    engine = Solvers("scip", Deadline()).engine("scip", program, worker)
    task = Task(rng.uniform(1, 2, 12), 1.0, (program.lb, program.ub), hint=np.zeros(12))

    def separate(point, integral):
        stages.append(engine._model.getStage())
        if len(stages) == calls:
            raise LookupError

    with pytest.raises(LookupError):
        engine.solve_lazily(task, separate)
    assert engine.solve_lazily(task, lambda point, integral: None).ending is Ending.OPTIMAL
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("offset", [1e9, -1e9, 1e12, -1e12])
def test_a_large_common_offset_hides_no_gain_from_a_solver(backend, offset):
    rng = np.random.default_rng(0)
    for _ in range(6):
        gains = rng.permutation(5) * 0.75
        chooser = Player(offset + gains, A_eq=np.ones((1, 5)), b_eq=1, ub=1, integrality=1)
        second_best = np.eye(5)[gains.argsort()[-2]]
        found = ipgfast.verify(Game([chooser]), [second_best], eps=0, backend=backend)
        assert found.regrets[0] == 0.75 and not found.is_equilibrium


def test_a_row_broken_by_less_than_a_solver_sees_is_mended_among_many_variables(backend):
    weights = np.concatenate([[10**9 + 4, 10**9 + 3, -(10**9) - 1, 10**9 + 7], np.zeros(16)])
    values = np.concatenate([[5, 1, -1, 7], np.ones(16)])
    player = Player(values, A_ub=[weights], b_ub=2, ub=1, integrality=1)
    result = ipgfast.solve(Game([player]), backend=backend)
    assert result.status == "equilibrium" and result.welfare == 16


def test_a_concave_optimum_at_the_origin_may_lie_on_a_row(backend):
    Q = [[2, 2, -1], [2, 3, -1], [-1, -1, 1]]
    player = Player(np.zeros(3), A_ub=[[-1, 3, -2]], b_ub=0, lb=-1, ub=[3, 2, 2], Q=Q)
    dust = np.array([3.5, -1.1, 6.3])
    for size in (1e-12, 1e-32, 1e-100):
        for order in ([0, 1, 2], [2, 0, 1]):
            start = abs(dust[order]) * [3, -1, 1] * size
            found = ipgfast.verify(Game([player]), [start], backend=backend)
            assert found.is_equilibrium and found.regrets[0] < 1e-20


def test_correlated_start_all_includes_kidney_strategies_that_are_not_maximal():
    game = ipgfast.games.kidney_exchange([(0, 1), (1, 0)], [0, 1])
    assert ipgfast.solve_correlated(game, objective="worst", start="all").welfare == 0


@pytest.mark.parametrize(("players", "size"), [(2, 150), (3, 60)])
def test_degenerate_zero_sum_games_need_few_pivots(players, size):
    rng, payoffs = np.random.default_rng(0), {}
    for p in range(players):
        for k in range(p):
            payoffs[p, k] = rng.integers(-1, 2, (size, size))
            payoffs[k, p] = -payoffs[p, k].T
    result = ipgfast.solve(ipgfast.games.polymatrix(payoffs))
    assert result.status == "equilibrium"
    assert result.stats.pivots < 50 * players * size
