"""Games in which the best profile is an equilibrium, so that no incentive needs to be searched."""

from __future__ import annotations

import math
from typing import Self

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.model.arrays import Mask, Sparse
from ipgfast.model.terms.forms import Form


def optimum_suffices(ledger: Ledger) -> bool:
    """Whether each deviation that gains leads to a profile with a higher objective.

    Welfare is such an objective where players meet only in shared rows that bind them all. The
    answer only chooses a method: the optimum is checked like any other profile.
    """
    joint, shared = ledger.joint, ledger.joint.shared
    if ledger.is_indifferent or ledger.lists or joint.is_lifted:
        return False
    for p, block in enumerate(joint.blocks):
        if shared is not None and shared.matrix[~shared.binds[p]][:, block].nnz:
            return False
        is_mine = np.zeros(joint.size, dtype=bool)
        is_mine[block] = True
        own, common = (_terms_in(form, is_mine) for form in (joint.incentives[p], ledger.objective))
        own_size, size = abs(own).sum(), abs(common).sum()
        if own_size and not (size and abs(own / own_size - common / size).sum() < 1e-9):
            return False
    return True


def _terms_in(form: Form, chosen: Mask) -> Sparse:
    """The coefficients of the terms with a chosen variable, each in a place of its own."""
    size, has = len(chosen), chosen[form.left] | chosen[form.right]
    low, high = np.divmod(form.keys()[has], max(size, 1))
    places = np.append(low, np.full(size, size)), np.append(high, np.arange(size))
    data = np.append(form.weights[has], form.linear * chosen)
    return sparse.csr_array((data, places), (size + 1, size))


class OptimumSearch:
    """A `Search` by the compiled method for linear programs, which starts afresh in each turn."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.share = ledger, 1.0
        self._search = CompiledSearch(ledger.whole, ledger.run.deadline)
        self._best = ledger.best

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        whole = ledger.whole
        fits = whole.integer.all() and not ledger.objective.weights.any()
        return cls(ledger) if fits and optimum_suffices(ledger) else None

    def advance(self, work: int) -> None:
        ledger, objective = self._ledger, self._ledger.objective
        found = self._search.attempt(objective.linear, math.inf, self._best, work)
        if found is not None:
            self._best = found.strategy
            ledger.report([self._best], objective.value(self._best) if found.proven else math.inf)
        if (found is not None and found.proven) or self._search.spent < work / 2:
            self.share = 0.0
