"""Strategies that prove something: their integers are whole, and their rows hold tightly."""

from dataclasses import replace

import numpy as np

from tests.textbook import solvers
from tests.textbook.model import Mix

#: Integers beyond this strain a solver's tolerances, so it looks again this near its answer.
_WINDOW = 500


def best_replies(firm, profile, backend):
    """Witnesses at or near a best response, from another solver than ``backend`` where one fits."""
    is_curved = firm.Q.any()
    prefers_scip = firm.integer.any() and (backend == "highs" or is_curved)
    order = (solvers.scip, solvers.highs) if prefers_scip else (solvers.highs, solvers.scip)
    alone = _alone(firm, profile)
    for solver in order:
        problem = alone
        if solver is solvers.highs and is_curved and firm.integer.any():
            problem = replace(alone, Q=0 * firm.Q)  # a feasible point is better than none
        points = [_ask(solver, problem)]
        if points[0] is not None and (abs(points[0][firm.integer]) > _WINDOW).any():
            points.append(_ask_near(solver, problem, points[0]))
        settled = [settle(firm, profile, x) for x in points if x is not None]
        if found := [x for x in settled if x is not None]:
            return found
    return []


def shows_feasible(firm, backend):
    return bool(
        best_replies(replace(firm, c=0 * firm.c, Q=0 * firm.Q, interactions={}), [], backend)
    )


def settle(firm, profile, x):
    """The best witness with the integers of ``x``, or None."""
    x = np.where(firm.integer, np.round(x), x)
    free = ~firm.integer
    if free.any():
        alone = _alone(firm, profile)
        rest = replace(
            alone,
            c=(alone.c - alone.Q @ (x * firm.integer)) * free,
            Q=alone.Q * np.outer(free, free),
            A=firm.A * free,
            b=firm.b - firm.A @ (x * firm.integer),
            lb=np.where(free, firm.lb, 0),
            ub=np.where(free, firm.ub, 0),
            integer=np.zeros_like(free),
        )
        best = _ask(solvers.highs, rest)
        if best is not None and (point := _tighten(firm, np.where(free, best, x))) is not None:
            return point
    return _tighten(firm, x)


def worse_point(rng, firm, profile, good):
    """A witness near the witness ``good`` that pays less, or None."""
    value, terms = firm.payoff(Mix.pure(good), profile), firm.terms(Mix.pure(good), profile)
    for x in _neighbours(rng, firm, profile, good):
        if x is not None and firm.payoff(Mix.pure(x), profile) < value - 5e-9 * terms:
            return x
    return None


def _neighbours(rng, firm, profile, x):
    for j in rng.permutation(np.flatnonzero(firm.integer & (firm.lb < firm.ub)))[:3]:
        step = -1 if x[j] > firm.lb[j] else 1
        yield settle(firm, profile, x + step * (np.arange(len(x)) == j))
    for _ in range(2):
        prices = firm.prices(profile) * rng.uniform(-1, 2, len(x))
        other = settle(replace(firm, c=prices, interactions={}), profile, x)
        if other is not None:
            yield _tighten(firm, x + rng.choice([1e-3, 1]) * (other - x))


def _alone(firm, profile):
    return replace(firm, c=firm.prices(profile), interactions={})


def _ask(solver, firm):
    """The solver's point. It gets the arrays in natural units, and rows and payoff of fair size."""
    unit = firm.unit
    A, c, Q = firm.A * unit, firm.c * unit, firm.Q * np.outer(unit, unit)
    most = abs(A).max(1)
    least = np.where(A != 0, abs(A), most[:, None]).min(1)
    rows = np.where(most > 0, np.maximum(least, most / 1e6), 1)
    money = (abs(c).max() or 1) / 1e4
    A, b, lb, ub = A / rows[:, None], firm.b / rows, firm.lb / unit, firm.ub / unit
    x = solver(replace(firm, c=c / money, Q=Q / money, A=A, b=b, lb=lb, ub=ub))
    return x * unit if x is not None and np.isfinite(x).all() else None


def _ask_near(solver, firm, x):
    centre, reach = np.round(x) * firm.integer, np.where(firm.integer, _WINDOW, np.inf)
    lb, ub = np.maximum(firm.lb - centre, -reach), np.minimum(firm.ub - centre, reach)
    moved = replace(firm, c=firm.c - firm.Q @ centre, b=firm.b - firm.A @ centre, lb=lb, ub=ub)
    step = _ask(solver, moved)
    return None if step is None else centre + step


def _tighten(firm, x):
    """Move the continuous variables onto the rows and bounds that they almost meet."""
    for _ in range(3):
        for bound in (firm.lb, firm.ub):
            x = np.where(abs(x - bound) < 1e-9 * firm.unit, bound, x)
        x = np.clip(x, firm.lb, firm.ub)
        if firm.holds(x):
            return x
        free = ~firm.integer & (firm.lb < x) & (x < firm.ub)
        excess, A = firm.A @ x - firm.b, (firm.A * firm.unit)[:, free]
        size = abs(A).max(1, initial=0)
        rows = (size > 0) & (firm.equal | (excess > -1e-7 * size))
        if not rows.any():
            break
        step = np.linalg.lstsq(A[rows] / size[rows, None], excess[rows] / size[rows], rcond=None)[0]
        x[free] -= step * firm.unit[free]
    return None
