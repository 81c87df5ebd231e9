"""What ipgfast takes from Gurobi: environments, their tokens, and their settings."""

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Player, games, solve
from tests.mip.programs import market_split
from tests.runtime.test_solver_thread import wait_for_solvers

gp = pytest.importorskip("gurobipy")

GAME = games.random_knapsack(5, 6, seed=1)
PAIR = games.random_knapsack(2, 6, seed=2)
CALLS = {
    "solve": lambda **options: solve(GAME, threads=1, **options),
    "verify": lambda **options: ipgfast.verify(GAME, solve(GAME), threads=1, **options),
    "best_pure": lambda **options: ipgfast.best_pure(PAIR, threads=1, **options),
    "pure_equilibria": lambda **options: [*ipgfast.pure_equilibria(PAIR, threads=1, **options)],
    "correlated": lambda **options: ipgfast.solve_correlated(PAIR, threads=1, **options),
    "mixed": lambda **options: ipgfast.mixed_equilibria(PAIR, starts=3, threads=1, **options),
    "social": lambda **options: ipgfast.social_optimum(PAIR, **options),
}


@pytest.fixture
def tokens(monkeypatch):
    """A licence server that deals out ``limit`` tokens, and records what it is told."""

    class Counted(gp.Env):
        out, started, limit = 0, [], 99

        def __init__(self, params):
            if Counted.out == Counted.limit:
                raise gp.GurobiError(gp.GRB.Error.NO_LICENSE, "no token is left")
            super().__init__(params=params)
            Counted.out += 1
            Counted.started.append(params)

        def dispose(self):
            Counted.out -= 1
            super().dispose()

    monkeypatch.setattr(gp, "Env", Counted)
    return Counted


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_one_thread_takes_one_token_and_gives_it_back(call, tokens):
    call(backend="gurobi", gurobi_env={"Seed": 7})
    assert [params["Seed"] for params in tokens.started] == [7]
    assert tokens.out == 0


@pytest.mark.parametrize(("limit", "taken"), [(99, 3), (2, 2)])
def test_threads_share_the_tokens_that_there_are(tokens, limit, taken):
    tokens.limit = limit
    result = solve(GAME, backend="gurobi", threads=3)
    assert (len(tokens.started), tokens.out) == (taken, 0)
    assert result.payoffs.tolist() == solve(GAME, backend="gurobi", threads=1).payoffs.tolist()


def test_a_token_comes_back_after_a_limit_and_from_an_abandoned_list(tokens):
    assert solve(Game([market_split()]), backend="gurobi", time_limit=0.2).status == "time_limit"
    wait_for_solvers()
    listing = ipgfast.pure_equilibria(PAIR, backend="gurobi")
    del listing
    assert tokens.started and tokens.out == 0


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_users_environment_is_used_and_left_as_it_was(call, tokens, capfd):
    own = gp.Env({"OutputFlag": 0, "SolutionLimit": 1})
    call(backend="gurobi", gurobi_env=own)
    assert (len(tokens.started), tokens.out) == (1, 1)
    assert gp.Model(env=own).Params.SolutionLimit == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("no_compiled_search")
def test_a_licence_that_was_named_is_not_passed_over(tokens):
    tokens.limit = 0
    game = Game([Player([1, 1], A_ub=np.eye(2), b_ub=1.5, integrality=1)])
    assert solve(game).stats.backends == ("highs",)
    with pytest.raises(InvalidGameError, match=r"gurobi_env.*no token"):
        solve(game, gurobi_env={"Seed": 1})
    with pytest.raises(InvalidGameError, match="gurobi_env"):
        solve(game, gurobi_env="token")


@pytest.mark.parametrize(
    "line",
    ["SolutionLimit 1", "NodeLimit 0", "TimeLimit 0", "MIPGap 0.5", "Cutoff 1e30", "OutputFlag 1",
     "BestBdStop 1e30", "ResultFile out.sol"],
)  # fmt: skip
def test_a_gurobi_env_file_does_not_reach_a_solve(line, tmp_path, monkeypatch, capfd):
    rng = np.random.default_rng(3)
    rows = rng.integers(1, 100, (4, 18))
    profits = rows.sum(axis=0) + rng.integers(0, 40, 18)
    game = Game([Player(profits, A_ub=rows, b_ub=rows.sum(axis=1) // 2, ub=1, integrality=1)])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text(line + "\n")
    assert solve(game, backend="gurobi").payoffs == solve(game, backend="highs").payoffs
    assert capfd.readouterr() == ("", "")
    assert [path.name for path in tmp_path.iterdir()] == ["gurobi.env"]


def test_the_search_for_pure_equilibria_hands_over_too(monkeypatch):
    game = Game(
        Player([3, 2, 1] * 9, A_ub=np.ones((2, 27)), b_ub=2, ub=1, integrality=1) for _ in range(2)
    )
    monkeypatch.setattr("ipgfast.mip.adapters.gurobi._ENDINGS", {})
    result = ipgfast.best_pure(game)
    assert (result.status, result.welfare) == ("equilibrium", 12)


@pytest.mark.usefixtures("no_compiled_search")
def test_an_environment_that_is_not_running_is_an_error():
    game = Game([Player([1, 1], A_ub=np.eye(2), b_ub=1.5, integrality=1)])
    with pytest.raises(InvalidGameError, match="gurobi_env"):
        solve(game, gurobi_env=gp.Env(empty=True))


def test_exact_takes_no_token_that_the_solve_did_not(tokens):
    rows = {"A_ub": np.ones((2, 2)), "b_ub": 1, "integrality": 1}
    result = solve(Game([Player([1, 1.001], **rows)]), backend="highs", eps=1, start=[[1, 0]])
    with pytest.raises(ipgfast.SolverError, match="exact check fails"):
        result.exact()
    assert not tokens.started
