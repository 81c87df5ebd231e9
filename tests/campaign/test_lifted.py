"""A slice of the campaign for pure profiles under any terms, and proof that it notices faults."""

from ipgfast.joint.lifted.crowds import Worths
from tests.campaign import lifted


def faults(seeds, *only):
    verdicts = [lifted.run(seed, only) for seed in seeds]
    return [(verdict.seed, verdict.fault) for verdict in verdicts if verdict and verdict.fault]


def test_small_games_agree_with_brute_force():
    assert not faults(range(16), "auto")


def test_inequalities_that_flatter_a_deviation_are_noticed(monkeypatch):
    monkeypatch.setattr(Worths, "offered", lambda self, _: abs(self.paid))
    assert any(faults([seed], "totals", "no walks", "auto") for seed in range(200))
