"""What a player expects of the others after a recommendation, and the best response to that."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.finite.correlated.game import Distribution
from ipgfast.model.arrays import Vector
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.tolerances import ROUNDING
from ipgfast.regret.meter import RegretMeter
from ipgfast.runtime.deadline import Deadline

#: Profiles of independent mixed strategies, with weights that sum to one.
Belief: TypeAlias = Sequence[tuple[float, Profile]]


def beliefs_of(
    meter: RegretMeter,
    p: int,
    strategies: Sequence[Sequence[Strategy]],
    play: Distribution,
    deadline: Deadline,
) -> Iterator[tuple[float, Belief]]:
    """The probability of each recommendation to p, and what p then expects of everyone."""
    everyone = [strategy for own in strategies for strategy in own]
    first = np.cumsum([0, *map(len, strategies[:-1])])
    groups = _groups(meter.structure.problems[p].payoff)
    for chance, told in _split(play, p):
        belief = []
        for weight, (profiles, probabilities) in _products(1.0, told, groups, deadline):
            weights = np.repeat(probabilities, len(first))
            marginals = np.bincount((profiles + first).ravel(), weights, len(everyone))
            belief.append((weight, Profile(meter.compiled, everyone, marginals.tolist())))
        yield chance, belief


def standing(meter: RegretMeter, belief: Belief, p: int) -> tuple[float, float]:
    """What obeying earns, and the player's payoff scale."""
    if len(belief) == 1:
        return meter.standing(belief[0][1], p)
    value, scale = _mean(belief, [meter.standing(profile, p) for _, profile in belief])
    return value, scale


def respond(meter: RegretMeter, belief: Belief, p: int, early: bool = False) -> Move:
    """A best response, as `RegretMeter.respond` gives for one profile."""
    if len(belief) == 1:
        return meter.respond(belief[0][1], p, early)
    mixed = [(weight, profile.mixed()) for weight, profile in belief]
    with meter.responding:
        best = meter.custom[p].best_against(mixed)
    payoff, check = meter.structure.problems[p].payoff, meter.solvers.deadline.check
    value, size = _mean(belief, [payoff.expected(best[None], own, check)[:, 0] for _, own in mixed])
    return meter.answered(meter.strategy(p, best), (value, size), standing(meter, belief, p))


def _mean(belief: Belief, pairs: Sequence[tuple[float, float] | Vector]) -> list[float]:
    terms = np.array([weight for weight, _ in belief]) * np.array(pairs, float).T
    return list(map(math.fsum, terms))


def _groups(payoff: Payoff) -> list[tuple[int, ...]]:
    """The opponents whom one term joins. Apart from those, only the marginals matter."""
    return sorted({term.opponents for term in payoff.incentives if len(term.opponents) > 1})


def _products(
    weight: float, play: Distribution, groups: Sequence[tuple[int, ...]], deadline: Deadline
) -> Iterator[tuple[float, Distribution]]:
    """The distribution in pieces, within each of which every group plays independently."""
    deadline.check()
    for group in groups:
        if (k := _tied(play, group)) is not None:
            for chance, piece in _split(play, k):
                yield from _products(weight * chance, piece, groups, deadline)
            return
    yield weight, play


def _tied(play: Distribution, group: tuple[int, ...]) -> int | None:
    """Unless the group plays independently: one of its players who mixes, and mixes the least."""
    profiles, probabilities = play
    if len(profiles) == 1:
        return None
    marginals = {k: np.bincount(profiles[:, k], probabilities) for k in group}
    counts = {k: n for k, own in marginals.items() if (n := int(np.count_nonzero(own))) > 1}
    if len(counts) < 2:
        return None
    if math.prod(counts.values()) <= len(profiles):
        cells, which = np.unique(profiles[:, [*counts]], axis=0, return_inverse=True)
        product = np.prod([marginals[k][own] for k, own in zip(counts, cells.T, strict=True)], 0)
        joint = np.bincount(which.ravel(), probabilities)
        if len(cells) == math.prod(counts.values()) and np.allclose(joint, product, ROUNDING, 0):
            return None
    return min(counts, key=counts.__getitem__)


def _split(play: Distribution, k: int) -> Iterator[tuple[float, Distribution]]:
    """The probability of each strategy of player k, and the distribution given that."""
    profiles, probabilities = play
    marginal = np.bincount(profiles[:, k], probabilities)
    for i in np.flatnonzero(marginal).tolist():
        there, chance = profiles[:, k] == i, float(marginal[i])
        yield chance, Distribution(profiles[there], probabilities[there] / chance)
