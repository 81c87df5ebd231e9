import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InfeasiblePlayerError, Player, SharedConstraint


@pytest.mark.parametrize("function", [ipgfast.solve, ipgfast.best_pure, ipgfast.social_optimum])
@pytest.mark.parametrize("Q", [None, [[2, 1], [1, 2]], [[-2, 1], [1, 2]]])
@pytest.mark.parametrize("is_shared", [False, True])
def test_a_row_without_terms_can_be_infeasible(function, Q, is_shared):
    rows, sides = [[1, 1], [0, 0]], [3, -1]
    own = {} if is_shared else {"A_ub": rows, "b_ub": sides}
    players = [
        Player([1, 2], Q=Q, ub=4, integrality=1, interactions={k: np.diag([1, -1])}, **own)
        for k in (1, 0)
    ]
    shared = [SharedConstraint({0: rows, 1: rows}, ub=sides)] if is_shared else []
    with pytest.raises(InfeasiblePlayerError):
        function(Game(players, shared=shared))
