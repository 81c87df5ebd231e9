"""Each kind of term against its definition, written out with loops."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from ipgfast import (
    CustomPlayer,
    Game,
    InvalidGameError,
    Load,
    MixedStrategy,
    Multiway,
    Player,
    Polynomial,
    verify,
)
from ipgfast.model.game import structure_of
from ipgfast.model.terms.base import unhurried

PLANS = np.array([x for x in itertools.product((0, 1), repeat=3) if sum(x) <= 2], float)
ROWS = {"A_ub": [1, 1, 1], "b_ub": 2, "ub": 1, "integrality": 1}


def polynomial(rng, own=1):
    monomials = {}
    for _ in range(9):
        others = [(int(rng.integers(1, 4)), int(rng.integers(3))) for _ in range(rng.integers(4))]
        mine = [(0, int(j)) for j in rng.integers(3, size=rng.integers(own + 1))]
        monomials[(*others, *mine)] = int(rng.integers(-9, 10)) / 10
    return Polynomial(monomials), lambda x: sum(
        weight * math.prod(x[k][j] for k, j in factors) for factors, weight in monomials.items()
    )


def tensor(rng):
    values = rng.integers(-9, 10, (3, 3, 3))
    return Multiway([3, 1], values), lambda x: np.einsum("jki,j,k,i", values, x[3], x[1], x[0])


def load(rng, form="powers", per_unit=True, players=(0, 1, 2, 3), single=True):
    matrices = {k: rng.integers(0, 3, (4, 3)) for k in players}
    if single and 0 in matrices:
        matrices[0] = np.eye(4, 3, dtype=int) * 2
    a, table = rng.integers(1, 9, 4), rng.integers(-9, 10, (4, 30))
    payoff, rate = {
        "powers": ({-1: a, 2: -0.5}, lambda r, load: a[r] / load - 0.5 * load**2),
        "table": (table, lambda r, load: table[r, int(load)]),
        "function": (lambda loads: a * np.log(loads), lambda r, load: a[r] * math.log(load)),
    }[form]

    def value(x):
        total = 1 + sum(matrices[k] @ x[k] for k in players)
        own = matrices[0] @ x[0] if per_unit else np.ones(4)
        return sum(own[r] * rate(r, total[r]) for r in range(4))

    given = {k: sparse.csr_array(own) if k % 2 else own for k, own in matrices.items()}
    return Load(given, payoff, base=1, per_unit=per_unit), value


KINDS = {
    "polynomial": polynomial,
    "tensor": tensor,
    "powers": load,
    "table": lambda rng: load(rng, "table"),
    "function": lambda rng: load(rng, "function"),
    "passive load": lambda rng: load(rng, per_unit=False, players=(1, 3)),
}


def mixtures(rng):
    sizes = rng.integers(1, 4, 4)
    return [MixedStrategy(rng.permutation(PLANS)[:n], rng.dirichlet(np.ones(n))) for n in sizes]


def expectation(value, profile):
    choices = (zip(own.support, own.probabilities, strict=True) for own in profile)
    return sum(
        math.prod(chance for _, chance in drawn) * value([x for x, _ in drawn])
        for drawn in itertools.product(*choices)
    )


def game_with(term, listed=False):
    first = CustomPlayer(3, terms=term, strategies=PLANS)
    if not listed:
        first = Player(np.zeros(3), terms=[term], **ROWS)
    return Game([first, *[Player(np.zeros(3), **ROWS)] * 3])


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_payoffs_and_regrets_are_those_of_the_definition(kind, listed):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        (term, value), profile = KINDS[kind](rng), mixtures(rng)
        game = game_with(term, listed)
        check = verify(game if kind == "function" else pickle.loads(pickle.dumps(game)), profile)
        best = max(expectation(value, [MixedStrategy([x], [1]), *profile[1:]]) for x in PLANS)
        assert check.payoffs[0] == pytest.approx(expectation(value, profile))
        assert check.payoffs[0] + check.regrets[0] == pytest.approx(best)


@pytest.mark.parametrize("kind", KINDS)
def test_tables_fractions_and_slopes_agree(kind):
    rng = np.random.default_rng(5)
    term, _ = KINDS[kind](rng)
    for part in structure_of(game_with(term)).payoffs[0].terms:
        mine = np.empty((1, 0)) if part.is_passive else PLANS
        theirs = [rng.permutation(PLANS)[: 2 + i] for i in range(len(part.opponents))]
        table, exact = part.table(mine, theirs, unhurried), part.exact(mine, theirs)
        assert all(isinstance(entry, int | Fraction) for entry in exact.flat)
        assert exact.astype(float) == pytest.approx(table)
        if part.is_linear and not part.is_passive:
            assert np.tensordot(mine, part.slopes(theirs), 1) == pytest.approx(table)


def test_short_products_become_matrices():
    monomials = {(): 1, (("A", "x"),): 6, ((0, 0), (0, 0)): -1, ((1, 0), (0, 0)): -1, ((1, 0),): 2}
    first = Player([4], terms=Polynomial(monomials), name="A", variable_names=["x"])
    game = Game([first, Player([1], ub=2)])
    assert structure_of(game).matrices is not None
    check = verify(game, [[1], [2]])
    assert (check.payoffs[0], check.regrets[0]) == pytest.approx((1 + 10 - 1 - 2 + 4, 16 - 7))


def test_an_expectation_over_many_mixing_players_lists_no_profiles():
    crowd = Load(dict.fromkeys(range(40), 1), {1: -1})
    game = Game([Player([31], ub=1, integrality=1, terms=crowd)] * 40)
    check = verify(game, [([[0], [1]], [0.5, 0.5])] * 40)
    assert check.payoffs == pytest.approx(0.5 * (31 - 1 - 39 / 2))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Polynomial([1]), "must be a dict"),
        (lambda: Polynomial({(0, 1): 1}), r"a single factor is written \(\(0, 1\),\)"),
        (lambda: Polynomial({((0, 1),): math.nan}), "finite number"),
        (lambda: Polynomial({((7, 1),): 1}), r"terms\[0\]: the factor \(7, 1\) names an unknown"),
        (lambda: Polynomial({((1, "z"),): 1}), "names no variable of player 1"),
        (lambda: Multiway([1, 2], np.ones((3, 3))), "must have 3 axes"),
        (lambda: Multiway([1, 2], np.ones((3, 3, 2))), r"must have shape \(3, 3, 3\)"),
        (lambda: Multiway([1, 1], np.ones((3, 3, 3))), "an opponent twice"),
        (lambda: Multiway([0, 1], np.ones((3, 3, 3))), "the player themself"),
        (lambda: Multiway([1, 2], lambda x, y: 0), r"function of \(x, y1, y2\)"),
        (lambda: Multiway([1, 2], lambda x, y, z: 0), "make the player a CustomPlayer"),
        (lambda: Load({1: np.eye(3)}, {1: 1}), "leave the player out"),
        (lambda: Load({0: np.eye(2)}, {1: 1}), "must have 3 columns"),
        (lambda: Load({0: np.eye(3)}, {"one": 1}), "not an exponent"),
        (lambda: Load({0: np.eye(3)}, np.ones((2, 5))), "a row for each of 3 resources"),
        (lambda: Load({0: np.eye(3), 1: np.eye(3)}, [0, 1]), "none at the load 2 of resource 0"),
        (lambda: Load({0: np.eye(3)}, {-1: 1}, base=-1), "not finite at the load 0"),
        (lambda: Load({0: np.eye(3)}, lambda loads: 1.0), "an entry for each load"),
        (lambda: {((0, 0),): 1}, "a list of Polynomial, Load or Multiway objects, not a dict"),
    ],
)
def test_a_bad_term_is_refused_by_its_cause(make, cause):
    with pytest.raises(InvalidGameError, match=cause):
        verify(game_with(make()), [[1, 0, 0]] * 4)
