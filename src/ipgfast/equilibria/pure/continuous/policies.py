"""Deviations that follow the opponents' free variables, and so refute a whole region at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.mip.numerics import NOISE, largest
from ipgfast.model.arrays import Indices, Mask, Sparse, Table, Vector
from ipgfast.model.terms.forms import Form, total

#: A policy counts as feasible until it breaks a side by this much. Where a deviation is feasible
#: on a closed set, the equilibria beside it are an open one, and are approached this far.
MARGIN = 1e-6
#: A side with less room is tight, and a smaller entry of a policy is zero.
_TIGHT, _DUST = 1e-9, 1e-12


class Policy(NamedTuple):
    """A player's deviation as an affine function of ``v``, for one choice of the integers."""

    player: int
    #: What it gains, in the player's scale.
    gain: Form
    #: It is not feasible where any of these is at most zero.
    escapes: list[Form]


def policies(game: Scaled, p: int, v: Vector, strategy: Vector) -> list[Policy]:
    """From p's best response to ``v``: keeping to the same tight sides, and not moving at all."""
    block, moved = game.joint.blocks[p], v.copy()
    moved[block] = strategy / game.units[block]
    mine, theirs = np.flatnonzero(game.free & (game.owners == p)), np.flatnonzero(game.hears(p))
    still = _policy(game, p, v, moved, mine, theirs, np.zeros((len(mine), len(theirs))))
    if not len(mine) or not len(theirs):
        return [still]
    if not (rates := _rates(game, p, moved, mine, theirs)).any():
        return [still]
    following = _policy(game, p, v, moved, mine, theirs, rates)
    return [following] if still.escapes else [following, still]


def _rates(game: Scaled, p: int, moved: Vector, mine: Indices, theirs: Indices) -> Table:
    """How the best response changes with the opponents' variables. Any rates would be valid."""
    is_tight = game.limits - game.sides @ moved <= _TIGHT
    tight = np.flatnonzero(game.binds[p] & game.moved_by[p] & (is_tight | game.is_equation))
    sides, slopes, equal = game.sides[tight].toarray(), game.slopes[mine], game.is_equation[tight]
    if len(tight):
        normals = np.vstack([sides, -sides[equal]])[:, mine].T
        margins = game.margins[mine] + slopes @ moved
        prices = nnls(normals, margins, maxiter=100 * normals.shape[1])[0][: len(tight)]
        sides = sides[equal | (prices > _TIGHT)]
    own, count = sides[:, mine], len(sides)
    matrix = np.block([[-slopes[:, mine].toarray(), own.T], [own, np.zeros((count, count))]])
    pushes = np.vstack([slopes[:, theirs].toarray(), -sides[:, theirs]])
    rates = np.linalg.lstsq(matrix, pushes, rcond=1e-10)[0][: len(mine)]
    return np.where(np.abs(rates) > _DUST, rates, 0.0)


def _policy(
    game: Scaled, p: int, v: Vector, moved: Vector, mine: Indices, theirs: Indices, rates: Table
) -> Policy:
    def diagonal(kept: Mask) -> Sparse:
        return sparse.csr_array(sparse.diags_array(kept.astype(float)))

    i, j = np.nonzero(rates)
    follows = sparse.csr_array((rates[i, j], (mine[i], theirs[j])), shape=(game.size,) * 2)
    matrix = sparse.csr_array(follows + diagonal(game.free & (game.owners != p)))
    offset, own = moved - matrix @ v, game.incentives[p]
    now = _substituted(own, diagonal(game.free), np.where(game.free, 0.0, v))
    gain = _merged(total([_substituted(own, matrix, offset), now.times(-1.0)]))
    sides, equal = game.sides[game.binds[p]], game.is_equation[game.binds[p]]
    rows, rooms = (sides @ matrix).toarray(), game.limits[game.binds[p]] - sides @ offset
    rows[np.abs(rows) <= _DUST] = 0.0
    escapes = []
    for row, room in zip([*rows, *-rows[equal]], [*rooms, *-rooms[equal]], strict=True):
        used = np.flatnonzero(row)
        most = row[used] @ np.where(row > 0, game.ub, game.lb)[used]
        if len(used) and most > room + MARGIN:
            escapes.append(Form.of_linear(-row, room + MARGIN))
    return Policy(p, gain, escapes)


def with_fixed(form: Form, fixed: Mask, values: Vector) -> Form:
    """The function of the other variables, without what is left of terms that cancel."""
    matrix = sparse.csr_array(sparse.diags_array(1.0 * ~fixed))
    offset = np.where(fixed, values, 0.0)
    sizes = form._replace(linear=np.abs(form.linear), weights=np.abs(form.weights))
    noise = NOISE * _substituted(sizes, matrix, np.abs(offset)).linear
    rest = _merged(_substituted(form, matrix, offset))
    return rest._replace(linear=np.where(np.abs(rest.linear) > noise, rest.linear, 0.0))


def _substituted(form: Form, matrix: Sparse, offset: Vector) -> Form:
    """The function at ``matrix @ v + offset``."""
    products = sparse.csr_array((form.weights, (form.left, form.right)), shape=matrix.shape)
    linear = (form.linear + products @ offset + offset @ products) @ matrix
    entries = sparse.coo_array(matrix.T @ products @ matrix)
    left, right = entries.row.astype(np.intp), entries.col.astype(np.intp)
    return Form(linear, left, right, entries.data, form.value(offset))


def _merged(form: Form) -> Form:
    """With each product once, and without what is left of terms that cancel."""
    keys, places = np.unique(form.keys(), return_inverse=True)
    weights = np.bincount(places, form.weights, len(keys))
    kept = np.abs(weights) > NOISE * largest(form.weights)
    left, right = np.divmod(keys[kept], len(form.linear))
    return Form(form.linear, left, right, weights[kept].astype(float), form.constant)
