"""The starts that optimise over several players' variables at once."""

from __future__ import annotations

from functools import cache

import numpy as np

from ipgfast.equilibria.run import Run
from ipgfast.equilibria.social import best_profile, by_family
from ipgfast.joint.potential import potential_of
from ipgfast.joint.program import Joint
from ipgfast.model.arrays import Sparse, Vector, to_sparse
from ipgfast.model.game import structure_of
from ipgfast.model.terms.forms import Form


def joint_start(run: Run, kind: str) -> list[Vector]:
    """One strategy a player, for ``start="social"``, ``"potential"`` or ``"optimistic"``."""
    structure, purpose, units = run.structure, f"start={kind!r}", np.eye(len(run.problems))
    if kind == "social":
        return best_profile(structure, units.sum(axis=0), purpose, run.solvers)[0]
    joint = cache(lambda: Joint(structure_of(run.game), purpose, run.solvers))
    if kind == "potential":
        return _maximizer(joint(), potential_of(joint()).form)
    favourites = (by_family(structure, unit, run.solvers) for unit in units)
    return [
        _optimistic(run, joint(), p) if favourite is None else favourite[p]
        for p, favourite in enumerate(favourites)
    ]


def _maximizer(joint: Joint, form: Form) -> list[Vector]:
    return joint.profile(joint.maximize(form).point)


def _optimistic(run: Run, joint: Joint, p: int) -> Vector:
    """The player's part in the profile that the player likes best."""
    if not run.meter.custom and not len(joint.passive(p).weights):
        own = joint.payoffs[p].matrices
        assert own is not None
        matrices = {k: to_sparse(matrix) for k, matrix in own.interactions.items()}
        wishes = {k: _wish(joint, p, k, matrix) for k, matrix in matrices.items()}
        granted = [matrices[k].T @ wish for k, wish in wishes.items() if wish is not None]
        if len(granted) == len(wishes):
            return run.meter.responders[p].maximize(sum(granted, own.c)).strategy
    return _maximizer(joint, joint.payoff(p))[p]


def _wish(joint: Joint, p: int, k: int, matrix: Sparse) -> Vector | None:
    """A strategy of k that suits p best whatever p does, if there is an obvious one."""
    own, other = joint.programs[p], joint.programs[k]
    gains, losses = matrix > 0, matrix < 0
    externality = joint.passive(p).linear[joint.blocks[k]]
    helps = gains @ (own.ub > 0) | losses @ (own.lb < 0) | (externality > 0)
    hurts = losses @ (own.ub > 0) | gains @ (own.lb < 0) | (externality < 0)
    wish = np.where(helps, other.ub, np.where(hurts, other.lb, np.clip(0.0, other.lb, other.ub)))
    if (helps & hurts).any() or not np.isfinite(wish).all():
        return None
    activity = other.rows @ wish
    return wish if ((other.row_lower <= activity) & (activity <= other.row_upper)).all() else None
