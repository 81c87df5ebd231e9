import itertools
import math
import pickle
import time

import numpy as np
import pytest

from ipgfast import (
    CustomPlayer,
    Game,
    InfeasiblePlayerError,
    InvalidGameError,
    Player,
    UnboundedPayoffError,
    solve,
    verify,
)
from ipgfast.model.terms.functions import Function
from ipgfast.responses import custom
from ipgfast.runtime.deadline import Deadline
from tests import brute

BITS = list(itertools.product([0, 1], repeat=3))


def match(x, y):
    return float(x[0] == y[0])


def mismatch(x, y):
    return float(x[0] != y[0])


def against_a_list(**arguments):
    """Matching pennies, unless the arguments say otherwise for Ann."""
    if "best_response" not in arguments:
        arguments.setdefault("strategies", [1, 2])
    arguments.setdefault("interactions", {"Bob": match})
    bob = CustomPlayer(1, interactions={"Ann": mismatch}, strategies=[1, 2], name="Bob")
    return Game([CustomPlayer(1, name="Ann", **arguments), bob])


def as_functions(game, p):
    """The matrix player p, given by functions and a list."""
    player = game.players[p]
    return CustomPlayer(
        player.size,
        own=lambda x: player.c @ x - 0.5 * x @ player.Q @ x,
        interactions={k: lambda x, y, m=m: y @ m @ x for k, m in player.interactions.items()},
        strategies=brute.strategies(player),
    )


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm", "direct"])
@pytest.mark.parametrize("seed", range(8))
def test_custom_and_matrix_players_share_a_game(seed, method):
    game = brute.random_game(seed, players=3, spread=9, quadratic=True)
    mixed = Game([as_functions(game, 0), game.players[1], as_functions(game, 2)])
    result = solve(mixed, method=method)
    assert result.status == "equilibrium"
    assert brute.regrets(game, result.strategies).max() < 1e-7
    assert result.payoffs == pytest.approx(brute.payoffs(game, result.strategies))


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm", "direct"])
def test_a_support_may_exceed_the_number_of_variables(method):
    players = [
        CustomPlayer(1, interactions={k: term}, strategies=range(5))
        for k, term in ((1, match), (0, mismatch))
    ]
    result = solve(Game(players), method=method)
    assert result.strategies[0].probabilities == pytest.approx([0.2] * 5)


def test_opponents_answer_to_index_and_name_and_are_met_once():
    seen = []

    def respond(opponents):
        seen.append((list(opponents), opponents[1] is opponents["Bob"], "Ann" in opponents))
        bob = opponents["Bob"]
        return bob.support[bob.probabilities.argmax()]

    result = solve(against_a_list(best_response=respond))
    assert result.strategies[0].probabilities == pytest.approx([0.5, 0.5])
    assert seen and all(entry == ([1], True, False) for entry in seen)


def test_a_continuous_player_reaches_an_approximate_equilibrium():
    firm = CustomPlayer(
        1,
        own=lambda x: 12 * x - x**2,
        interactions={1: lambda x, y: -x * y},
        best_response=lambda opponents: (12 - opponents[1].mean[0]) / 2,
    )
    result = solve(Game([firm, Player([12], Q=[[2]], interactions={0: [[-1]]})]), eps=1e-10)
    assert [s.mean[0] for s in result.strategies] == pytest.approx([4, 4], abs=1e-4)


def test_terms_are_never_asked_about_a_zero_that_no_one_can_play():
    game = against_a_list(interactions={1: lambda x, y: x[0] * math.log(y[0])})
    assert solve(game).status == "equilibrium"


def test_pickles_and_prints():
    game = pickle.loads(pickle.dumps(against_a_list()))
    assert solve(game).payoffs == pytest.approx([0.5, 0.5])
    assert repr(game.players[0]) == "<CustomPlayer 'Ann': 1 variables, 2 strategies>"


def test_a_scan_that_forgets_gives_the_same_answer(monkeypatch):
    game = brute.random_game(3, size=5, spread=9, quadratic=True)
    listed = Game([as_functions(game, p) for p in range(2)])
    expected = solve(listed)
    monkeypatch.setattr(custom, "_REMEMBERED_ENTRIES", 1)
    assert solve(listed).payoffs.tolist() == expected.payoffs.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategies": None}, "either best_response or strategies"),
        ({"best_response": len, "strategies": [1]}, "either best_response or strategies"),
        ({"best_response": [1]}, "best_response must be a function"),
        ({"best_response": lambda: 1}, "best_response must be a function"),
        ({"own": match}, "belongs in interactions"),
        ({"interactions": {1: np.eye(1)}}, "must be a function of .x, y."),
        ({"interactions": {(1, 2): match}}, "three or more players"),
        ({"interactions": {1: lambda x, y, z: 0}}, "three or more players"),
        ({"interactions": {"Eve": match}}, "unknown opponent"),
        ({"strategies": [[1, 2]]}, "a row of 1 entries"),
        ({"strategies": [1, math.nan]}, "NaN"),
    ],
)
def test_bad_arguments_name_the_player(arguments, message):
    with pytest.raises(InvalidGameError, match=f"'Ann'.*{message}"):
        against_a_list(**arguments)


def test_an_empty_list_or_a_bad_size():
    with pytest.raises(InfeasiblePlayerError, match="Ann"):
        against_a_list(strategies=[])
    with pytest.raises(InvalidGameError, match="size"):
        CustomPlayer(1.5, strategies=[1])


def overwrite(x, *_):
    x[0] = 7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"best_response": lambda _: [1, 2]}, "must have 1 entry"),
        ({"best_response": lambda _: None}, "must return 1 numbers"),
        ({"best_response": lambda _: [math.inf]}, "finite"),
        ({"best_response": lambda opponents: opponents["Eve"]}, "raised KeyError"),
        ({"best_response": lambda opponents: overwrite(opponents[1].support)}, "read-only"),
        ({"own": lambda x: 1 // 0}, "own raised ZeroDivisionError"),
        ({"own": lambda x: None}, "one real number"),
        ({"own": lambda x: "3"}, "one real number"),
        ({"own": lambda x: np.ones(2)}, "one real number"),
        ({"own": lambda x: -math.inf if x[0] == 2 else 0}, r"-inf at x = \[2"),
        ({"interactions": {1: lambda x, y: math.nan}}, "'Bob' must be finite"),
        ({"own": overwrite}, "read-only"),
        ({"interactions": {1: lambda x, y: overwrite(y)}}, "read-only"),
    ],
)
def test_a_faulty_function_is_reported_with_the_player(arguments, message):
    with pytest.raises(InvalidGameError, match=f"'Ann'.*{message}"):
        solve(against_a_list(**arguments))


def test_a_response_can_say_that_the_payoff_is_unbounded():
    def respond(opponents):
        raise UnboundedPayoffError("a negative cycle")

    with pytest.raises(UnboundedPayoffError, match=r"'Ann'.*a negative cycle"):
        solve(against_a_list(best_response=respond))


def test_a_response_that_is_beaten_certifies_nothing():
    with pytest.raises(InvalidGameError, match=r"'Ann'.*not exact"):
        verify(against_a_list(best_response=lambda _: [2]), [[1], [1]])


def test_a_response_may_reuse_its_array():
    buffer = np.zeros(1)

    def respond(opponents):
        buffer[:] = opponents[1].support[opponents[1].probabilities.argmax()]
        return buffer

    assert sorted(solve(against_a_list(best_response=respond)).sample[0].flat) == [1, 2]


def test_the_time_limit_ends_a_long_scan():
    calls = []

    def slow(x):
        calls.append(time.sleep(0.005))
        return x[0]

    result = solve(against_a_list(own=slow, strategies=range(2000)), time_limit=0.05)
    assert result.status == "time_limit"
    assert len(calls) < 100


class TestNumba:
    @pytest.fixture(autouse=True)
    def numba(self):
        return pytest.importorskip("numba")

    def test_compiled_terms_give_the_same_result_without_python_calls(self, numba, monkeypatch):
        def own(x):
            return x[0] * x[1] * x[2] - x[1]

        def shared(x, y):
            return int(3 * x[0] * y[1] * y[2] - 2 * x[2] * x[1] * y[0] + x[1] * y[1])

        def game(own, shared):
            terms = ({k: shared} for k in (1, 0))
            return Game([CustomPlayer(3, own=own, interactions=t, strategies=BITS) for t in terms])

        plain = solve(game(own, shared), method="direct")
        monkeypatch.delattr(Function, "_call_each")
        compiled = solve(game(numba.njit(own), numba.njit(shared)), method="direct")
        assert compiled.status == "equilibrium"
        assert compiled.payoffs.tolist() == plain.payoffs.tolist()

    def test_a_term_that_writes_gets_copies(self, numba):
        @numba.njit("float64(float64[:], float64[:])")
        def doubled(x, y):
            x *= 2
            return x[0] - y[1]

        mine, theirs = np.arange(50.0)[:, None], np.arange(14.0).reshape(7, 2)
        table = Function(doubled, "term", 1).table(mine, [theirs], Deadline().check)
        assert (table == 2 * mine - theirs[:, 1]).all()

    def test_errors_name_the_player(self, numba):
        with pytest.raises(InvalidGameError, match=r"'Ann'.*ZeroDivisionError"):
            solve(against_a_list(own=numba.njit(lambda x: 1 / (x[0] - 2))))
        with pytest.raises(InvalidGameError, match=r"'Ann'.*does not compile"):
            against_a_list(own=numba.njit(lambda x: x))
