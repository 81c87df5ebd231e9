"""One suite for all three back ends."""

import sys

import numpy as np
import pytest
from scipy import sparse

from ipgfast import (
    Game,
    InfeasiblePlayerError,
    Player,
    SolverError,
    UnboundedPayoffError,
    solve,
    verify,
)
from ipgfast.mip.engine import LicenceError
from ipgfast.mip.transform.curvature import square_root
from tests import brute
from tests.mip.programs import (
    SOLVERS,
    lot_sizer,
    market_split,
    mixed_optimum,
    mixed_player,
    responder,
)

every_solver = pytest.mark.parametrize("backend", SOLVERS)
quadratic_solvers = pytest.mark.parametrize("backend", ["gurobi", "scip"])
SCALES = (1, 1e-8, 1e12)


def best(player, backend):
    return responder(player, backend).maximize(player.c)


@pytest.fixture
def without_gurobi(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)


@every_solver
@pytest.mark.parametrize("kind", ["binary", "general", "binary quadratic", "quadratic"])
def test_integer_programs_match_brute_force(backend, kind):
    if (backend, kind) == ("highs", "quadratic"):
        pytest.skip("HiGHS refuses these")
    for seed in range(4):
        scale, rng = SCALES[seed % 3], np.random.default_rng(seed)
        options = {"general": "binary" not in kind, "quadratic": "quadratic" in kind}
        game = brute.random_game(seed, 1, 5, scales=[scale], **options)
        player = game.players[0]
        solver, points = responder(player, backend), brute.strategies(player)
        for noise in (0, 1e-8, 1):  # one model answers them all
            shift = rng.normal(size=player.size) * noise * scale
            values = brute.payoffs_against(game, 0, points, []) + points @ shift
            x, value, proven = solver.maximize(player.c + shift)
            (row,) = (points == x).all(axis=1).nonzero()[0]
            assert proven
            assert value == pytest.approx(values[row], abs=1e-13 * scale)
            assert value == pytest.approx(values.max(), abs=1e-10 * scale)


@every_solver
@pytest.mark.parametrize("kind", ["milp", "big-m", "qp", "miqp", "indefinite"])
def test_mixed_programs_match_active_set_enumeration(backend, kind):
    if backend == "highs" and kind in ("miqp", "indefinite"):
        pytest.skip("HiGHS refuses these")
    for seed in range(4):
        scale = SCALES[seed % 3]
        player = mixed_player(seed, kind, scale)
        x, value, _ = best(player, backend)
        assert value / scale == pytest.approx(mixed_optimum(mixed_player(seed, kind)), abs=1e-10)
        assert (player.A_ub @ x <= player.b_ub + 1e-10 * abs(player.A_ub) @ abs(x)).all()


@quadratic_solvers
@pytest.mark.parametrize("big_m", [400, 1e7, 1e9])
def test_lot_sizing_matches_its_dynamic_programme(backend, big_m):
    for seed in range(2):
        player, optimum = lot_sizer(seed, 20 if big_m < 1e9 else 12, big_m)
        x, value, _ = best(player, backend)
        setups, production = x.reshape(4, -1)[:2]
        assert value == pytest.approx(optimum, rel=1e-12)
        assert not production[setups == 0].any()


def test_lot_sizing_game_of_bare_matrices_solves_without_gurobi(without_gurobi):
    game = Game([lot_sizer(p, 10, 300, [1 - p])[0] for p in range(2)])
    for backend, name in (("auto", "concave"), ("scip", "scip")):
        result = solve(game, eps=1e-6, backend=backend)
        assert result.status == "equilibrium"
        assert result.stats.backends == (name, name)
        assert verify(game, result, eps=1e-6, backend="scip")


@every_solver
def test_a_huge_penalty_does_not_hide_small_gains(backend):
    player = Player(
        [-1e13, 3e-3, 2e-3, 2e-3],
        A_ub=[[1, 3, 2, 2], [0, 1, 1, 1]],
        b_ub=[4, 3],
        ub=1,
        integrality=1,
    )
    assert best(player, backend).strategy.tolist() == [0, 0, 1, 1]


@every_solver
def test_an_optimum_that_needs_the_integrality_tolerance_is_not_certified(backend):
    # A setup of 1e-10 would allow full production for nothing.
    rows = [[1, -1e11, 0, 0], [0, 0, 1, -1e11], [1, 0, 1, 0]]
    player = Player(
        [2, -15, 1, -3], A_ub=rows, b_ub=[0, 0, 10], ub=[None, 1, None, 1], integrality=[0, 1, 0, 1]
    )
    assert best(player, backend).strategy.tolist() == [0, 0, 10, 1]


@every_solver
def test_whole_rows_are_met_exactly(backend):
    player = Player([5, 4, 3], A_ub=[10**9 + 1, 10**9, 10**9], b_ub=2 * 10**9, ub=1, integrality=1)
    assert best(player, backend).strategy.tolist() == [0, 1, 1]


@every_solver
def test_decimal_and_tiny_data(backend):
    assert best(Player([1, 1], A_ub=[0.1, 0.2], b_ub=0.3, ub=1, integrality=1), backend).value == 2
    tiny = Player([1, 1], A_ub=[2e-12, 2e-12], b_ub=3e-12, ub=1, integrality=1)
    assert best(tiny, backend).value == 1
    narrow = Player([3e10, 2e10], A_ub=[[1, 1], [2, 1]], b_ub=[2e-10, 3e-10])
    assert best(narrow, backend).value == pytest.approx(5, rel=1e-12)


@every_solver
def test_degenerate_shapes(backend):
    assert best(Player([]), backend).strategy.shape == (0,)
    assert best(Player([2, -1], lb=-3, ub=4.5, integrality=1), backend).value == 11
    assert best(Player([0, 0], lb=None), backend).value == 0
    free = Player([1, 1], A_eq=[1, -1], b_eq=3, lb=None, Q=[[2, 0], [0, 0]])
    assert best(free, backend).strategy == pytest.approx([1, -2], abs=1e-12)
    far = Player([1e9], Q=[[1]])
    assert best(far, backend).strategy == pytest.approx([1e9], rel=1e-12)


@quadratic_solvers
def test_integers_without_bounds(backend):
    player = Player([1e4 + 0.3, -7.6], lb=None, Q=np.eye(2), integrality=1)
    assert best(player, backend).strategy.tolist() == [1e4, -8]


@every_solver
@pytest.mark.parametrize(
    "player",
    [
        Player([], A_ub=np.zeros((1, 0)), b_ub=-1),
        Player([1], lb=0.2, ub=0.8, integrality=1),
        Player([1, 1], A_eq=[2, 2], b_eq=3, ub=5, integrality=1),
        Player([1, 0, 0], A_eq=[0, 2, 2], b_eq=3, integrality=[0, 1, 1]),  # a ray, but no point
        Player([1, 0], A_ub=[0, 1], b_ub=-1),
        Player([1], A_ub=[1], b_ub=-1, Q=[[1]]),
    ],
)
def test_infeasible(backend, player):
    with pytest.raises(InfeasiblePlayerError, match="Ann"):
        best(player, backend)


@every_solver
@pytest.mark.parametrize(
    "player",
    [
        Player([1e-9, 0], A_ub=[-1, 1], b_ub=1),
        Player([1, 1], A_ub=[1, -1], b_ub=1, integrality=1),
        Player([1e6, 1e-9], ub=[1, None], integrality=[1, 0]),
        Player([1, 1], lb=None, Q=[[1, -1], [-1, 1]]),
    ],
)
def test_unbounded(backend, player):
    with pytest.raises(UnboundedPayoffError, match="Ann"):
        best(player, backend)


@quadratic_solvers
@pytest.mark.parametrize(
    "player",
    [
        Player([-5], Q=[[-1]]),
        Player([-5], Q=[[-1]], integrality=1),
        Player([0, -1], ub=[2, None], Q=[[0, -1], [-1, 0]]),
        Player([1, 1], Q=[[1, 0], [0, 0]], integrality=[0, 1]),
    ],
)
def test_unbounded_quadratics(backend, player):
    with pytest.raises(UnboundedPayoffError, match="Ann"):
        best(player, backend)


@every_solver
@pytest.mark.parametrize("waste", [1e12, 1e14, 4e16, 1e25])
def test_a_wasteful_start_is_no_sign_of_an_unbounded_payoff(backend, waste):
    player = Player([6, -1], A_ub=[[1, -1]], b_ub=0, Q=np.diag([1, 0]))
    answer = responder(player, backend).maximize(player.c, hint=np.array([1, waste]))
    assert answer.strategy == pytest.approx([5, 5], rel=1e-12)


@every_solver
def test_a_target_stops_at_an_early_incumbent(backend):
    player = market_split()
    target = 0.9 * player.b_ub.sum()
    x, value, proven = responder(player, backend).maximize(player.c, target)
    assert not proven
    assert target < value == player.c @ x
    assert (player.A_ub @ x <= player.b_ub).all()


@every_solver
def test_a_target_that_is_only_met_is_no_reason_to_stop(backend):
    player = Player([3, 2, 2], A_ub=[[3, 2, 2], [1, 1, 1]], b_ub=[4, 2], ub=1, integrality=1)
    solver = responder(player, backend)
    assert solver.maximize(player.c, 3, hint=np.array([1.0, 0, 0])).value == 4
    assert solver.maximize(player.c, 4)[1:] == (4, True)
    assert solver.maximize(player.c, hint=np.ones(3)).value == 4  # an infeasible hint is ignored


@every_solver
def test_nothing_is_printed(backend, capfd):
    best(mixed_player(1, "qp"), backend)
    best(mixed_player(1, "big-m"), backend)
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def without_kernels(monkeypatch):
    monkeypatch.setattr("ipgfast.mip.concave.responder.concave_responder", lambda *given: None)


@pytest.mark.parametrize("kind", ["miqp", "indefinite"])
def test_highs_names_a_solver_that_takes_what_it_cannot(kind, without_gurobi, without_kernels):
    player = mixed_player(0, kind)
    with pytest.raises(SolverError, match=r'Ann.*HiGHS cannot.*backend="scip"'):
        responder(player, "highs")
    assert responder(player, "auto").name == "scip"


def test_without_gurobi(without_gurobi):
    player = mixed_player(0, "milp")
    assert responder(player, "auto").name == "highs"
    with pytest.raises(SolverError, match=r'gurobipy.*not installed.*backend="highs"'):
        solve(Game([player]), backend="gurobi")


def test_auto_leaves_gurobi_where_its_licence_ends(capfd, without_kernels):
    pytest.importorskip("gurobipy")
    assert responder(mixed_player(0, "milp"), "auto").name == "gurobi"
    linear = Player(np.ones(2001), A_ub=np.ones(2001), b_ub=7, ub=1, integrality=1)
    quadratic = Player(np.ones(201), Q=sparse.eye_array(201))
    for player, value in ((linear, 7), (quadratic, 100.5)):
        solver = responder(player, "auto")
        assert solver.maximize(player.c).value == pytest.approx(value, rel=1e-13)
        if solver.name != "gurobi":  # the licence is the size-limited one
            with pytest.raises(SolverError, match=r"Ann.*licen.*backend="):
                responder(player, "gurobi")
    assert capfd.readouterr() == ("", "")


def test_auto_leaves_gurobi_when_cuts_outgrow_its_licence(monkeypatch, without_kernels):
    pytest.importorskip("gurobipy")
    player, optimum = lot_sizer(0, 5, 1e7)
    solver = responder(player, "auto")
    assert solver.name == "gurobi"

    def refuse(engine, task):
        raise LicenceError

    monkeypatch.setattr("ipgfast.mip.adapters.gurobi.GurobiEngine.solve", refuse)
    assert solver.maximize(player.c).value == pytest.approx(optimum, rel=1e-12)
    assert solver.name == "scip"


@every_solver
def test_an_unknown_ending_is_an_error(backend, monkeypatch):
    player = Player([3, 2, 2], A_ub=[[3, 2, 2], [1, 1, 1]], b_ub=[4, 2], ub=1, integrality=1)
    solver = responder(player, backend)
    monkeypatch.setattr(f"ipgfast.mip.adapters.{backend}._ENDINGS", {})
    with pytest.raises(SolverError, match="Ann"):
        solver.maximize(player.c, hint=np.zeros(3))


@pytest.mark.parametrize("size", [5, 450])
def test_square_root(size):
    differences = sparse.eye_array(size - 1, size) - sparse.eye_array(size - 1, size, k=1)
    Q = sparse.csr_array(sparse.block_diag([differences.T @ differences, [[0, 0], [0, 9]]]))
    Q.eliminate_zeros()
    root = square_root(Q)
    assert abs(root.T @ root - Q).max() < 1e-10
    assert square_root(sparse.csr_array(Q - 0.01 * sparse.diags_array(Q.diagonal()))) is None
