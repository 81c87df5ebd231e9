"""A slice of the campaign, and proof that it would notice a wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

import ipgfast
from tests.mip.programs import need
from tests.textbook import cases, changes, trial, witnesses
from tests.textbook.model import Mix

_GAMES = 24


def faults(seeds, backend):
    verdicts = (trial.run(seed, backend, is_thorough=True) for seed in seeds)
    return ((verdict.seed, verdict.fault) for verdict in verdicts if verdict.fault)


def seeds_of(truth, count, players=(1, 2, 3)):
    drawn = ((seed, cases.draw(seed, "highs")) for seed in range(1000))
    seeds = (seed for seed, case in drawn if case.truth == truth and len(case.firms) in players)
    return [next(seeds) for _ in range(count)]


def noticed(kind, seeds):
    return any(fault.startswith(kind) for _, fault in faults(seeds, "highs"))


@pytest.fixture(params=["highs", "scip", "gurobi"])
def backend(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def test_no_answer_is_false(backend):
    first = _GAMES * ["highs", "gurobi", "scip"].index(backend)
    verdicts = [trial.run(seed, backend) for seed in range(first, first + _GAMES)]
    assert not [(verdict.seed, verdict.fault) for verdict in verdicts if verdict.fault]
    assert sum(v.labels["outcome"] in ("pure", "mixed") for v in verdicts) >= 0.8 * _GAMES


@pytest.mark.parametrize(
    ("seed", "solver"),
    [(seed, "highs") for seed in (36, 58, 92, 278, 475, 1126, 1253, 1909, 203879)]
    + [(seed, "scip") for seed in (189, 282, 583, 719, 22068)]
    + [(seed, "gurobi") for seed in (30194, 31202, 300143)],
)
def test_games_that_have_shown_faults(seed, solver):
    """Forced variables, a choose-one offset, big-M rows, mixed units, and large integers."""
    need(solver)
    assert not list(faults([seed], solver))


@pytest.mark.parametrize("truth", ["infeasible", "unbounded"])
def test_a_game_without_an_optimum_gets_its_own_error(truth, backend):
    assert not list(faults(seeds_of(truth, 4), backend))


def test_a_change_keeps_strategies_feasible_and_gains_the_same():
    rng = np.random.default_rng(0)
    for seed in seeds_of("solvable", 16, players=(2, 3)):
        firms = cases.draw(seed, "highs").firms
        idle = [Mix.pure(firm.lb) for firm in firms]
        profile = [Mix.pure(witnesses.best_replies(firm, idle, "scip")[0]) for firm in firms]
        form = changes.draw(rng, firms)(rng, firms)
        changed = form.profile(profile)
        for p, seat in enumerate(form.seats):
            old, new = firms[p], form.firms[seat]
            x = witnesses.best_replies(old, profile, "scip")[0]
            y = form.point(p, x)
            gain = old.payoff(Mix.pure(x), profile) - old.payoff(profile[p], profile)
            same = new.payoff(Mix.pure(y), changed) - new.payoff(changed[seat], changed)
            assert new.violation(y) < 1e-13
            assert same == pytest.approx(gain, abs=1e-12 * new.terms(changed[seat], changed))


def test_a_false_equilibrium_is_noticed(monkeypatch):
    solve = ipgfast.solve

    def hasty(game, **options):
        result = solve(game, **options, max_iterations=1)
        return replace(result, status="equilibrium", regrets=np.zeros(len(game.players)))

    monkeypatch.setattr(ipgfast, "solve", hasty)
    assert noticed("FALSE EQUILIBRIUM", seeds_of("solvable", 6, players=(2,)))


def test_a_lenient_verify_is_noticed(monkeypatch):
    verify = ipgfast.verify

    def lenient(game, strategies, **options):
        check = verify(game, strategies, **options)
        return replace(check, regrets=0 * check.regrets, deviations=(None,))

    monkeypatch.setattr(ipgfast, "verify", lenient)
    assert noticed("FALSE EQUILIBRIUM", seeds_of("solvable", 3, players=(1,)))


@pytest.mark.parametrize(
    ("error", "truth", "kind"),
    [
        (ipgfast.InfeasiblePlayerError, "solvable", "FALSE INFEASIBLE"),
        (ipgfast.InfeasiblePlayerError, "unbounded", "FALSE INFEASIBLE"),
        (ipgfast.UnboundedPayoffError, "infeasible", "FALSE UNBOUNDED"),
        (ipgfast.SolverError, "solvable", "FALSE ERROR"),
    ],
)
def test_a_false_error_is_noticed(monkeypatch, error, truth, kind):
    def refuse(game, **options):
        raise error("no")

    monkeypatch.setattr(ipgfast, "solve", refuse)
    assert noticed(kind, seeds_of(truth, 1))
