"""One check for each solution concept. Each takes a generator, a case and the call's options."""

import itertools
import math
from fractions import Fraction

import numpy as np

import ipgfast
from tests.campaign import claims
from tests.campaign.claims import Ranking, as_pairs, check_figures, check_nash, nash_standings
from tests.campaign.finite import Finite
from tests.campaign.model import require
from tests.campaign.proofs import judge
from tests.campaign.sets import pick

#: How many pure equilibria are asked for. A game without incentives has thousands.
_LISTED = 12


def solve(rng, case, options):
    result = ipgfast.solve(case.game, **_with_start(rng, case, options))
    check_nash(case.reference, result, options["eps"], options.get("well_supported", False))
    if rng.random() < 0.1:
        judge(case.game, result, options.get("well_supported", False))


def potential(rng, case, options):
    result = ipgfast.solve(case.game, **options)
    check_nash(case.reference, result, options["eps"])
    require(result.is_pure, "the potential's maximum is not pure")


def half(rng, case, options):
    result = ipgfast.solve(case.game, **options)
    require(result.status in ("equilibrium", "half_approximate"), f"{result.status}: of half")
    reference = case.reference
    standings = nash_standings(reference, as_pairs(result.strategies))
    check_figures(reference, standings, result, options["eps"], result.status == "equilibrium")
    for p, table in enumerate(reference.payoffs if isinstance(reference, Finite) else ()):
        bound = (table.max() - table.min()) / reference.unit / 2 * (1 + 1e-12)
        require(standings[p].regret <= bound + result.eps[p], "regret above half of the range")


def verify(rng, case, options):
    mixed = _random_profile(rng, case.reference)
    found = ipgfast.verify(case.game, mixed, **options)
    standings = nash_standings(case.reference, mixed, options["well_supported"])
    check_figures(case.reference, standings, found, options["eps"], found.is_equilibrium)
    for p, x in enumerate(found.deviations):
        if x is not None:
            moved = case.reference.standing(p, [*mixed[:p], (x[None], np.ones(1)), *mixed[p + 1 :]])
            require(standings[p].regret > 0, "false deviation")
            blur = claims.ROUNDING * moved.reach
            require(moved.regret <= found.eps[p] + blur, "the deviation is no best response")


def correlated(rng, case, options):
    reference, eps = case.reference, options["eps"]
    objective = pick(rng, {None: 1, _objective(rng, case): 5})
    result = ipgfast.solve_correlated(
        case.game, objective=objective, **_with_start(rng, case, options)
    )
    require(result.status == "equilibrium", f"{result.status}: regrets {result.regrets}")
    standings = claims.correlated_standings(reference, result)
    check_figures(reference, standings, result, eps, True)
    if rng.random() < 0.1:
        judge(case.game, result)
    if options["start"] == "all" and objective is not None:
        _check_beats_pure(reference, result, objective)
    if rng.random() < 0.3:
        found = ipgfast.verify(case.game, result, eps=eps, backend=options["backend"])
        check_figures(reference, standings, found, eps, found.is_equilibrium)
        require(found.is_equilibrium, "verify rejects a correlated equilibrium")
    if rng.random() < 0.5 and (nash := result.nash(backend=options["backend"], eps=eps)):
        for p, own in enumerate(check_nash(reference, nash, eps)):
            gap = abs(own.payoff - standings[p].payoff)
            require(
                gap <= 1e-6 * (own.bulk + own.reach) + 2 * result.eps[p], "nash() pays otherwise"
            )


def _check_beats_pure(reference, result, objective):
    """A pure equilibrium is a correlated one, so the best of those is at least as good."""
    ranking = Ranking(reference, objective, 0)
    places = [ranking.place(profile) for profile in result.profiles]
    value = result.probabilities @ [ranking.values[place] for place in places]
    strict = np.all([regret == 0 for regret in reference.regrets], axis=0)
    best = ranking.values[strict].max(initial=-np.inf)
    require(value >= best - 1e3 * ranking.slack, f"not best: correlated {value} < pure {best}")


def best_pure(rng, case, options):
    objective = _objective(rng, case)
    result = ipgfast.best_pure(case.game, objective, **options)
    _check_best_pure(case, result, Ranking(case.reference, objective, options["eps"]), options)


def any_pure(rng, case, options):
    result = ipgfast.solve(case.game, pure=True, **options)
    ranking = Ranking(case.reference, [0] * len(case.game.players), options["eps"])
    _check_best_pure(case, result, ranking, options)


def nearest_pure(rng, case, options):
    reference, eps, relative = case.reference, options["eps"], bool(rng.random() < 0.4)
    result = ipgfast.nearest_pure(case.game, relative=relative, **options)
    ranking = Ranking(reference, [0] * len(reference.specs), eps)
    if result.status == "equilibrium":
        _check_best_pure(case, result, ranking, options)
        require(result.bound == 0, f"wrong bound: {result.bound} at an equilibrium")
        return
    require(result.status == "least_regret", f"{result.status}: regrets {result.regrets}")
    require(not ranking.must.any(), "missed equilibrium: it says that there is none")
    check_figures(
        reference, nash_standings(reference, as_pairs(result.strategies)), result, eps, False
    )
    low, high = claims.largest_regrets(reference, eps, relative)
    place = ranking.place([own.support[0] for own in result.strategies])
    require(low[place] <= high.min(), f"not least: {low[place]} > {high.min()}")
    require(low[place] <= result.bound <= high[place], f"wrong bound: {result.bound}")


def _check_best_pure(case, result, ranking, options):
    if result.status == "no_pure_equilibrium":
        require(not ranking.must.any(), "missed equilibrium: it says that there is none")
        return None
    check_nash(case.reference, result, options["eps"])
    require(result.is_pure, "not pure")
    place = ranking.place([own.support[0] for own in result.strategies])
    require(ranking.may[place], "FALSE EQUILIBRIUM: not in the list")
    ranking.check_best(place, ranking.must)
    return place


def pure_equilibria(rng, case, options):
    objective = _objective(rng, case)
    results = ipgfast.pure_equilibria(case.game, objective, **options)
    results = list(itertools.islice(results, _LISTED))
    ranking, seen = Ranking(case.reference, objective, options["eps"]), set()
    for result in results:
        place = _check_best_pure(case, result, ranking, options)
        require(place not in seen, "an equilibrium came twice")
        seen.add(place)
        ranking.must[place] = False
    require(len(seen) == _LISTED or not ranking.must.any(), "missed equilibrium: the list is short")


def social_optimum(rng, case, options):
    _check_optimum(case, ipgfast.social_optimum(case.game, **options))


def _check_optimum(case, optimum):
    require(optimum.status == "optimal", f"{optimum.status}: of the social optimum")
    ranking = Ranking(case.reference, "welfare", None)
    place = ranking.place(optimum.profile)
    ranking.check_best(place, ...)
    require(abs(optimum.welfare - ranking.values[place]) <= ranking.slack, "wrong welfare")
    return ranking.values[place], ranking.slack


def price(rng, case, options):
    objective = pick(rng, {"welfare": 1, "worst": 1})
    function = ipgfast.price_of_stability if objective == "welfare" else ipgfast.price_of_anarchy
    found = function(case.game, **options)
    best, slack = _check_optimum(case, found.optimum)
    ranking = Ranking(case.reference, objective, options["eps"])
    place = _check_best_pure(case, found.equilibrium, ranking, options)
    require(math.isnan(found) if place is None else found >= 1, f"wrong price: {found}")
    if place is None:
        return
    reached = ranking.values[place] * (1 if objective == "welfare" else -1)
    if min(abs(best), abs(reached)) > 1e3 * slack:
        ratio = max(best / reached, reached / best) if (best > 0) == (reached > 0) else math.inf
        require(math.isclose(found, ratio, rel_tol=1e-6), f"wrong price: {found}, not {ratio}")
    elif best == reached == 0:
        require(found == 1, f"wrong price: {found} where both welfares are zero")


def mixed_equilibria(rng, case, options):
    results = ipgfast.mixed_equilibria(case.game, starts=4, **options)
    require(results and not any("ended before" in n for n in results[0].notes), "time_limit")
    for result in results:
        check_nash(case.reference, result, options["eps"])
    welfares = [result.welfare for result in results]
    require(welfares == sorted(welfares, reverse=True), "not in order of welfare")


def exact(rng, case, options):
    """On whole data, the fractions leave no regret at all."""
    reference, result = case.reference, ipgfast.solve(case.game, **options)
    check_nash(reference, result, options["eps"])
    found = result.exact()
    played = [[reference.place(p, x) for x in rows] for p, rows in enumerate(found.supports)]
    chances = [np.array(own, dtype=object) for own in found.probabilities]
    for p, own in enumerate(chances):
        require(own.sum() == 1 and own.min() >= 0, "bad probabilities: in fractions")
        pairs = [table[:, played[k]] @ chances[k] for k, table in reference.pairs[p].items()]
        values = sum(pairs, reference.own[p])
        require(values[played[p]] @ own == values.max(), "FALSE EQUILIBRIUM: in fractions")
        require(found.payoffs[p] == Fraction(values.max()) / reference.unit, "wrong exact payoff")


def _objective(rng, case):
    weights = tuple(rng.integers(-1, 4, len(case.game.players)).tolist())
    return pick(rng, {"welfare": 3, "worst": 2, weights: 2})


def _random_profile(rng, reference):
    mixed = []
    for points in reference.points:
        if not len(points):
            points = np.zeros((1, points.shape[1]))
        count = min(len(points), pick(rng, {1: 3, 2: 1, 3: 1}))
        chances = rng.integers(1, 4, count)
        mixed.append((rng.permutation(points)[:count].astype(float), chances / chances.sum()))
    return mixed


def _with_start(rng, case, options):
    start = options["start"]
    if start == "given":
        start = _random_profile(rng, case.reference)
    elif start == "resumed":
        start = ipgfast.solve(case.game, max_iterations=2, backend=options["backend"])
    return options | {"start": start}
