"""The advisor ends proofs whatever its floats say."""

import numpy as np
import pytest

from ipgfast import Game, Player, games, verify
from ipgfast.advice.relaxation import Estimate, Relaxation
from ipgfast.proof.rules import Proof
from tests.campaign import exact


@pytest.mark.parametrize("kind", ["integer", "mixed", "concave"])
def test_a_lying_solver_changes_no_regret(kind, monkeypatch):
    rng = np.random.default_rng(0)

    def solve(self, lb, ub):
        rows, size = self.program.rows.shape[0], len(self.free)
        value = rng.choice([-np.inf, -1, 1e9])
        return Estimate(value, 3 * rng.normal(size=size), rng.normal(size=rows))

    def guess(self):
        return rng.integers(-1, 2, len(self.origin) + len(self._proof.program.rows)).tolist()

    monkeypatch.setattr(Relaxation, "solve", solve)
    monkeypatch.setattr(Relaxation, "guess", guess)
    monkeypatch.setattr(Relaxation, "trial", lambda *_: rng.normal())
    monkeypatch.setattr("ipgfast.mip.search.compiled._open", lambda *_: None)
    for numbers in ["whole", "huge"] * 3:
        exact.honest(rng, exact.Case(rng, kind, numbers))


def test_odd_cycles_are_cut_off_without_a_split(monkeypatch):
    monkeypatch.delattr(Proof, "split")
    rings = [(5 * k + i, 5 * k + (i + 1) % 5) for k in range(12) for i in range(5)]
    game = games.kidney_exchange([*rings, *((v, u) for u, v in rings)], [0] * 60, 2)
    assert verify(game, [np.zeros(60)], exact=True).regrets[0] == 12 * 4


def test_wide_integers():
    weights, gains, budget = [1009, 2003], [1010, 2005], 10**9 + 7
    game = Game([Player(gains, A_ub=weights, b_ub=budget, integrality=1)])
    second = np.arange(budget // weights[1] + 1)
    best = ((budget - second * weights[1]) // weights[0] * gains[0] + second * gains[1]).max()
    assert verify(game, [[0, 0]], exact=True).regrets[0] == best
