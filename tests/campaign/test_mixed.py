"""A slice of the campaign for all equilibria, and proof that it would notice a wrong list."""

from ipgfast.finite.extreme.polyhedron import Polyhedron
from tests.campaign import mixed


def faults(seeds, *only):
    verdicts = (mixed.run(seed, only) for seed in seeds)
    return ((verdict.seed, verdict.fault) for verdict in verdicts if verdict and verdict.fault)


def test_small_games_agree_with_double_description():
    assert not list(faults(range(20)))


def test_a_vertex_that_is_not_extreme_in_the_means_is_noticed(monkeypatch):
    monkeypatch.setattr(Polyhedron, "is_extreme", lambda *_: True)
    assert any(faults(range(300), "two", "matrix", "as-it-is"))
