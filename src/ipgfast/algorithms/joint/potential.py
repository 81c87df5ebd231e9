"""Exact potentials (Monderer and Shapley): finding one in the matrices, and maximising it."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ipgfast._core.profile import Profile
from ipgfast.algorithms.joint.forms import Form, total
from ipgfast.algorithms.joint.program import Joint
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Run
from ipgfast.model.arrays import Sparse, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.result import Status
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.program import Program
from ipgfast.responses.worker import within

#: Random directions that test a bilinear form. One misses a nonzero form with probability zero.
_PROBES = 3
#: Best responses that may follow the maximisation, to take up what a solver's tolerance left.
_MAX_ROUNDS = 100


class Potential(NamedTuple):
    #: The potential. In a game without one, that of the game with symmetrised interactions.
    form: Form
    #: Why the game has no exact potential, or ``None`` if it has.
    obstacle: str | None


def solve_potential(run: Run, referee: Referee) -> Status:
    """Offer the potential's maximiser. Returns the status that applies if it is not accepted."""
    joint = Joint(run.given, "the potential", run.solvers)
    form, obstacle = potential_of(joint)
    if obstacle is not None:
        raise InvalidGameError(f"method='potential' needs an exact potential, but {obstacle}")
    point, proven = joint.maximize(form)
    _settle(run, referee, joint.profile(point), proven)
    return Status.PRECISION_LIMIT if proven else Status.TIME_LIMIT


def potential_of(joint: Joint) -> Potential:
    """Own terms count once, and so does each pair's interaction, on which the two must agree."""
    return within(joint.deadline, lambda: _potential(joint))


def _potential(joint: Joint) -> Potential:
    everyone = range(len(joint.players))
    forms, obstacle = [joint.own(p) for p in everyone], None
    matrices = [joint.interactions(p) for p in everyone]
    for p, k in combinations(everyone, 2):
        if k not in matrices[p] and p not in matrices[k]:
            continue
        zero = sparse.csr_array((joint.players[k].size, joint.players[p].size))
        mine, theirs = matrices[p].get(k, zero), matrices[k].get(p, zero.T).T
        shared = joint.pair(p, k, sparse.csr_array((mine + theirs) * 0.5))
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


def _settle(run: Run, referee: Referee, strategies: list[Vector], proven: bool) -> None:
    """Certify the maximiser. Each deviation that is left raises the potential, so it is taken."""
    oracle = run.oracle
    played = [oracle.playable(p, x) for p, x in enumerate(strategies)]
    for _ in range(_MAX_ROUNDS):
        for strategy in played:
            run.sample.add(strategy)
        profile = Profile(oracle.terms, played, [1.0] * len(played))
        referee.offer(profile)
        if not proven:
            return
        replies = oracle.respond_all(profile)
        if referee.accepts(profile, replies):
            return
        mover = max(replies, key=lambda reply: reply.gain - reply.eps).strategy
        played[mover.player] = mover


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
