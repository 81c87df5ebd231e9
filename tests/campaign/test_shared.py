"""A slice of the campaign for shared constraints, and proof that it would notice a wrong answer."""

import numpy as np

from ipgfast.responses.leeway import Leeway
from tests.campaign import shared


def faults(seeds, *only):
    verdicts = [shared.run(seed, only) for seed in seeds]
    return [(verdict.seed, verdict.fault) for verdict in verdicts if verdict and verdict.fault]


def test_small_games_agree_with_brute_force():
    assert not faults(range(24))


def test_deviations_that_ignore_the_rows_are_noticed(monkeypatch):
    monkeypatch.setattr(Leeway, "room", lambda self, _: np.full(len(self.sources), 1e9))
    assert faults(range(100), "verify", "auto")
