"""Chooses how a game's pure profiles are searched."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.equilibria.pure.selection import Goal, NearestSelection, Outcomes, Selection, Served
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import take_turns
from ipgfast.joint.errors import NoProgram
from ipgfast.joint.grid import Grid
from ipgfast.joint.select import joint_or_grid
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import objective_weights
from ipgfast.runtime.solver_thread import within

#: The patience of the walks that are tried before a game is refused, and how many there are.
_LAST_PATIENCE, _LAST_WALKS = 30, 10


def selection_for(
    run: Run,
    backend: str,
    purpose: str,
    objective: str | ArrayLike | None = None,
    *,
    lists: bool = False,
    relative: bool | None = None,
) -> Outcomes:
    """``purpose`` is how errors name the call. A flag for ``relative`` asks for the nearest."""
    weights = None if objective is None else objective_weights(objective, len(run.problems))
    run.sense = -1.0 if isinstance(objective, str) and objective == "worst" else 1.0
    goal = Goal(purpose, weights, lists, relative is not None, bool(relative))
    try:
        return _by_walks_or_search(run, backend, goal)
    except TimeLimitReached:
        return Outcomes(run, goal)


def _by_walks_or_search(run: Run, backend: str, goal: Goal) -> Outcomes:
    walks = goal.weights is None and not goal.lists and _suits_walks(run)
    walks = walks and (bool(run.meter.custom) or not goal.is_nearest)
    if walks and (walk := take_turns(run)) and walk.moves:
        return Served(run, goal, walk)
    try:
        return within(run.deadline, lambda: _search(run, backend, goal))
    except NoProgram as refusal:
        generator = np.random.default_rng(run.seed)
        for _ in range(_LAST_WALKS * walks):
            order = generator.permutation(len(run.problems)).tolist()
            if (walk := take_turns(run, None, _LAST_PATIENCE, order)) and walk.moves:
                return Served(run, goal, walk)
        return _by_scip(run, backend, goal, refusal)


def _by_scip(run: Run, backend: str, goal: Goal, refusal: NoProgram) -> Outcomes:
    """It makes no list, and with shared rows it can find an equilibrium but not the best."""
    from ipgfast.equilibria.nonlinear.cutting import Cutting
    from ipgfast.joint.nonlinear import WholeGame

    is_beyond = goal.lists or (run.structure.shared is not None and goal.weights is not None)
    if is_beyond or backend not in ("auto", "scip"):
        raise refusal
    if (whole := WholeGame.of(run.structure, run.deadline)) is None:
        raise refusal
    return Cutting(run, goal, whole, refusal)


def _search(run: Run, backend: str, goal: Goal) -> Outcomes:
    joint = joint_or_grid(run.structure, goal.purpose, run.solvers, backend)
    if isinstance(joint, Grid):
        from ipgfast.equilibria.pure.terms.scan import NearestScan, Scan

        return (NearestScan if goal.is_nearest else Scan)(run, goal, joint)
    return (NearestSelection if goal.is_nearest else Selection)(run, goal, joint)


def _suits_walks(run: Run) -> bool:
    """Whether a walk ends at an exact equilibrium if at all, for far less work than a search."""
    meter, problems = run.meter, run.problems
    if not meter.custom and (run.structure.shared is None or None in meter.shapes):
        return False
    sets = [own.relaxed for own in problems if own.listed is None]
    return all(
        own is not None and own.integrality.all() and np.isfinite(own.ub - own.lb).all()
        for own in sets
    )
