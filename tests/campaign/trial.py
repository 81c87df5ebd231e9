"""One game of the campaign, from its seed to its verdict."""

import time
import traceback
import warnings
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

import ipgfast
from tests.campaign import cases, concepts, midsize
from tests.campaign.finite import Finite
from tests.campaign.model import Fault, require
from tests.campaign.sets import pick

#: No game here should need a hundredth of this.
_SECONDS = 20

#: The mix gives most games to the native paths, where they cost the least.
_BACKENDS = {"auto": 93.4, "highs": 2.2, "scip": 2.2, "gurobi": 2.2}
_CONCEPTS = {
    "solve": 75, "well_supported": 8, "verify": 14, "half": 4, "potential": 2.5, "correlated": 5,
    "best_pure": 3, "pure_equilibria": 2.5, "price": 2.5, "social_optimum": 2.5,
    "any_pure": 2, "nearest_pure": 2.5, "mixed_equilibria": 2.5, "exact": 2.5,
}  # fmt: skip
_FAMILIES = {
    "native": 86,
    "general": 1.5,
    "custom": 5,
    "kidney": 3,
    "lot_sizing": 1.5,
    "continuous": 0.7,
}
_FAMILIES_OF_SOLVERS = {"general": 16, "kidney": 1, "lot_sizing": 0.5, "continuous": 2}
_FINITE = ("native", "general", "kidney")
_PURE = ("best_pure", "any_pure", "nearest_pure", "pure_equilibria", "price")
#: The families that a concept takes, where it does not take all.
_TAKES = {
    "verify": (*_FINITE, "custom"),
    "potential": ("native", "general", "lot_sizing", "continuous"),
    "exact": ("native", "general"),
    **dict.fromkeys((*_PURE, "social_optimum"), _FINITE),
}


class Verdict(NamedTuple):
    seed: int
    #: What the game is counted under: its concept, method, search, back end and so on.
    labels: dict[str, str]
    fault: str | None
    seconds: float


def run(seed, only=(), is_midsize=False):
    """Play one game. With ``only``, a game that lacks one of those labels gives ``None``."""
    plan, play = (midsize.plan, midsize.play) if is_midsize else (_plan, _play)
    return judged(seed, plan, play, only)


def judged(seed, plan, play, only):
    """``plan`` draws the labels, and ``play`` returns the outcome or raises a `Fault`."""
    rng, started = np.random.default_rng(seed), time.process_time()
    labels, fault = plan(rng), None
    if not set(only) <= set(labels.values()):
        return None
    if labels.get("backend") == "gurobi" and find_spec("gurobipy") is None:
        labels["backend"] = "scip"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            labels["outcome"] = play(rng, labels)
    except Fault as error:
        fault = str(error)
    except Exception as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        fault = f"{type(error).__name__}: {error} (in {origin.name}, line {origin.lineno})"
    labels.setdefault("outcome", "fault")
    return Verdict(seed, labels, fault, time.process_time() - started)


def _plan(rng):
    backend, concept = pick(rng, _BACKENDS), pick(rng, _CONCEPTS)
    families = _FAMILIES if backend == "auto" else _FAMILIES_OF_SOLVERS
    family = pick(rng, {f: w for f, w in families.items() if f in _TAKES.get(concept, families)})
    labels = {"concept": concept, "backend": backend, "family": family}
    if concept in ("half", "potential"):
        labels["method"] = concept
    elif concept in ("solve", "well_supported", "exact"):
        methods = {"auto": 5, "sgm": 2, "msgm": 2, "direct": 1.5 * (family in _FINITE)}
        labels["method"] = pick(rng, methods)
        labels["search"] = pick(rng, {"auto": 5, "pns": 2, "lemke": 4, "pns-python": 0.6})
    if concept in ("solve", "well_supported", "correlated"):
        joint, listed = 0.25 * (family != "custom"), family in (*_FINITE, "custom")
        starts = {"default": 12, "alone": 1, "given": 3 * listed, "resumed": 1}
        starts |= dict.fromkeys(("social", "potential", "optimistic"), joint)
        starts["all"] = 5 * (concept == "correlated" and family in _FINITE)
        labels["start"] = pick(rng, starts)
    return labels


def draw(rng, labels):
    """The case and the options that go with a plan."""
    concept = labels["concept"]
    while True:
        relation = "potential" if concept == "potential" else None
        case = getattr(cases, labels["family"])(rng, relation)
        if _suits(case, concept):
            break
    options = {"backend": labels["backend"], "time_limit": _SECONDS}
    options |= {key: labels[key] for key in ("method", "search", "start") if key in labels}
    if options.get("start") == "default":
        options["start"] = None
    if concept != "social_optimum":
        options |= {"eps": _eps(rng, case, concept), "threads": pick(rng, {1: 9, 2: 1})}
    if concept not in ("social_optimum", "verify"):
        options["seed"] = int(rng.integers(3))
    if concept in ("verify", "well_supported"):
        options["well_supported"] = concept == "well_supported" or rng.random() < 0.2
    return case, options


def _suits(case, concept):
    if concept == "half":
        return len(case.game.players) == 2
    if concept == "exact":
        numbers, scale = case.traits["numbers"], case.traits["scale"]
        return numbers in ("ties", "zero-one", "whole") and scale in ("unit", "huge")
    return True


def _eps(rng, case, concept):
    if concept == "exact":
        return pick(rng, {None: 1, 0: 1})
    unit = min(spec.smallest or 1 for spec in case.reference.specs)
    if isinstance(case.reference, Finite):
        return pick(rng, {None: 6, 0: 3, 0.3 * unit: 0.5, 2 * unit: 0.5})
    return pick(rng, {None: 2, 1e-3 * unit: 1})


def _play(rng, labels):
    case, options = draw(rng, labels)
    concept = labels["concept"]
    labels |= case.traits | {"eps": {None: "default", 0: "zero"}.get(options.get("eps"), "given")}
    try:
        getattr(concepts, "solve" if concept == "well_supported" else concept)(rng, case, options)
    except ipgfast.IPGError as error:
        if not case.reference.is_feasible and _names_infeasibility(error, labels):
            return "infeasible"
        if _is_beyond_highs(error, case, labels):
            return "refused"
        raise
    require(case.reference.is_feasible, "an infeasible game was solved")
    return "agreed"


def _names_infeasibility(error, labels):
    if labels["concept"] == "verify" or labels.get("start") == "given":
        return "not a feasible strategy" in str(error) or "no feasible" in str(error)
    return isinstance(error, ipgfast.InfeasiblePlayerError)


def _is_beyond_highs(error, case, labels):
    """HiGHS takes no products of general integers, and must then name a solver that does."""
    specs = case.reference.specs
    joint = "potential" in labels.values() or labels.get("start") in ("social", "optimistic")
    joint = joint or labels["concept"] in ("social_optimum", "price")
    general = [s for s in specs if (~s.integer | (s.lb < 0) | (s.ub > 1) | s.implied).any()]
    beyond = any(joint or spec.Q is not None for spec in general)
    named = isinstance(error, ipgfast.SolverError) and 'backend="scip"' in str(error)
    return labels["backend"] == "highs" and beyond and named
