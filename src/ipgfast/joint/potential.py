"""Exact potentials (Monderer and Shapley), found in the matrices."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Sparse, Vector, to_sparse
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.terms.forms import Form, total
from ipgfast.model.tolerances import ROUNDING
from ipgfast.runtime.solver_thread import within

#: Random directions that test a bilinear form. One misses a nonzero form with probability zero.
_PROBES = 3


class Potential(NamedTuple):
    #: The potential. In a game without one, that of the game with symmetrised interactions.
    form: Form
    #: Why the game has no exact potential, or ``None`` if it has.
    obstacle: str | None


def potential_of(joint: Joint) -> Potential:
    """Own terms count once, and so does each pair's interaction, on which the two must agree."""
    return within(joint.deadline, lambda: _potential(joint))


def _potential(joint: Joint) -> Potential:
    everyone = range(len(joint.players))
    if (found := joint.structure.matrices) is None:
        raise InvalidGameError("a potential is looked for only among payoffs of matrices")
    check, obstacle = joint.deadline.check, None
    alone = ([term for term in own.terms if not term.opponents] for own in joint.payoffs)
    forms = [own.form(next(alone), joint.blocks, check) for own in joint.payoffs]
    matrices = [{k: to_sparse(matrix) for k, matrix in own.interactions.items()} for own in found]
    for p, k in combinations(everyone, 2):
        if k not in matrices[p] and p not in matrices[k]:
            continue
        zero = sparse.csr_array((joint.players[k].size, joint.players[p].size))
        mine, theirs = matrices[p].get(k, zero), matrices[k].get(p, zero.T).T
        check()
        shared = Form.of_matrix(sparse.csr_array((mine + theirs) * 0.5), joint.blocks, k, p)
        forms.append(shared)
        gap, sizes = sparse.csr_array(mine - theirs), abs(mine) + abs(theirs)
        if not (abs(gap) > ROUNDING * sizes).nnz:
            continue
        own, other = _Hull(joint.programs[p]), _Hull(joint.programs[k])
        if _vanishes(gap, sizes, other, own):
            # On the feasible sets the difference is a sum of terms in one player's variables each.
            shared.linear[joint.blocks[p]] += 0.5 * (gap.T @ other.point())
            shared.linear[joint.blocks[k]] -= 0.5 * (gap @ own.point())
        elif obstacle is None:
            entries = sparse.coo_array(gap)
            worst = (
                np.abs(entries.data) * (other.free[entries.row] & own.free[entries.col])
            ).argmax()
            i, j = entries.row[worst], entries.col[worst]
            obstacle = (
                f"variable {j} of {joint.labels[p]} times variable {i} of {joint.labels[k]} pays "
                f"the first {mine[i, j]:.15g} and the second {theirs[i, j]:.15g}"
            )
    return Potential(total(forms), obstacle)


class _Hull:
    """The points that meet a player's equations and fixed variables."""

    def __init__(self, program: Program) -> None:
        self.free = program.lb < program.ub
        equal = program.row_lower == program.row_upper
        self._fixed = np.where(self.free, 0.0, program.lb)
        self._rows = program.rows[equal].multiply(self.free[None, :]).tocsr()
        self._sides = program.row_upper[equal] - program.rows[equal] @ self._fixed

    def point(self) -> Vector:
        return self._fixed + self._solve(self._sides)

    def direction(self, generator: np.random.Generator) -> Vector:
        drawn: Vector = generator.standard_normal(len(self.free)) * self.free
        return drawn - self._solve(self._rows @ drawn)

    def _solve(self, sides: Vector) -> Vector:
        if not sides.any():
            return np.zeros(len(self.free))
        limit = 100 + 10 * len(sides)
        solution: Vector = lsqr(self._rows, sides, atol=0, btol=0, conlim=0, iter_lim=limit)[0]
        return solution


def _vanishes(gap: Sparse, sizes: Sparse, left: _Hull, right: _Hull) -> bool:
    """Whether ``uᵀ gap v`` is zero for all the moves ``u`` and ``v`` that the players can make."""
    generator = np.random.default_rng(0)
    for _ in range(_PROBES):
        u, v = left.direction(generator), right.direction(generator)
        terms = (np.abs(u) + left.free) @ (sizes @ (np.abs(v) + right.free))
        if abs(u @ (gap @ v)) > ROUNDING * terms:
            return False
    return True
