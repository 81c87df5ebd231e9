from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

from ipgfast.finite.rational.lp import feasible_point
from ipgfast.runtime.deadline import Deadline


def fractions(rows):
    return [[Fraction(value, 3) for value in row] for row in rows.tolist()]


def test_degenerate_problems_agree_with_highs():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(150):
        size = rng.integers(1, 6)
        zero, nonnegative = (rng.integers(-2, 3, (rng.integers(1, 5), size + 1)) for _ in range(2))
        point = feasible_point(fractions(zero), fractions(nonnegative), Deadline())
        rows = -nonnegative[:, :-1], nonnegative[:, -1], zero[:, :-1], -zero[:, -1]
        assert (point is not None) == (linprog(np.zeros(size), *rows).status == 0)
        outcomes.add(point is None)
        if point is not None:
            assert min(point) >= 0
            assert (zero @ [*point, 1] == 0).all()
            assert (nonnegative @ [*point, 1] >= 0).all()
    assert outcomes == {True, False}


def test_a_gap_below_floating_point_is_seen():
    one, tiny = Fraction(1), Fraction(1, 10**40)
    assert feasible_point([[one, -one]], [[one, -one - tiny]], Deadline()) is None
    assert feasible_point([[one, -one]], [[one, -one + tiny]], Deadline()) == [1]
