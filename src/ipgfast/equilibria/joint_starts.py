"""The starts that optimise over several players' variables at once."""

from __future__ import annotations

from functools import cache

import numpy as np

from ipgfast.equilibria.run import Run
from ipgfast.equilibria.social import best_profile, by_family
from ipgfast.joint.grid import Grid
from ipgfast.joint.lifted.potential import grid_potential, lifted_potential
from ipgfast.joint.lifted.program import Lifted
from ipgfast.joint.potential import potential_of
from ipgfast.joint.program import Joint
from ipgfast.joint.select import joint_or_grid
from ipgfast.model.arrays import Sparse, Vector, to_sparse
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import structure_of
from ipgfast.model.terms.forms import Form
from ipgfast.runtime.solver_thread import within


def joint_start(run: Run, kind: str) -> list[Vector]:
    """One strategy a player, for ``start="social"``, ``"potential"`` or ``"optimistic"``."""
    structure, purpose, units = run.structure, f"start={kind!r}", np.eye(len(run.problems))
    if kind == "social":
        return best_profile(structure, units.sum(axis=0), purpose, run.solvers)[0]
    if kind == "potential":
        return peak_of_potential(run, purpose, is_exact=False)[0]
    joint = cache(lambda: joint_or_grid(structure_of(run.game), purpose, run.solvers))
    favourites = (by_family(structure, unit, run.solvers) for unit in units)
    return [
        _optimistic(run, joint(), p) if favourite is None else favourite[p]
        for p, favourite in enumerate(favourites)
    ]


def peak_of_potential(run: Run, purpose: str, *, is_exact: bool) -> tuple[list[Vector], bool]:
    """Its maximiser, and whether that is proven. Without ``is_exact``, a near one will do."""
    structure, name = structure_of(run.game), "the potential" if is_exact else purpose
    joint = within(
        run.deadline, lambda: joint_or_grid(structure, name, run.solvers, has_deviations=False)
    )
    if not isinstance(joint, Grid):
        form, obstacle = (
            lifted_potential(joint) if isinstance(joint, Lifted) else potential_of(joint)
        )
        if obstacle is None or not is_exact:
            point, proven = joint.maximize(form)
            return joint.profile(point), proven
        # Terms that have no potential one by one may have one together.
        grid = Grid.of(structure, run.solvers) if joint.is_lifted else None
    else:
        grid = joint
    if grid is not None:
        values, obstacle = grid_potential(grid)
        if obstacle is None or not is_exact:
            return grid.best(values), True
    raise InvalidGameError(f"{purpose} needs an exact potential, but {obstacle}")


def _maximizer(joint: Joint, form: Form) -> list[Vector]:
    return joint.profile(joint.maximize(form).point)


def _optimistic(run: Run, joint: Joint | Grid, p: int) -> Vector:
    """The player's part in the profile that the player likes best."""
    if isinstance(joint, Grid):
        return joint.best(joint.weighted(np.eye(len(joint.shape))[p]))[p]
    if not run.meter.custom and not joint.is_lifted and not len(joint.passive(p).weights):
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
