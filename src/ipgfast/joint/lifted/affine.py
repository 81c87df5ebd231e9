"""A load with an affine rate is quadratic, whatever amounts the players put on its resources."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ipgfast.model.structure import Structure
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.matrices import Interaction, Linear, Quadratic, merged


def is_affine(term: Term, structure: Structure) -> bool:
    """Whether it is such a load, among players with constraints."""
    if not isinstance(term, LoadTerm) or not isinstance(rate := term.curve.rate, Mapping):
        return False
    have_rows = all(structure.problems[k].constraints is not None for k in term.resources.parts)
    powers = {power for power, own in rate.items() if own.any()}
    return have_rows and term.curve.per_unit and powers <= {0, 1}


def with_matrices(terms: list[Term], loads: list[Term]) -> list[Term]:
    """A player's quadratic terms, to which some affine loads are added."""
    more: list[Term] = []
    for load in loads:
        assert isinstance(load, LoadTerm) and isinstance(load.curve.rate, Mapping)
        rate = load.curve.rate
        level, slope = (rate.get(power, np.zeros(load.resources.count)) for power in (0, 1))
        own = load.resources.parts[load.p]
        more.append(Linear((level + slope * load.curve.base) @ own))
        for k, part in load.resources.parts.items():
            matrix = sparse.csr_array(part.T @ sparse.diags_array(slope) @ own)
            more.append(Quadratic(-2 * matrix) if k == load.p else Interaction(k, matrix))
    return merged(terms + more) if more else terms
