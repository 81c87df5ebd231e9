"""What strategies earn against a profile, in fractions, by the structure of each term."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ipgfast.model.arrays import Entries, Indices, Matrix
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact, as_exact, as_fraction, divided, over_one_denominator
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
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.terms.polynomial import Monomials
from ipgfast.proof.profiles import Mixture, Profile
from ipgfast.proof.program import Number, Row

_NOTHING = Mixture.read(np.empty((1, 0)))


def check_linear(payoff: Payoff, label: str) -> None:
    """Refuse a payoff that `slopes` and ``Q`` do not give."""
    for term in payoff.stated:
        is_known = type(term) in (Linear, Quadratic, Interaction, Tensor, Monomials, LoadTerm)
        if not (is_known and term.is_linear):
            fault = (
                "is not linear in the player's own variables" if is_known else "is of no such kind"
            )
            raise InvalidGameError(
                f"an exact check of {label} takes matrices, polynomials, tables and loads that are "
                f"linear in their own variables, but {term.what} {fault}"
            )


def slopes(payoff: Payoff, size: int, profile: Profile, check: Check) -> Exact:
    """What a unit of each of the player's variables pays, apart from ``Q``."""
    terms = (term for term in payoff.stated if type(term) is not Quadratic)
    return sum((_slopes(term, size, profile, check) for term in terms), np.zeros(size, object))


def values(terms: Iterable[Term], mine: Mixture, profile: Profile, check: Check) -> Exact:
    """What each of the rows of ``mine`` gets from these terms."""
    parts = (_values(term, mine, profile, check) for term in terms)
    return sum(parts, np.zeros(len(mine.rows), object))


def passive_value(payoff: Payoff, profile: Profile, check: Check) -> Number:
    """What the player gets whatever they do."""
    return as_fraction(payoff.constant) + values(payoff.passive, _NOTHING, profile, check)[0]


def dot(rows: Exact, vector: Exact) -> Exact:
    numerators, denominator = over_one_denominator(vector)
    return divided(rows @ numerators, denominator)


def _slopes(term: Term, size: int, profile: Profile, check: Check) -> Exact:
    check()
    if type(term) is Linear:
        return as_exact(term.c)
    if type(term) is Interaction:
        return _times(profile[term.opponents[0]].mean, term.matrix)
    if type(term) is Tensor:
        return _contracted(term, profile, check)
    result = np.zeros(size, object)
    if type(term) is Monomials:
        np.add.at(result, term.own[:, 0], _coefficients(term, profile))
        return result
    # A resource gets the load of one of the player's binaries at most.
    assert type(term) is LoadTerm
    worth = _worth(term, profile, check)
    resources, variables, amounts, _ = Entries.of(term.resources.parts[term.p])
    for r, j, amount in zip(resources.tolist(), variables, as_exact(amounts), strict=True):
        result[j] += worth(r, amount)
    return result


def _values(term: Term, mine: Mixture, profile: Profile, check: Check) -> Exact:
    check()
    others = [profile[k] for k in term.opponents]
    if type(term) is Tensor and term.is_passive:
        return _contracted(term, profile, check)
    if type(term) in (Linear, Interaction, Tensor):
        return dot(mine.rows, _slopes(term, mine.rows.shape[1], profile, check))
    if type(term) is Externality:
        return dot(as_exact(term.vector)[None], others[0].mean)
    if type(term) is OpponentProduct:
        return dot(_times(others[0].mean, term.matrix)[None], others[1].mean)
    if type(term) is OpponentSquare:
        squares = [_times(y, term.matrix) @ y for y in others[0].rows]
        return others[0].expected(np.array(squares, object)[:, None])
    if type(term) is Monomials:
        return dot(_products(mine.rows, term.own), _coefficients(term, profile))
    if type(term) is LoadTerm:
        worth, loads = _worth(term, profile, check), _loads(term, term.p, mine)
        paying = loads if term.curve.per_unit else range(term.resources.count)
        parts = ([worth(r, own) for own in loads.get(r, [0] * len(mine.rows))] for r in paying)
        return sum((np.array(part, object) for part in parts), np.zeros(len(mine.rows), object))
    table = []
    for x in mine.floats:
        check()
        table.append(term.exact(x[None], [other.floats for other in others])[0])
    expected = np.array(table, object)
    for other in reversed(others):
        expected = dot(expected, other.chances)
    return expected


def _times(x: Exact, matrix: Matrix) -> Exact:
    """``x @ matrix``."""
    at, columns, data, shape = Entries.of(matrix)
    used, sums = x.astype(bool)[at], np.zeros(shape[1], object)
    (left, a), (right, b) = over_one_denominator(x), over_one_denominator(as_exact(data[used]))
    np.add.at(sums, columns[used], left[at[used]] * right)
    return divided(sums, a * b)


def _contracted(term: Tensor, profile: Profile, check: Check) -> Exact:
    """It is linear in each opponent's variables, so their means decide."""
    means = [profile[k].mean for k in term.opponents]
    used = [np.flatnonzero(mean) for mean in means]
    table = as_exact((term.values[..., None] if term.is_passive else term.values)[np.ix_(*used)])
    table, denominator = over_one_denominator(table)
    for mean, places in zip(means, used, strict=True):
        check()
        numerators, own = over_one_denominator(mean[places])
        table, denominator = (np.moveaxis(table, 0, -1) * numerators).sum(-1), denominator * own
    return divided(table, denominator)


def _products(rows: Exact, variables: Indices) -> Exact:
    """The product of each row of variables, in which -1 stands for none."""
    return np.asarray(np.hstack([rows, np.ones((len(rows), 1), object)])[:, variables].prod(axis=2))


def _coefficients(term: Monomials, profile: Profile) -> Exact:
    """The players mix independently, so the expectation of a product factorises."""
    coefficients = as_exact(term.weights)
    for k, variables in zip(term.opponents, term.others, strict=True):
        coefficients = coefficients * profile[k].expected(_products(profile[k].rows, variables))
    return coefficients


def _loads(term: LoadTerm, k: int, own: Mixture) -> dict[int, list[Number]]:
    """For each resource that some of player k's strategies use, the load of each."""
    if k not in term.resources.parts:
        return {}
    if (key := (term.resources, k)) not in own.memo:
        resources, variables, amounts, _ = Entries.of(term.resources.parts[k])
        used = own.rows[:, variables].astype(bool).any(axis=0)
        rows: dict[int, Row] = defaultdict(lambda: Row("", {}))
        for r, j, a in zip(resources[used], variables[used], as_exact(amounts[used]), strict=True):
            rows[int(r)].entries[j] = a
        own.memo[key] = {r: [row.activity(x) for x in own.rows] for r, row in rows.items()}
    return dict(own.memo[key])


def _worth(term: LoadTerm, profile: Profile, check: Check) -> Any:
    """A function from a resource and the player's load on it to the expected worth of that."""
    beside: dict[int, dict[Number, Number]] = defaultdict(lambda: {0: 1})
    for k in term.opponents:
        for r, loads in _loads(term, k, profile[k]).items():
            check()
            convolved: dict[Number, Number] = defaultdict(int)
            for load, chance in zip(loads, profile[k].chances, strict=True):
                for others, weight in beside[r].items() if chance else ():
                    convolved[others + load] += weight * chance
            beside[r] = convolved

    @cache
    def worth(r: int, own: Number) -> Number:
        total = 0
        for others, chance in beside[r].items():
            check()
            total += chance * term.curve.exact(r, Fraction(own), Fraction(others))
        return total

    return worth
