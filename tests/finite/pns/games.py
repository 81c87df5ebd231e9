"""Finite games and queries for the tests of support enumeration."""

import numpy as np

from ipgfast.finite.game import FiniteGame, SearchCounts, SupportQuery
from ipgfast.finite.pns.ordering import support_sizes
from ipgfast.runtime.deadline import Deadline

KINDS = ["normal", "ties", "duplicates", "low rank", "scaled", "near", "tenths", "outliers"]


def assemble(counts, payoffs, own=None):
    """A game from a square matrix, whose blocks of a player against themselves are dropped."""
    owner = np.repeat(np.arange(len(counts)), counts)
    payoffs = np.ascontiguousarray(payoffs * (owner[:, None] != owner), dtype=float)
    own = np.zeros(len(owner)) if own is None else np.array(own, dtype=float)
    return FiniteGame(np.cumsum([0, *counts]), own, payoffs)


def bimatrix(rows, columns):
    rows, columns = np.array(rows, dtype=float), np.array(columns, dtype=float)
    m, n = rows.shape
    return assemble([m, n], np.block([[np.zeros((m, m)), rows], [columns.T, np.zeros((n, n))]]))


def random_game(rng, counts, kind="normal"):
    """Mostly opposed interests, so that supports are large, with one kind of numerical hazard."""
    size, owner = sum(counts), np.repeat(np.arange(len(counts)), counts)
    payoffs, own = rng.normal(size=(size, size)), 0.2 * rng.normal(size=size)
    payoffs -= 0.9 * payoffs.T
    if kind in ("ties", "tenths"):
        payoffs, own = np.clip(payoffs.round(), -1, 1), own.round()
    if kind == "tenths":
        payoffs, own = 0.1 * payoffs + 0.1 * rng.integers(0, 9, size), 0.1 * own + 0.7
    if kind == "low rank":
        items = rng.integers(0, 2, (size, 4))
        values = rng.integers(-9, 10, (len(counts), len(counts), 4))
        values -= values.transpose(1, 0, 2)
        payoffs = np.einsum("in,jn,ijn->ij", items, items, values[owner][:, owner])
        own = (items * rng.integers(-2, 3, (len(counts), 4))[owner]).sum(axis=1)
    if kind in ("duplicates", "near"):
        source = np.array([rng.choice(np.flatnonzero(owner == p)) for p in owner])
        gap = 10.0 ** rng.integers(-15, -5) * (kind == "near")
        payoffs, own = payoffs[source][:, source] + gap * payoffs, own[source] + gap * own
    if kind == "scaled":
        scale = 10.0 ** rng.choice([-8, 0, 4, 9], len(counts))[owner]
        payoffs, own = (payoffs + 1e4) * scale[:, None], own * scale
    if kind == "outliers":
        payoffs = payoffs.round() * np.where(rng.random((size, size)) < 0.1, 1e12, 1)
    return assemble(counts, payoffs, own)


def plain_query(game, sizes=None, forced=None):
    counts = np.diff(game.offsets).tolist()
    sizes = support_sizes(counts, None) if sizes is None else sizes
    return SupportQuery(sizes, [range(count) for count in counts], forced)


def random_query(rng, game, restricted):
    """Every size and strategy in a random order. A restricted one forces and excludes some."""
    counts = np.diff(game.offsets).tolist()
    sizes = list(support_sizes(counts, [rng.integers(1, count + 1) for count in counts]))
    orders = [rng.permutation(count).tolist() for count in counts]
    if not restricted:
        return SupportQuery(sizes, orders)
    orders = [order[: max(1, len(order) - (rng.random() < 0.3))] for order in orders]
    player = int(rng.integers(len(counts)))
    return SupportQuery(sizes, orders, (player, int(rng.choice(orders[player]))))


def find(search, game, query, *options):
    """The equilibrium that a new search finds, and its counts."""
    counts = SearchCounts()
    return search(Deadline(), counts, *options).find(game, query), counts


def assert_equilibrium(game, x):
    """Regrets must be rounding, measured against the payoffs that are in play."""
    values = game.own + game.payoffs @ x
    terms = abs(game.own) + abs(game.payoffs) @ x
    assert (x >= 0).all()
    for mine in map(slice, game.offsets[:-1], game.offsets[1:]):
        assert abs(x[mine].sum() - 1) < 1e-15 * len(x[mine])
        gains = values[mine] - values[mine] @ x[mine]
        assert (gains <= 2e-14 * (terms[mine] + terms[mine] @ x[mine])).all()
