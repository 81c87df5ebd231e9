"""The most that terms pay where their players' strategies are at hand."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.equilibria.correlated.bound.survivors import Survivors
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Table
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.structure import Problem
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.functions import Function
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.shapes import picks_one, shape_of

#: The most cells of a table, and of one for which a user's function is called cell by cell.
_CELLS, _CALLS = 2**20, 2**14
#: The most strategies of a player with constraints that are written out.
_CHOICES = 1024


class Tables:
    """Sums of terms, each with an axis for each player of a group."""

    def __init__(self, survivors: Survivors, solvers: Solvers) -> None:
        self._lists = list(map(_at_hand, survivors.problems))
        self._survivors, self._solvers, self._check = survivors, solvers, solvers.deadline.check
        self._sizes = [math.inf if own is None else len(own) for own in self._lists]
        self._sums: dict[tuple[int, ...], Table] = {}
        self._size = 0.0
        self.has_everyone = math.inf not in self._sizes

    def add(self, p: int, term: Term, weight: float) -> bool:
        """Count the weight times player p's term, unless its table is too large to make."""
        players = term.opponents if term.is_passive else (p, *term.opponents)
        for k in players:
            if self._lists[k] is None:
                self._lists[k] = own = self._survivors.few(k, _CHOICES, self._solvers)
                self._sizes[k] = math.inf if own is None or not len(own) else len(own)
        cells = math.prod([self._sizes[k] for k in players])
        if cells > (_CALLS if isinstance(term, Function) else _CELLS) or len(players) >= 32:
            return False
        lists = [own for k in players if (own := self._lists[k]) is not None]
        if isinstance(term, LoadTerm) and cells * term.resources.count > _CELLS:
            return False
        try:
            if term.is_passive:
                values = term.table(np.empty((1, 0)), lists, self._check)[0]
            else:
                values = term.table(lists[0], lists[1:], self._check)
        except InvalidGameError:  # it has no value at a profile that the run may never meet
            return False
        values = weight * values.transpose(np.argsort(players))
        group = tuple(sorted(players))
        self._sums[group] = self._sums.get(group, 0.0) + values
        self._size += float(abs(values).max())
        return True

    def most(self) -> float:
        """Each table is added to a wider one that holds it, over everyone if that fits."""
        everyone = tuple(sorted({k for group in self._sums for k in group}))
        fits = math.prod([self._sizes[k] for k in everyone]) <= _CELLS and len(everyone) < 32
        wider: dict[tuple[int, ...], Table] = {everyone: np.zeros(())} if fits else {}
        for group in sorted(self._sums, key=len, reverse=True):
            host = next((own for own in wider if {*group} <= {*own}), group)
            shape = [int(self._sizes[k]) if k in group else 1 for k in host]
            wider[host] = wider.get(host, 0.0) + self._sums[group].reshape(shape)
        return math.fsum([table.max() for table in wider.values()]) + ROUNDING * self._size


def _at_hand(problem: Problem) -> Table | None:
    if (player := problem.constraints) is None:
        return problem.listed
    is_few = problem.size <= _CHOICES and player.b_ub is None and not problem.has_continuous
    return np.eye(problem.size) if is_few and picks_one(player, shape_of(player)) else None
