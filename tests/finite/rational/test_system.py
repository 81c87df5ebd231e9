from fractions import Fraction

import numpy as np
import pytest

from ipgfast.finite.rational.system import first_solution
from ipgfast.runtime.deadline import Deadline


@pytest.mark.parametrize(("size", "bits"), [(1, 3), (40, 8), (8, 200)])
def test_a_regular_system(size, bits):
    draws = np.random.default_rng(size).integers(-99, 100, (2, size, size + 1)).astype(object)
    equations = (draws[0] << bits) + draws[1]
    point, rows = first_solution(equations, np.zeros(size, object), Deadline())
    assert rows == list(range(size)) and not (equations @ np.append(point, 1)).any()


def test_earlier_rows_win_and_free_variables_keep_their_defaults():
    equations = np.array([[0, 0, 0, 1], [1, 0, 2, -1], [2, 0, 4, 5], [0, 3, 0, -1]], object)
    point, rows = first_solution(equations, np.array([Fraction(1, 7), 0, 0]), Deadline())
    assert rows == [1, 3] and list(point) == [Fraction(1, 7), Fraction(1, 3), Fraction(3, 7)]
