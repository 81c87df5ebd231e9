"""Sorts the parts of a nonlinear payoff into polynomials, loads and the rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ipgfast.model.arrays import Entries, Mask
from ipgfast.model.formulas.nodes import Key, Node, product, total
from ipgfast.model.formulas.term import Formula
from ipgfast.model.terms.addend import Addend
from ipgfast.model.terms.load import Load
from ipgfast.model.terms.polynomial import Polynomial
from ipgfast.model.tolerances import LAST_PLACES, ROUNDING

_Monomials: TypeAlias = dict[tuple[Key, ...], float]
#: A resource's load, the exponent of it, and what a unit of the own load then pays.
_Share: TypeAlias = tuple[Node, float, float]

#: No product is multiplied out that takes more products of monomials, or has more addends.
_MAX_PRODUCTS, _MAX_ADDENDS = 250_000, 1000


def addends_of(payoff: Node, p: int, integer: Sequence[Mask]) -> list[Addend]:
    """For player p. ``integer`` says which of each player's variables are."""
    monomials: _Monomials = defaultdict(float)
    numerators: dict[Node, list[tuple[float, Node]]] = defaultdict(list)
    payoff, rest = total(_distributed(payoff), payoff.constant), []
    monomials[()] = payoff.constant
    for weight, addend in payoff.addends:
        is_whole = all(integer[k][j] for k, j in addend.variables)
        if (expanded := _expanded(addend) if _may_expand(addend, p, integer) else None) is not None:
            for factors, own in expanded.items():
                monomials[factors] += weight * own
        elif is_whole and (pair := _per_unit(addend, p)) is not None:
            numerators[pair[1]].append((weight, pair[0]))
        else:
            rest.append((weight, addend))
    shares = []
    for rate, parts in numerators.items():
        if (share := _share(total(parts), rate, p)) is None:
            rest += [(weight, amount * rate) for weight, amount in parts]
        else:
            shares.append(share)
    found: list[Addend] = [Polynomial(monomials)] if any(monomials.values()) else []
    found += [_load(shares, list(map(len, integer)))] if shares else []
    return found + [Formula(total(rest))] * bool(rest)


def _distributed(node: Node) -> Iterator[tuple[float, Node]]:
    """Its addends, multiplied out over each sum that is no polynomial. The constant is left out."""
    for weight, addend in node.addends:
        sums = [own for own in addend.factors if own.op == "sum" and own.degree == np.inf]
        if not sums or np.prod([len(own.args) + 1.0 for own in sums]) > _MAX_ADDENDS:
            yield weight, addend
            continue
        other = product(own for own in addend.factors if own is not sums[0])
        parts = [(w, own * other) for w, own in sums[0].addends] + [(sums[0].constant, other)]
        yield from ((weight * w, own) for w, own in _distributed(total(parts)))


def _may_expand(node: Node, p: int, integer: Sequence[Mask]) -> bool:
    """SCIP does better with a high power of a sum as it is, and so does rounding."""
    if node.degree <= 2 or node.degree == np.inf:
        return node.degree <= 2
    own = sum(factor.degree for factor in node.factors if p in factor.owners)
    is_monomial = all((f.args[0] if f.op == "power" else f).op == "variable" for f in node.factors)
    is_whole = all(integer[k][j] for k, j in node.variables if k == p)
    return node.degree <= 32 and (is_monomial or (is_whole and p in node.owners) or own == 1)


def _expanded(node: Node) -> _Monomials | None:
    """``None`` if that is too much work."""
    if node.op == "variable":
        return {(node.numbers,): 1.0}
    parts = [own for arg in node.args if (own := _expanded(arg)) is not None]
    if len(parts) < len(node.args):
        return None
    result: _Monomials = defaultdict(float)
    if node.op == "sum":
        result.update({(): node.constant} if node.constant else {})
        for weight, part in zip(node.numbers[1:], parts, strict=True):
            for factors, inner in part.items():
                result[factors] += weight * inner
        return result
    result[()] = 1.0
    for part in parts * int(node.numbers[0]) if node.op == "power" else parts:
        if len(result) * len(part) > _MAX_PRODUCTS and node.degree > 2:
            return None
        before, result = result, defaultdict(float)
        for first, one in before.items():
            for second, other in part.items():
                result[tuple(sorted(first + second))] += one * other
    return result


def _per_unit(addend: Node, p: int) -> tuple[Node, Node] | None:
    """As an own amount, times a power of a linear total."""
    for amount, rate in (addend.factors, addend.factors[::-1]) * (len(addend.factors) == 2):
        is_own = amount.degree == 1 and amount.owners == {p} and not amount.constant
        if is_own and rate.op == "power" and rate.args[0].degree == 1:
            return amount, rate
    return None


def _share(amount: Node, rate: Node, p: int) -> _Share | None:
    """If the amount is a multiple of the player's part in the total."""
    (load,), (exponent,) = rate.args, rate.numbers
    own = [(weight, addend) for weight, addend in load.addends if p in addend.owners]
    if not own or [addend for _, addend in own] != [addend for _, addend in amount.addends]:
        return None
    times = np.divide([weight for weight, _ in amount.addends], [weight for weight, _ in own])
    if np.ptp(times) > ROUNDING / 16 * abs(times[0]):
        return None
    short = float(f"{times[0]:.13g}")  # what the user wrote, before it was multiplied and divided
    return load, exponent, short if abs(short - times[0]) <= LAST_PLACES * abs(short) else times[0]


def _load(shares: Sequence[_Share], sizes: Sequence[int]) -> Load:
    resources = {load: r for r, load in enumerate(dict.fromkeys(load for load, _, _ in shares))}
    rates: dict[float, list[float]] = defaultdict(lambda: [0.0] * len(resources))
    for load, exponent, times in shares:
        rates[exponent][resources[load]] = times
    entries = defaultdict(list)
    for load, r in resources.items():
        for weight, addend in load.addends:
            entries[addend.numbers[0]].append((r, addend.numbers[1], weight))
    matrices = {}
    for k in sorted(entries):
        rows, columns, data = map(np.array, zip(*entries[k], strict=True))
        matrices[k] = Entries(rows, columns, data, (len(resources), sizes[k])).to_sparse()
    return Load(matrices, dict(rates), base=[load.constant for load in resources])
