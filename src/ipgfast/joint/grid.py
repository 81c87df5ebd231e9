"""Payoffs of any form at every profile, where each player's strategies can be listed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ipgfast.joint.errors import NoProgram
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Mask, Table, Vector
from ipgfast.model.errors import InfeasiblePlayerError, InfeasibleSharedError
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.tolerances import FEASIBILITY, INTEGRALITY, ROUNDING
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.shapes import picks_one, shape_of
from ipgfast.runtime.deadline import Deadline

#: A table of payoffs then takes 64 MB. A game that is given as larger tables is taken too.
MAX_PROFILES = 2**23
#: An array has no more axes, and a list no more strategies.
_MAX_PLAYERS, _MAX_STRATEGIES = 32, 2**17
#: Among more points than two to this power, even finding the strategies too many takes long.
_QUICK_BITS = 30
#: The profiles that a term is asked about at once.
_STEP = 2**14


class Grid:
    """Its tables have an axis for each player, or a single entry along one that is not read."""

    def __init__(self, structure: Structure, sets: list[Table], deadline: Deadline) -> None:
        self.structure, self.sets, self._check = structure, sets, deadline.check
        self.shape = tuple(map(len, sets))
        self._shared = None if structure.shared is None else structure.shared.in_whole_units

    @classmethod
    def of(cls, structure: Structure, solvers: Solvers, *, insists: bool = False) -> Grid | None:
        """``None`` if there are too many profiles. Unless it ``insists``, if that is likely."""
        if len(structure.problems) > _MAX_PLAYERS:
            return None
        terms = (term for payoff in structure.payoffs for term in payoff.terms)
        room = max([MAX_PROFILES, *(t.values.size for t in terms if isinstance(t, Tensor))])
        sets = []
        for problem in structure.problems:
            listed = _strategies(problem, min(room, _MAX_STRATEGIES), solvers, insists)
            if listed is None or len(listed) > room:
                return None
            sets.append(listed)
            room //= len(listed)
        return cls(structure, sets, solvers.deadline)

    def profile(self, number: int) -> list[Vector]:
        """Profiles are numbered as the cells of a whole table."""
        places = np.unravel_index(number, self.shape)
        return [own[i].copy() for own, i in zip(self.sets, places, strict=True)]

    def incentives(self, p: int) -> tuple[Table, float]:
        """A whole table of what p's choice bears on, and the most that its terms add up to."""
        values, size = np.zeros(self.shape), 0.0
        for term in self.structure.payoffs[p].incentives:
            table = self._table(p, term)
            values += table
            size += max(table.max(), -table.min())
        return values, size

    def passive(self, p: int) -> Table:
        """The rest of p's payoff."""
        payoff = self.structure.payoffs[p]
        tables = (self._table(p, term) for term in payoff.passive)
        return sum(tables, np.full([1] * len(self.shape), payoff.constant))

    def best(self, values: Table) -> list[Vector]:
        """The feasible profile with the highest of a whole table's values."""
        values = np.where(self.feasible, values, -np.inf).ravel()
        while not self.is_profile(profile := self.profile(number := int(values.argmax()))):
            values[number] = -np.inf
            if values.max() == -np.inf:
                raise self._infeasibility()
        return profile

    def weighted(self, weights: Vector) -> Table:
        values = np.zeros(self.shape)
        for p in np.flatnonzero(weights).tolist():
            values += weights[p] * (self.incentives(p)[0] + self.passive(p))
        return values

    @cached_property
    def feasible(self) -> Mask:
        """The profiles that may meet the shared rows, of which there is one. See `is_profile`."""
        count = 0 if self._shared is None else len(self._shared.lower)
        if not (mask := self._meets(range(count), 2 * FEASIBILITY)).any():
            raise self._infeasibility()
        return mask

    def open_to(self, p: int) -> Mask:
        """The profiles to which p can surely deviate from a feasible one."""
        rows = [] if self._shared is None else np.flatnonzero(self._shared.binds[p]).tolist()
        return self._meets(rows, ROUNDING / 16)

    def is_profile(self, strategies: list[Vector]) -> bool:
        return self._shared is None or not self._shared.broken(np.concatenate(strategies)).any()

    def _meets(self, rows: Sequence[int], share: float) -> Mask:
        """A row that is not whole may be exceeded by this share of its terms."""
        mask, shared = np.ones([1] * len(self.shape), bool), self._shared
        for i in rows:
            assert shared is not None
            self._check()
            row, activity, terms = shared.matrix[[i]].toarray()[0], np.zeros(()), np.zeros(())
            for p, block in enumerate(self.structure.blocks):
                if row[block].any():
                    activity = activity + self._along(self.sets[p] @ row[block], [p])
                    if not shared.whole[i]:
                        sizes = np.maximum(abs(self.sets[p]), share > FEASIBILITY)
                        terms = terms + self._along(sizes @ abs(row[block]), [p])
            excess = np.maximum(activity - shared.upper[i], shared.lower[i] - activity)
            mask = mask & (excess <= np.minimum(share * terms, INTEGRALITY + share**2 * terms))
        return mask

    def _infeasibility(self) -> InfeasibleSharedError:
        """It names rows that cannot be met together, of which none can be spared."""
        assert self._shared is not None
        rows = list(range(len(self._shared.lower)))
        for i in rows.copy():
            if not self._meets(rest := [k for k in rows if k != i], ROUNDING).any():
                rows = rest
        names = ", ".join(repr(self._shared.labels[i]) for i in rows)
        return InfeasibleSharedError(f"no profile meets the shared constraints {names}")

    def _table(self, p: int, term: Term) -> Table:
        mine = np.empty((1, 0)) if term.is_passive else self.sets[p]
        tables, axes = [mine, *(self.sets[k] for k in term.opponents)], [p, *term.opponents]
        if self._shared is None or not isinstance(term, LoadTerm):
            return self._along(self._in_steps(term, tables), axes)
        table = self._along(self._in_steps(term.lenient(), tables), axes)
        if (is_undefined := np.isnan(table)).any():  # the shared rows may rule those loads out
            is_needed = np.broadcast_to(is_undefined & self.open_to(p), self.shape)
            if is_needed.any():  # the term names the load in its error
                rows = [x[None] for x in self.profile(int(is_needed.argmax()))]
                term.table(rows[p], [rows[k] for k in term.opponents], self._check)
        return np.where(is_undefined, 0.0, table)

    def _in_steps(self, term: Term, tables: list[Table]) -> Table:
        """A term may need a vector's worth of memory for each profile."""
        self._check()
        counts = list(map(len, tables))
        if math.prod(counts) <= _STEP or isinstance(term, Tensor):
            return term.table(tables[0], tables[1:], self._check)
        axis = int(np.argmax(counts))
        halves = ([*tables[:axis], h, *tables[axis + 1 :]] for h in np.array_split(tables[axis], 2))
        return np.concatenate([self._in_steps(term, half) for half in halves], axis)

    def _along(self, table: Table, players: list[int]) -> Table:
        """A table with an axis for each of these players, as one of the grid."""
        absent = [k for k in range(len(self.shape)) if k not in players]
        return np.expand_dims(table.transpose(np.argsort(players)), absent)


def _strategies(problem: Problem, limit: int, solvers: Solvers, insists: bool) -> Table | None:
    if problem.listed is not None:
        return problem.listed[np.sort(np.unique(problem.listed, axis=0, return_index=True)[1])]
    if (player := problem.relaxed) is None:
        return None
    if (
        problem.nonlinear is None
        and player.integrality.all()
        and picks_one(player, shape_of(player))
    ):
        return np.eye(player.size)
    program = Program.of(player, problem.label)
    bits = np.log2(np.maximum(program.ub - program.lb + 1, 1)).sum()
    if program.is_continuous.any() or not (insists or bits <= _QUICK_BITS):
        return None
    listed = list_strategies(program, limit, solvers)
    if listed is not None and not len(listed):  # the solver says so in the usual words
        solvers.open(replace(program, Q=None)).maximize(np.zeros(program.size))
        raise NoProgram(f"{problem.label} meets their constraints only up to a solver's tolerance")
    if listed is not None and not len(listed := problem.admitted(listed)):
        raise InfeasiblePlayerError(f"{problem.label} has no feasible strategy")
    return listed
