"""Linear equations in exact arithmetic, taken in order of priority, by Dixon's p-adic lifting."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.exact import Exact, over_one_denominator
from ipgfast.runtime.deadline import Deadline

#: A prime whose square can be added up 2**15 times in 64 bits.
_PRIME, _BITS = 16_777_213, 24


def first_solution(
    equations: Exact, defaults: Exact, deadline: Deadline
) -> tuple[Exact, list[int]]:
    """A zero of the first independent rows, and the numbers of those rows.

    A row has whole coefficients, with its constant last. One that depends on earlier rows is passed
    over, even if it contradicts them, and so is one that does so modulo the prime alone. The
    variables that are then free keep their defaults.
    """
    rows, columns, inverse = _inverse(equations[:, :-1], deadline)
    point = defaults.copy()
    point[columns] = 0
    known, denominator = over_one_denominator(np.append(point, 1))
    if rows:
        matrix, side = equations[np.ix_(rows, columns)], -(equations[rows] @ known)
        numerators, divisor = _lifted(matrix, inverse, side, deadline)
        point[columns] = [Fraction(own, divisor * denominator) for own in numerators]
    return point, rows


def _inverse(matrix: Exact, deadline: Deadline) -> tuple[list[int], list[int], NDArray[np.int64]]:
    """The first independent rows, a column for each, and that block's inverse modulo the prime."""
    table = (matrix % _PRIME).astype(np.int64)
    rows, columns, is_open = list[int](), list[int](), np.ones(table.shape[1], bool)
    for r in range(len(table)):
        deadline.check()
        row = table[r] % _PRIME
        if len(choices := np.flatnonzero(row * is_open)):
            c, column = int(choices[-1]), table[:, choices[-1]] % _PRIME
            reciprocal = pow(int(row[c]), -1, _PRIME)
            row = -row * reciprocal % _PRIME
            row[c], table[:, c], is_open[c] = reciprocal, 0, False
            changed = np.flatnonzero(column)
            table[changed] += np.outer(column[changed], row)
            table[r] = row
            rows.append(r)
            columns.append(c)
    return rows, columns, table[np.ix_(rows, columns)] % _PRIME


def _lifted(
    matrix: Exact, inverse: NDArray[np.int64], side: Exact, deadline: Deadline
) -> tuple[Exact, int]:
    """The solution's numerators and their denominator, found a digit at a time."""
    signs = np.sign(matrix).astype(np.int64)
    sizes: Exact = abs(matrix)
    shifts = range(0, sizes.max().bit_length(), _BITS)
    limbs = {shift: signs * ((sizes >> shift) % 2**_BITS).astype(np.int64) for shift in shifts}
    rest, total, modulus, digits = side, np.zeros(len(side), object), 1, 2
    while True:
        for _ in range(digits):
            deadline.check()
            digit = inverse @ (rest % _PRIME).astype(np.int64) % _PRIME
            made = sum((limb @ digit).astype(object) << shift for shift, limb in limbs.items())
            rest, total = (rest - made) // _PRIME, total + digit.astype(object) * modulus
            modulus *= _PRIME
        digits += digits // 2
        found = _as_fractions(total, modulus, deadline)
        if found is not None and (matrix @ found[0] == side * found[1]).all():
            return found


def _as_fractions(residues: Exact, modulus: int, deadline: Deadline) -> tuple[Exact, int] | None:
    """Small fractions with these residues, over one denominator, by Euclid's algorithm."""
    limit, denominator = math.isqrt(modulus // 2), 1
    for residue in residues:
        deadline.check()
        (a, b), (s, t) = (modulus, residue * denominator % modulus), (0, 1)
        while b > limit:
            quotient, remainder = divmod(a, b)
            a, b, s, t = b, remainder, t, s - quotient * t
        denominator *= abs(t)
        if denominator > limit:
            return None
    return (residues * denominator + modulus // 2) % modulus - modulus // 2, denominator
