"""Writes a term as a weighted sum of features: functions of the player's own strategy alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Mask, Vector
from ipgfast.model.player import Player, exclusive_rows
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.polynomial import Monomials
from ipgfast.responses.features.lift import ONE, Affine, Lift, NoLift


class Features(NamedTuple):
    functions: list[Affine]
    #: What each pays against a profile. NaN marks a load at which the payoff is not defined.
    worths: Callable[[Sequence[MixedStrategy]], Vector]


def features_of(term: Term, player: Player, lift: Lift, check: Check) -> Features:
    if isinstance(term, Monomials):
        products = [lift.product([j for j in row if j >= 0]) for row in term.own.tolist()]
        return Features(products, lambda profile: term.coefficients(profile)[0])
    if isinstance(term, LoadTerm):
        return _own_loads(term, exclusive_rows(player, term.resources.parts[term.p]), lift, check)
    raise NoLift


def _own_loads(term: LoadTerm, is_exclusive: Mask, lift: Lift, check: Check) -> Features:
    """A feature says that the player puts a certain load on a certain resource."""
    rows, functions, loads = term.resources.parts[term.p], list[Affine](), list[Vector]()
    for r, span in enumerate(map(slice, rows.indptr, rows.indptr[1:])):
        check()
        variables, amounts = rows.indices[span].astype(np.intp), rows.data[span]
        if is_exclusive[r]:
            functions.append({ONE: 1.0, **dict.fromkeys(variables.tolist(), -1.0)})
            loads.append(np.append(0.0, amounts))
        else:
            values, variables = lift.cells(variables, amounts)
            loads.append(values)
        functions += [{j: 1.0} for j in variables.tolist()]
    resources = np.arange(len(loads)).repeat(list(map(len, loads)))
    levels = np.concatenate([np.arange(len(own)) for own in loads])
    table = np.tile([own[0] for own in loads], (levels.max() + 1, 1))
    table[levels, resources] = np.concatenate(loads)
    lenient = term.lenient().curve

    def worths(profile: Sequence[MixedStrategy]) -> Vector:
        others = term.resources.beside(term.p, profile, check)
        return np.asarray(others.expected(lenient, table, check)[0][levels, resources])

    return Features(functions, worths)
