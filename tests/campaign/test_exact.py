"""A slice of the campaign for the exact check, and proof that it would notice an unsound step."""

from ipgfast.proof.halves import Slack
from tests.campaign import exact


def faults(seeds, *only):
    verdicts = (exact.run(seed, only) for seed in seeds)
    return ((verdict.seed, verdict.fault) for verdict in verdicts if verdict and verdict.fault)


def test_programs_agree_with_brute_force_under_any_advice():
    assert not list(faults(range(25)))


def test_a_bound_that_is_one_too_low_is_noticed(monkeypatch):
    monkeypatch.setattr(Slack, "room", lambda self, value: self.total - self.weight * (value + 1))
    assert next(faults(range(200), "integer"))
