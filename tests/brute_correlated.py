"""Correlated equilibria from the definitions, sharing no solver code."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

import ipgfast
from tests import brute


def chicken():
    return ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])


def advice(game, profiles, probabilities):
    """A correlated result with the given distribution."""
    profiles = tuple(tuple(np.array(x, float) for x in profile) for profile in profiles)
    shell = ipgfast.solve_correlated(game, objective=None)
    return replace(shell, profiles=profiles, probabilities=np.array(probabilities, float))


def payoffs(game, result):
    return result.probabilities @ np.array([_payoffs(game, x) for x in result.profiles])


def regrets(game, result):
    """It also asserts that the result is a distribution over feasible profiles."""
    assert (result.probabilities > 0).all()
    assert abs(result.probabilities.sum() - 1) < 1e-12
    found = []
    for p, player in enumerate(game.players):
        rows, gains = brute.strategies(player), {}
        for profile, weight in zip(result.profiles, result.probabilities, strict=True):
            (told,) = np.flatnonzero((rows == profile[p]).all(axis=1))
            values = brute.payoffs_against(game, p, rows, profile)
            gains[told] = gains.get(told, 0) + weight * (values - values[told])
        found.append(sum(gain.max() for gain in gains.values()))
    return np.array(found)


def best_objective(game, sample, weights=None, deviations=None):
    """The optimum of the LP over every profile of the sample."""
    weights = np.ones(len(sample)) if weights is None else np.array(weights)
    choices = np.array(list(itertools.product(*(range(len(own)) for own in sample))))
    profiles = [[own[i] for own, i in zip(sample, choice, strict=True)] for choice in choices]
    earned = np.array([_payoffs(game, profile) for profile in profiles])
    rows = []
    for p, others in enumerate(deviations or sample):
        gains = np.array([brute.payoffs_against(game, p, others, x) for x in profiles]).T
        rows += [(gains - earned[:, p]) * (choices[:, p] == i) for i in range(len(sample[p]))]
    rows = np.vstack(rows)
    answer = linprog(-earned @ weights, rows, np.zeros(len(rows)), np.ones((1, len(choices))), 1)
    assert answer.status == 0
    return -answer.fun


def has_tau_based_nash(game, result):
    """Try every support among the recommended strategies."""
    told = [np.unique(np.array(own), axis=0) for own in zip(*result.profiles, strict=True)]
    subsets = [
        [
            own[list(c)]
            for n in range(len(own))
            for c in itertools.combinations(range(len(own)), n + 1)
        ]
        for own in told
    ]
    wanted = payoffs(game, result)
    return any(_supports_one(game, supports, wanted) for supports in itertools.product(*subsets))


def _supports_one(game, supports, wanted):
    owner = np.repeat(np.arange(len(supports)), [len(own) for own in supports])
    zero = [np.zeros(player.size) for player in game.players]

    def surplus(p, rows):
        alone = brute.payoffs_against(game, p, rows, zero)
        columns = [
            alone - wanted[p]
            if k == p
            else brute.payoffs_against(game, p, rows, [*zero[:k], x, *zero[k + 1 :]]) - alone
            for k, own in enumerate(supports)
            for x in own
        ]
        return np.array(columns).T

    rows = np.vstack(
        [surplus(p, brute.strategies(player)) for p, player in enumerate(game.players)]
        + [-surplus(p, own) for p, own in enumerate(supports)]
    )
    sums = (owner == np.arange(len(supports))[:, None]).astype(float)
    answer = linprog(np.zeros(len(owner)), rows, np.zeros(len(rows)), sums, np.ones(len(sums)))
    return answer.status == 0


def _payoffs(game, profile):
    return [brute.payoffs_against(game, p, x, profile)[0] for p, x in enumerate(profile)]
