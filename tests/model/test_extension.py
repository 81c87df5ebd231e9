"""The two recipes of docs/architecture.md: a new kind of term, and a new family."""

import itertools
import pickle

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, games, solve, verify
from ipgfast.model.game import structure_of, with_family
from ipgfast.model.structure import Family
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.payoff import Payoff
from ipgfast.responses.family import FamilyRules
from ipgfast.responses.kernels.box import BoxResponder


class Crowding(Term):
    """Each own item loses ``weight`` times the square of how many items the opponents take."""

    def __init__(self, weight, *opponents):
        self.weight, self.opponents = weight, opponents

    def slopes(self, theirs):
        return self.weight[(..., *[None] * len(theirs))] * -(
            sum(np.ix_(*(t.sum(1) for t in theirs))) ** 2
        )

    def table(self, mine, theirs, check):
        return np.tensordot(mine, self.slopes(theirs), 1)


def crowded(kind, weight):
    class Crowded(kind):
        def _payoff(self, p, roster):
            others = (k for k in range(len(roster.sizes)) if k != p)
            return Payoff(p, [*super()._payoff(p, roster).terms, Crowding(weight, *others)])

    return Crowded


PLANS = np.array([x for x in itertools.product((0, 1), repeat=3) if np.dot(x, [2, 3, 4]) <= 7])
VALUES = np.array([[5, 7, 9], [-1, -2, 3], [1, 1, 1]])
WEIGHTS = np.array([[2.0, 3, 4], [-1, -1, 0], [1, 0, 0]])


def game_of(players, listed=False):
    if listed:
        made = (
            crowded(CustomPlayer, w)(3, own=v.dot, strategies=PLANS)
            for v, w in zip(VALUES, WEIGHTS, strict=True)
        )
    else:
        rows = {"A_ub": [2, 3, 4], "b_ub": 7, "ub": 1, "integrality": 1}
        made = (crowded(Player, w)(v, **rows) for v, w in zip(VALUES, WEIGHTS, strict=True))
    return Game(itertools.islice(made, players))


def earnings(p, load_squared):
    return PLANS @ (VALUES[p] - WEIGHTS[p] * load_squared)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("method", ["auto", "msgm", "direct"])
def test_a_new_term_needs_one_class(method, listed):
    result = solve(game_of(2, listed), method=method)
    assert result.status == "equilibrium" and not result.is_pure
    assert result.stats.backends == ("custom" if listed else "knapsack",) * 2
    for p, other in enumerate(result.strategies[::-1]):
        best = earnings(p, other.probabilities @ other.support.sum(axis=1) ** 2).max()
        assert result.payoffs[p] == pytest.approx(best) == result.exact().payoffs[p]
    assert verify(game_of(2, listed), ipgfast.solve_correlated(game_of(2, listed)))


def test_a_joint_search_takes_the_term_over_few_strategies_or_refuses_it():
    tables = [np.array([earnings(p, y.sum() ** 2) for y in PLANS]) for p in range(2)]
    for listed in (False, True):
        assert ipgfast.social_optimum(game_of(2, listed)).welfare == (tables[0] + tables[1].T).max()
    large = crowded(ipgfast.Player, np.ones(40))(np.ones(40), ub=1, integrality=1)
    for call in (ipgfast.social_optimum, ipgfast.best_pure):
        with pytest.raises(InvalidGameError, match="cannot take a payoff term"):
            call(ipgfast.Game([large, large]))


@pytest.mark.parametrize("listed", [False, True])
def test_a_term_of_three_players_is_measured_and_solved(listed):
    game, half = game_of(3, listed), ([[0, 0, 0], [1, 1, 0]], [0.5, 0.5])
    check = verify(game, [[1, 0, 0], half, half])
    worth = earnings(0, (0 + 4 + 4 + 16) / 4)
    assert (
        check.regrets[0]
        == worth.max() - worth[PLANS.tolist().index([1, 0, 0])]
        == -check.payoffs[0]
    )
    assert solve(game).status == "equilibrium"
    assert verify(game, ipgfast.solve_correlated(game))


def test_a_new_family_needs_one_class(tmp_path):
    class Takers(FamilyRules):
        name = "takers"

        def responder(self, problem, solvers):
            return BoxResponder(problem.constraints, problem.label, np.zeros(1), np.ones(1), None)

        def to_json(self):
            return dict(self.parameters)

        @classmethod
        def from_json(cls, node, name, cycle_limit):
            return takers(node["prize"].number())

    def takers(prize):
        player = Player([prize], A_ub=[[1], [2]], b_ub=[1, 2], integrality=1)
        return with_family(Game([player]), Takers({"prize": prize}, ("A note.",)))

    takers(7).write(tmp_path / "game.json")
    result = solve(ipgfast.read(tmp_path / "game.json"))
    assert (result.welfare, result.stats.backends, result.notes) == (7, ("box",), ("A note.",))


def test_a_game_pickled_with_a_bare_family_gets_its_rules_back():
    game = games.random_kidney_exchange(12, seed=1)
    bare = Family(structure_of(game).family.parameters)
    vars(bare).update(name="kidney_exchange", start="optimistic", maximal=True)
    again = pickle.loads(pickle.dumps(with_family(Game(game.players, game.name), bare)))
    assert solve(again).stats.backends == ("packing", "packing")
    assert solve(again).payoffs.tolist() == solve(game).payoffs.tolist()
