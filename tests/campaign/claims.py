"""What a result claims, restated from the manual and held against a reference."""

import numpy as np

from tests.campaign.finite import Finite
from tests.campaign.model import require

#: The manual's default eps and its floor, as shares of a player's payoff scale.
DEFAULT_EPS, ROUNDING = 1e-9, 2.0**-43


def noise(reference):
    """The share of a sum that rounding may have changed. The continuous references use floats."""
    return 2.0**-47 if isinstance(reference, Finite) else 1e-12


def widest_eps(spec, eps, scale, reach):
    """The most that the manual lets a player's tolerance be."""
    scale = np.maximum(scale, spec.smallest)
    asked = DEFAULT_EPS * scale if eps is None else eps
    return np.maximum(asked, ROUNDING * np.maximum(reach, scale)) * (1 + 1e-6)


def as_pairs(strategies):
    for own in strategies:
        require((own.probabilities > 0).all(), "bad probabilities: one is not positive")
        require(abs(own.probabilities.sum() - 1) < 1e-12, "bad probabilities: their sum is not one")
        require(len({*map(tuple, own.support.tolist())}) == len(own.support), "repeated strategy")
    return [(own.support, own.probabilities) for own in strategies]


def nash_standings(reference, mixed, well_supported=False):
    found = [reference.standing(p, mixed) for p in range(len(mixed))]
    return [own._replace(regret=own.worst_regret) if well_supported else own for own in found]


def correlated_standings(reference, result):
    """Payoffs are sums over pairs, so advice matters only by what it tells of each opponent."""
    chances = result.probabilities
    require((chances > 0).all() and abs(chances.sum() - 1) < 1e-12, "bad probabilities")
    columns = [np.array(own) for own in zip(*result.profiles, strict=True)]
    standings = []
    for p, advice in enumerate(columns):
        parts, shares = [], []
        for x in {*map(tuple, advice.tolist())}:
            told = (advice == x).all(axis=1)
            shares.append(chances[told].sum())
            given = chances[told] / shares[-1]
            parts.append(reference.standing(p, [(own[told], given) for own in columns]))
        parts = [own._replace(scale=max(own.scale, reference.specs[p].smallest)) for own in parts]
        mean = parts[0]._make(np.array(shares) @ np.array(parts))
        standings.append(mean._replace(reach=max(part.reach for part in parts)))
    return standings


def check_figures(reference, standings, result, eps, is_equilibrium):
    """The payoffs, regrets, tolerances and verdict of a result or a verification."""
    for p, true in enumerate(standings):
        blur, allowed = noise(reference) * true.reach, result.eps[p]
        told = f"player {p} has {true}, but was given {result.regrets[p]=}, {allowed=}"
        widest = widest_eps(reference.specs[p], eps, true.scale, true.reach)
        require(allowed <= widest, f"eps too wide: {told}")
        require(not is_equilibrium or true.regret <= allowed + blur, f"FALSE EQUILIBRIUM: {told}")
        require(abs(result.regrets[p] - true.regret) <= allowed + blur, f"wrong regret: {told}")
        error = abs(result.payoffs[p] - true.payoff)
        require(error <= ROUNDING * true.bulk + blur, f"wrong payoff: {result.payoffs[p]}, {told}")


def check_nash(reference, result, eps, well_supported=False):
    require(result.status == "equilibrium", f"{result.status}: regrets {result.regrets}")
    standings = nash_standings(reference, as_pairs(result.strategies), well_supported)
    check_figures(reference, standings, result, eps, True)
    return standings


def largest_regrets(reference, eps, relative):
    """The least and the most that each pure profile's largest regret may count as."""
    lows, highs = [], []
    for p, (scale, regret) in enumerate(zip(reference.scales, reference.regrets, strict=True)):
        reach = scale.max(axis=p, keepdims=True)
        blur = 4 * ROUNDING * scale.max() + 4 * DEFAULT_EPS * regret
        low = np.where(regret > widest_eps(reference.specs[p], eps, scale, reach) + blur, regret, 0)
        low, high = np.maximum(low - blur, 0), regret + blur * (regret > 0)
        if relative:
            best = reference.payoffs[p].max(axis=p, keepdims=True) / reference.unit
            size, doubt = abs(best.astype(float)), 4 * ROUNDING * (reach + reference.passive(p))
            with np.errstate(all="ignore"):
                low = np.where(low > 0, low / (size + doubt), 0)
                high = np.where(high > 0, high / np.maximum(size - doubt, 0), 0)
        lows.append(low)
        highs.append(high)
    return np.max(lows, axis=0), np.max(highs, axis=0)


class Ranking:
    """Every pure profile's objective, and which profiles must and may count as equilibria."""

    def __init__(self, reference, objective, eps):
        everyone = range(len(reference.specs))
        if isinstance(objective, str):
            objective = [1 if objective == "welfare" else -1 for _ in everyone]
        self._reference = reference
        total = sum(w * table for w, table in zip(objective, reference.payoffs, strict=True))
        self.values = (total / reference.unit).astype(float)
        #: Objectives that are this close may come in either order.
        self.slack = sum(
            abs(w) * (DEFAULT_EPS * reference.scales[p].max() + ROUNDING * reference.passive(p))
            for p, w in enumerate(objective)
        )
        self.must = self.may = np.ones(self.values.shape, dtype=bool)
        for p in everyone:
            scale, regret = reference.scales[p], reference.regrets[p]
            reach = scale.max(axis=p, keepdims=True)
            blur = noise(reference) * reach
            # Taking out an offset narrows the tolerance, so only a given eps is then sure.
            spec = reference.specs[p]
            sure = scale * (not (np.any(spec.equal) or np.any(spec.lb == spec.ub)))
            least = DEFAULT_EPS * sure if eps is None else np.maximum(eps, ROUNDING * sure)
            most = widest_eps(reference.specs[p], eps, scale, reach)
            self.must = self.must & (regret <= np.maximum(least * (1 - 1e-6) - blur, 0))
            self.may = self.may & (regret <= most + blur)

    def place(self, profile):
        return tuple(self._reference.place(p, x) for p, x in enumerate(profile))

    def check_best(self, place, among):
        best = self.values[among].max(initial=-np.inf)
        require(self.values[place] >= best - self.slack, f"not best: {self.values[place]} < {best}")
