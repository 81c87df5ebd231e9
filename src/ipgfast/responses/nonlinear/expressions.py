"""Payoff terms of any kind as expressions, in the variables of all players or of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ipgfast.model.arrays import Entries, Matrix, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.nodes import (
    Node,
    affine,
    number,
    power,
    product,
    substituted,
    total,
    variable,
)
from ipgfast.model.formulas.term import FormulaTerm
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.matrices import (
    Externality,
    Interaction,
    Linear,
    OpponentProduct,
    OpponentSquare,
    Quadratic,
)
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.terms.payoff import Beliefs, Payoff
from ipgfast.model.terms.polynomial import Monomials


def against(payoff: Payoff, beliefs: Beliefs, check: Check) -> Node:
    """The expected incentive terms, with the player as a player 0."""
    p = payoff.p
    addends = [
        (weight, _expected(term, p, profile, check))
        for weight, profile in beliefs
        for term in payoff.incentives
    ]
    return substituted(total(addends), lambda key: variable(0, key[1])) if p else total(addends)


def expression(term: Term, p: int) -> Node:
    """A term of player p. One that is a table or a function is refused."""
    if isinstance(term, FormulaTerm):
        return term.node
    if isinstance(term, Linear):
        return _vector(p, term.c)
    if isinstance(term, Externality):
        return _vector(term.opponents[0], term.vector)
    if isinstance(term, Quadratic):
        return _products(p, p, term.Q) * -0.5
    if isinstance(term, Interaction):
        return _products(term.opponents[0], p, term.matrix)
    if isinstance(term, OpponentSquare | OpponentProduct):
        return _products(term.opponents[0], term.opponents[-1], term.matrix)
    if isinstance(term, Monomials):
        factors = list(zip((p, *term.opponents), (term.own, *term.others), strict=True))
        return total(
            (weight, product(variable(k, j) for k, rows in factors for j in rows[i] if j >= 0))
            for i, weight in enumerate(term.weights)
        )
    if isinstance(term, Tensor):
        owners = (*term.opponents, p)
        places = map(tuple, np.argwhere(term.values))
        return total((term.values[at], product(map(variable, owners, at))) for at in places)
    if isinstance(term, LoadTerm):
        return total(
            (1.0, _worth(term, r, total((1.0, _load(term, k, r)) for k in term.opponents)))
            for r in range(term.resources.count)
        )
    raise InvalidGameError(f"{term.what} is a function, which no solver can maximise")


def _expected(term: Term, p: int, profile: Sequence[MixedStrategy], check: Check) -> Node:
    check()
    if term.is_linear and not isinstance(term, Quadratic):
        return _vector(p, term.expected_slopes(profile))
    if isinstance(term, FormulaTerm):
        return term.expectation.node(term.lotteries(profile), check)
    if isinstance(term, Monomials):
        products = (product(variable(p, j) for j in row if j >= 0) for row in term.own)
        return total(zip(term.coefficients(profile)[0], products, strict=True))
    if isinstance(term, LoadTerm):
        values, chances = term.resources.beside(p, profile, check)
        places = np.argwhere(chances)
        return total((chances[i, r], _worth(term, r, number(values[i, r]))) for i, r in places)
    return expression(term, p)


def _vector(k: int, vector: Vector) -> Node:
    return affine(k, np.flatnonzero(vector), vector[vector != 0])


def _products(j: int, k: int, matrix: Matrix) -> Node:
    rows, columns, data, _ = Entries.of(matrix)
    products = (variable(j, a) * variable(k, b) for a, b in zip(rows, columns, strict=True))
    return total(zip(data, products, strict=True))


def _load(term: LoadTerm, k: int, r: int) -> Node:
    if (part := term.resources.parts.get(k)) is None:
        return number(0)
    span = slice(*part.indptr[r : r + 2])
    return affine(k, part.indices[span], part.data[span])


def _worth(term: LoadTerm, r: int, others: Node) -> Node:
    curve, own = term.curve, _load(term, term.p, r)
    if not isinstance(curve.rate, Mapping):
        raise InvalidGameError(
            f"{term.what} is a table or a function of a load, which needs integers within narrow "
            "bounds; give its payoff as powers"
        )
    load, times = own + others + float(curve.base[r]), own if curve.per_unit else number(1)
    return total((c[r], times * power(load, exponent)) for exponent, c in curve.rate.items())
