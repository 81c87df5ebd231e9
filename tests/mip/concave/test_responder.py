"""The kernels for concave payoffs, against enumeration, closed forms and SCIP."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from ipgfast import InfeasiblePlayerError, Player, UnboundedPayoffError, games
from ipgfast.mip.concave import responder as module
from ipgfast.mip.concave.blocks import reduced
from ipgfast.mip.concave.branching import Branching, Request
from ipgfast.mip.concave.forest import forest_of
from ipgfast.mip.concave.sums import with_switched_sums
from ipgfast.mip.program import Program
from ipgfast.runtime.deadline import TimeLimitReached
from tests.mip.programs import lot_sizer, market_split, mixed_optimum, mixed_player, responder


@pytest.fixture(params=["forest", "branching"])
def kernel(request, monkeypatch):
    """Leaves just one kernel to the responder."""
    if request.param == "forest":
        monkeypatch.setattr("ipgfast.mip.concave.branching._TABLE_SIZE", 0)
    else:
        monkeypatch.setattr(module, "forest_of", lambda program, check: None)
    return request.param


def best(player, objective=None, solver=None):
    solver = solver or responder(player, "auto")
    answer = solver.maximize(player.c if objective is None else objective)
    assert answer.proven and solver.name == "concave"
    return answer.value


def is_forest(player):
    return forest_of(reduced(Program.of(player, "")), lambda: None) is not None


def tree_player(seed, size=9, whole=False):
    """Each row joins one earlier variable to new ones, and holds at a random point."""
    rng = np.random.default_rng(seed)
    integer = (rng.random(size) < 0.45) | whole
    lb = rng.integers(-2, 1, size)
    ub = lb + rng.choice([0, 1, 1, 1, 2, 3] if whole else [0, 1, 1, 1, 2, 3, 5, 9], size)
    inside, rows, equations, at = rng.integers(lb, ub + 1), [], [np.zeros(size)], 1
    while at < size:
        members = [rng.integers(at), *range(at, min(at + rng.integers(1, 4), size))]
        is_switch = len(members) == 2 and (integer & (ub - lb == 1))[members].any()
        for _ in range(2 if is_switch else 1):
            row = np.zeros(size)
            row[members] = rng.choice([-3, -1, -0.7, 0.1, 1, 1, 2], len(members))
            (equations if rng.random() < 0.3 else rows).append(row)
        at += len(members) - 1
    rows = np.reshape(rows, (-1, size))
    bends = rng.choice([0, 0, 0.3, 1, 2], size)
    bends[0] = 1
    return Player(
        rng.integers(-5, 6, size) + rng.normal(size=size) * rng.integers(2),
        A_ub=rows,
        b_ub=rows @ inside + rng.choice([0, 0.5, 2], len(rows)),
        A_eq=equations,
        b_eq=equations @ inside,
        lb=lb,
        ub=ub,
        integrality=integer,
        Q=np.diag(bends),
    )


def generator(seed, hours, units=2):
    """Units that are on, start and produce, with least outputs and ramps, for one market."""
    rng, size = np.random.default_rng(seed), units * hours
    most, eye, none = np.repeat(rng.integers(40, 120, units), hours), np.eye(size), np.zeros
    rise = np.kron(np.eye(units), np.eye(hours) - np.eye(hours, k=-1))
    empty, sales = none((size, size)), np.tile(np.eye(hours), units)
    rows = [[-most * eye, empty, eye], [0.4 * most * eye, empty, -eye], [rise, -eye, empty]]
    margins = np.tile(rng.uniform(0, 25, hours), units) - np.repeat(rng.uniform(0, 5, units), hours)
    return Player(
        np.concatenate([np.repeat(-rng.uniform(100, 300, 2 * units), hours), margins]),
        A_ub=np.block([*rows, [empty, empty, rise]]),
        b_ub=np.append(none(3 * size), 0.6 * most),
        ub=np.repeat([1, np.inf, np.inf], size),
        integrality=np.arange(3 * size) < size,
        Q=linalg.block_diag(empty, empty, 0.2 * sales.T @ sales),
    )


@pytest.mark.parametrize("kind", ["qp", "miqp"])
def test_small_programs_match_active_set_enumeration(kind):
    for seed, scale in enumerate([1e-6, 1, 1e6] * 10):
        if (player := mixed_player(seed, kind)).Q is not None and player.Q.any():
            value = best(mixed_player(seed, kind, scale)) / scale
            assert value == pytest.approx(mixed_optimum(player), rel=1e-10, abs=1e-10)


def test_whole_trees_match_brute_force(kernel):
    for seed in range(30):
        player = tree_player(seed, 7, whole=True)
        points = np.array([*itertools.product(*map(np.arange, player.lb, player.ub + 1))])
        fits = (abs(points @ player.A_eq.T - player.b_eq) < 1e-9).all(axis=1)
        if player.A_ub is not None:
            fits &= (points @ player.A_ub.T <= player.b_ub + 1e-9).all(axis=1)
        values = points @ player.c - points**2 @ player.Q.diagonal() / 2
        assert best(player) == pytest.approx(values[fits].max(), abs=1e-10)


def test_the_kernels_agree_on_mixed_trees(monkeypatch):
    players = [own for seed in range(40) if is_forest(own := tree_player(seed, 14))]
    assert len(players) > 30
    with monkeypatch.context() as patch:
        patch.setattr("ipgfast.mip.concave.branching._TABLE_SIZE", 0)
        by_forest = list(map(best, players))
    monkeypatch.setattr(module, "forest_of", lambda program, check: None)
    assert list(map(best, players)) == pytest.approx(by_forest, abs=1e-9)


@pytest.mark.parametrize("big_m", [400, 1e9])
def test_lot_sizing_matches_its_dynamic_programme(kernel, big_m):
    for seed in range(3):
        player, value = lot_sizer(seed, 8, big_m)
        assert responder(player, "auto").maximize(player.c).value == pytest.approx(value, rel=1e-11)


def test_capacities_match_scip(kernel):
    player = games.random_lot_sizing(1, 8, holding_cost=1, capacity=8).players[0]
    value = responder(player, "scip").maximize(player.c).value
    assert best(player) == pytest.approx(value, rel=1e-10)


def test_one_table_serves_changing_prices():
    player = generator(0, 5)
    ours, scip = responder(player, "auto"), responder(player, "scip")
    for change in np.random.default_rng(0).uniform(0.5, 1.5, (3, player.size)):
        value = scip.maximize(player.c * change).value
        assert best(player, player.c * change, ours) == pytest.approx(value, rel=1e-10)


def entrant(seed, markets, coupled=False):
    """Markets with an entry fee and a least size, two resources, and a limit on their number."""
    rng, eye = np.random.default_rng(seed), np.eye(markets)
    sign, uses = rng.choice([-1, 1], markets), rng.uniform(1, 3, (2, markets))
    factors = rng.normal(size=(2, markets)) * coupled / 2
    bends = np.diag(rng.uniform(1, 4, markets)) + factors.T @ factors
    rows = [[-30 * eye, sign * eye], [eye, -sign * eye], [0 * uses, sign * uses]]
    return Player(
        np.append(-rng.uniform(0, 60, markets), sign * rng.uniform(15, 35, markets)),
        A_ub=np.block([*rows, [np.ones(markets), np.zeros(markets)]]),
        b_ub=[0] * 2 * markets + [6 * markets, 6 * markets, markets // 2],
        lb=np.repeat([0, -30], markets),
        ub=np.repeat([1, 30], markets),
        integrality=np.repeat([1, 0], markets),
        Q=linalg.block_diag(0 * eye, bends),
    )


@pytest.mark.parametrize("coupled", [False, True])
def test_the_perspective_changes_no_optimum(coupled, monkeypatch):
    players = [entrant(seed, 10, coupled) for seed in range(8)]
    values = list(map(best, players))
    monkeypatch.setattr("ipgfast.mip.concave.branching._MOST_ADDED", 0)
    assert list(map(best, players)) == pytest.approx(values, rel=1e-10)
    scip = responder(players[0], "scip").maximize(players[0].c).value
    assert values[0] == pytest.approx(scip, rel=1e-10)


def test_the_perspective_makes_a_proof_short():
    player = entrant(0, 60)
    assert responder(player, "auto").probe(player.c, np.inf, None).proven


@pytest.mark.parametrize("seed", range(4))
def test_the_means_for_hard_blocks_change_no_optimum(seed, monkeypatch):
    """They are the search of windows, and a switch for the sum of the units' outputs."""
    player = generator(seed, 8)
    assert with_switched_sums(reduced(Program.of(player, ""))) is not None
    value = best(player)
    monkeypatch.setattr("ipgfast.mip.concave.branching.SHORT_WORK", 1)
    monkeypatch.setattr("ipgfast.mip.concave.branching._WINDOW", 6)
    solver = responder(player, "auto")
    answer = solver.maximize(player.c, hint=np.zeros(player.size))
    assert solver.name == "concave" and answer[1:] == (pytest.approx(value, rel=1e-10), True)


def test_independent_blocks_add_up():
    parts = [generator(seed, 4) for seed in range(6)]
    vectors = {
        name: np.concatenate([getattr(own, name) for own in parts])
        for name in ("c", "b_ub", "ub", "integrality")
    }
    A, Q = (linalg.block_diag(*(getattr(own, name) for own in parts)) for name in ("A_ub", "Q"))
    player = Player(A_ub=A, Q=Q, **vectors)
    value = sum(map(best, parts))
    assert best(player) == pytest.approx(value, rel=1e-11)
    for target in (value / 2, value + 1):
        answer = responder(player, "auto").maximize(player.c, target, np.zeros(player.size))
        assert answer.value > target or (answer.proven and answer.value == pytest.approx(value))


def test_plants_that_sell_in_one_market_are_a_forest():
    """Output q earns 20 q − q². Two plants of 4 earn 96 − 30, and a third adds only 4 − 15."""
    player = Player(
        [-15] * 3 + [20] * 3,
        A_ub=np.hstack([-4 * np.eye(3), np.eye(3)]),
        b_ub=0,
        ub=[1] * 3 + [np.inf] * 3,
        integrality=[1] * 3 + [0] * 3,
        Q=linalg.block_diag(np.zeros((3, 3)), np.full((3, 3), 2)),
    )
    assert is_forest(player)
    assert best(player) == pytest.approx(66, rel=1e-13)


def test_a_solver_takes_over_a_long_proof(monkeypatch):
    player = generator(1, 5)
    value = best(player)
    monkeypatch.setattr(module, "_PROOF_WORK", 1)
    monkeypatch.setattr(module, "_LONG_PROOF_WORK", 2)
    solver = responder(player, "auto")
    assert solver.maximize(player.c)[1:] == (pytest.approx(value, rel=1e-10), True)
    assert solver.name != "concave"


def test_a_huge_penalty_that_is_not_paid_hides_no_gain():
    points = np.array([*itertools.product([0, 1], repeat=12)])
    for seed in range(30):
        rng = np.random.default_rng(seed)
        exact, budget = rng.integers(1, 6, (2, 12))
        x, c = points[rng.integers(len(points))], 1 + 1e-5 * rng.random(12)
        exact *= rng.random(12) < 0.5
        player = Player(
            np.r_[c, -1e12, -1e12],
            A_eq=[np.r_[exact, 1, -1]],
            b_eq=exact @ x,
            A_ub=[np.r_[budget, 0, 0]],
            b_ub=budget @ x,
            ub=[1] * 12 + [np.inf] * 2,
            integrality=[1] * 12 + [0, 0],
            Q=np.diag([0] * 12 + [1, 1]),
        )
        fits = (points @ exact == exact @ x) & (points @ budget <= budget @ x)
        assert best(player) == pytest.approx((points @ c)[fits].max(), rel=1e-10)


def test_a_forest_proves_nothing_that_a_huge_penalty_has_blurred():
    points = np.array([*itertools.product([0, 1], repeat=8)])
    for seed in (13, 30, 34, 61, 62):
        rng = np.random.default_rng(seed)
        weights = rng.integers(1, 6, 8) * rng.choice([1, 0.1, 0.37])
        side, c = weights @ points[rng.integers(256)], 1 + 1e-6 * rng.random(8)
        player = Player(
            np.r_[c, -1e12, -1e12],
            A_eq=[np.r_[weights, 1, -1]],
            b_eq=side,
            ub=[1] * 8 + [5, 5],
            integrality=[1] * 8 + [0, 0],
            Q=np.diag([0] * 8 + [1, 1]),
        )
        value = (points @ c)[points @ weights == side].max()
        assert is_forest(player) and best(player) == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("fixed", [1e6, 1e7, 1e9])
def test_a_large_fixed_term_leaves_a_budget_its_last_decimal(kernel, fixed):
    for weights in ([0.1], [0.3], [0.7], [0.1, 0.2], [0.3, 0.4, 0.6]):
        count, side = len(weights), round(fixed + sum(weights), 1)
        given = {"lb": [0] * count + [1], "ub": 1, "Q": np.diag([1] * count + [0])}
        player = Player(
            [9] * count + [0], A_ub=[[*weights, fixed]], b_ub=side, integrality=1, **given
        )
        assert best(player) == pytest.approx(8.5 * count)


def test_tiny_units_widen_no_gap():
    points, eye, unit = np.array([*itertools.product([0, 1], repeat=6)]), np.eye(6), 1e-12
    for seed in range(4):
        rows = np.random.default_rng(seed).integers(1, 30, (2, 6))
        sides, gains = rows.sum(axis=1) // 2, rows.sum(axis=0)
        player = Player(
            np.r_[np.zeros(6), gains / unit],
            A_ub=np.block([[rows, 0 * rows], [-eye, eye / unit]]),
            b_ub=np.r_[sides, np.zeros(6)],
            ub=np.repeat([1, unit], 6),
            integrality=np.repeat([1, 0], 6),
            Q=np.diag(np.repeat([0, unit**-2], 6)),
        )
        value = (points @ (gains - 0.5))[(points @ rows.T <= sides).all(axis=1)].max()
        assert best(player) == pytest.approx(value, rel=1e-10)


def test_errors_are_the_solvers():
    given = {"Q": np.diag([1, 0]), "A_ub": [[1, -1]], "b_ub": -3}
    with pytest.raises(InfeasiblePlayerError):
        responder(Player([1, 1], ub=2, **given), "auto").maximize(np.ones(2))
    with pytest.raises(UnboundedPayoffError):
        responder(Player([1, 1], **given), "auto").maximize(np.ones(2))


def test_a_time_limit_keeps_the_incumbent():
    class Impatient:
        calls = itertools.count()

        def check(self):
            if next(self.calls) == 4:
                raise TimeLimitReached

    player = market_split()
    program = Program.of(player, "")
    program = replace(program, Q=(1e-6 * program.rows.T @ program.rows).tocsr())
    with pytest.raises(TimeLimitReached) as caught:
        module.concave_responder(program, Impatient(), None).maximize(player.c)
    assert caught.value.incumbent.any()
    assert (player.A_ub @ caught.value.incumbent <= player.b_ub).all()


def test_a_slip_past_a_switch_is_no_gain():
    player = Player(
        [5e-10, -1], A_ub=[[1, -1]], b_ub=[0], ub=1, integrality=[0, 1], Q=np.diag([1.0, 0.0])
    )
    request = Request(player.c, np.zeros(2), np.inf, 0, 0.0, np.inf)
    x, _ = Branching(Program.of(player, ""), lambda: None).search(request)
    assert x.tolist() == [0, 0]
