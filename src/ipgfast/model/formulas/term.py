"""Payoffs that are expressions in the variables of any players."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ipgfast.model.arrays import Table, Vector
from ipgfast.model.checks import Roster
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import as_fraction
from ipgfast.model.formulas.expectation import Expectation, Lotteries, along
from ipgfast.model.formulas.nodes import Key, Node, product, text, total, walk
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.addend import Addend
from ipgfast.model.terms.base import Check, Exact, Term, unhurried
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.terms.sampled import Cells, Factors, Sampled

#: Values of one part of an expression that are computed in one step.
_STEP = 2**16


class Formula(Addend):
    """What a modelling tool's payoff has beyond polynomials and loads. Players go by index."""

    node: Node

    def __init__(self, node: Node) -> None:
        vars(self).update(node=node)

    def _terms(self, p: int, roster: Roster, what: str) -> tuple[list[Term], float]:
        """A term for each set of players, and apart from it one for what is linear in p's."""
        for key in sorted(self.node.variables):
            roster.variable(*key, what)
        groups: dict[tuple[Any, ...], list[tuple[float, Node]]] = defaultdict(list)
        for weight, addend in self.node.addends:
            groups[_is_linear(addend, p), *sorted(addend.owners)].append((weight, addend))
        return [FormulaTerm(p, total(own), roster) for own in groups.values()], self.node.constant

    def _arguments(self) -> dict[str, Any]:
        return {"node": self.node}

    def __repr__(self) -> str:
        return f"<Formula: {self.node!r}>"


class FormulaTerm(Term):
    """A sum whose addends all read the same players. It refuses a profile that has no value."""

    def __init__(self, p: int, node: Node, roster: Roster) -> None:
        self.p, self.node, self._size = p, node, roster.sizes[p]
        self._labels, self._names = roster.labels, [own.variable_names for own in roster.players]
        self._players = roster.names
        self.opponents, self.is_passive = tuple(sorted(node.owners - {p})), p not in node.owners
        self.is_linear = all(_is_linear(addend, p) for _, addend in node.addends)
        self.what = f"{roster.labels[p]}: the payoff term {text(node, self._name)}"

    @cached_property
    def expectation(self) -> Expectation:
        return Expectation(self.node, self.p, self.what)

    def lotteries(self, profile: Sequence[MixedStrategy]) -> Lotteries:
        return {k: (profile[k].support, profile[k].probabilities) for k in self.opponents}

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        values = np.empty((len(mine), *map(len, theirs)))
        step = _STEP // max(math.prod(values.shape[1:]), 1) + 1
        for first in range(0, len(mine), step):
            check()
            points = self._points(mine[first : first + step], theirs)
            values[first : first + step] = self._tape.values(points)[0]
        if not np.isfinite(values).all():
            place = np.unravel_index(np.isfinite(values).argmin(), values.shape)
            self._refuse([rows[i] for rows, i in zip((mine, *theirs), place, strict=True)])
        return values

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        both = self.expectation.at(mine, lotteries := self.lotteries(profile), check)
        for row in mine[~np.isfinite(both[1])][:1]:
            self.table(row[None], [rows[w > 0] for rows, w in lotteries.values()], check)
        return both

    def sampled(self, mine: Table, theirs: Sequence[Table], check: Check) -> Sampled:
        if self._by_player is not None:
            tables = []
            for (k, tape), rows in zip(self._by_player.items(), (mine, *theirs), strict=True):
                columns = [np.broadcast_to(own, len(rows)) for own in tape.values({k: rows})]
                tables.append(np.column_stack(columns))
            if all(np.isfinite(own).all() for own in tables):
                return Factors(tables[0] * [weight for weight, _ in self.node.addends], tables[1:])
        return Cells(self.table(mine, theirs, check))

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        values, nodes = self.table(mine, theirs, unhurried).astype(object), walk(self.node)
        for place in np.ndindex(values.shape):
            tables = zip((self.p, *self.opponents), (mine, *theirs), place, strict=True)
            rows, known = {k: own[i] for k, own, i in tables}, dict[Node, Fraction | None]()
            for node in nodes:
                if node.op == "variable":
                    known[node] = as_fraction(rows[node.numbers[0]][node.numbers[1]])
                else:
                    known[node] = _exactly(node, [known[arg] for arg in node.args])
            if known[self.node] is None:
                raise InvalidGameError(f"{self.what} has no exact value as a fraction")
            values[place] = known[self.node]
        return values

    def slopes(self, theirs: Sequence[Table]) -> Table:
        return self.table(self._units, theirs, unhurried)

    def expected_slopes(self, profile: Sequence[MixedStrategy]) -> Vector:
        return np.asarray(self.expected(self._units, profile, unhurried)[0])

    @property
    def _units(self) -> Table:
        if not self.is_linear:
            self.refuse_curved()
        return np.eye(self._size)

    @cached_property
    def _tape(self) -> Tape:
        return Tape([self.node])

    @cached_property
    def _by_player(self) -> dict[int, Tape] | None:
        """Each player's factor of each addend, if no factor reads two players."""
        addends = [addend.factors for _, addend in self.node.addends]
        if any(len(factor.owners) > 1 for factors in addends for factor in factors):
            return None
        return {
            k: Tape([product(f for f in factors if k in f.owners) for factors in addends])
            for k in (self.p, *self.opponents)
        }

    def _points(self, mine: Table, theirs: Sequence[Table]) -> dict[int, Table]:
        tables = enumerate(zip((self.p, *self.opponents), (mine, *theirs), strict=True))
        return {k: along(rows, axis, len(theirs) + 1) for axis, (k, rows) in tables}

    def _refuse(self, rows: Sequence[Vector]) -> NoReturn:
        points = dict(zip((self.p, *self.opponents), rows, strict=True))
        addends = [addend for _, addend in self.node.addends]
        culprit = addends[np.isfinite(Tape(addends).values(points)).argmin()]
        keys = sorted(culprit.variables)
        where = ", ".join(f"{self._name((k, j))} = {points[k][j]:.6g}" for k, j in keys[:6])
        raise InvalidGameError(
            f"{self._labels[self.p]}: the payoff term {text(culprit, self._name)} has no finite "
            f"value at {where}{', ...' * (len(keys) > 6)}; keep the variables away from there"
        )

    def _name(self, key: Key) -> str:
        k, j = key
        own = names[j] if (names := self._names[k]) else f"x[{j}]"
        return own if k == self.p else f"{self._players[k] or f'player{k}'}.{own}"


def has_formulas(payoff: Payoff) -> bool:
    return any(isinstance(term, FormulaTerm) for term in payoff.incentives)


def _is_linear(addend: Node, p: int) -> bool:
    own = [factor for factor in addend.factors if p in factor.owners]
    is_affine = len(own) == 1 and own[0].degree == 1 and own[0].owners == {p}
    return is_affine and not own[0].constant


def _exactly(node: Node, given: list[Fraction | None]) -> Fraction | None:
    """``None`` for what has no value, or may have one that is no fraction."""
    if node.op == "product" and 0 in given:
        return Fraction(0)
    if len(args := [own for own in given if own is not None]) < len(given):
        return None
    if node.op == "sum":
        constant, *weights = map(as_fraction, node.numbers)
        return sum((w * own for w, own in zip(weights, args, strict=True)), constant)
    if node.op == "power":
        is_whole = node.numbers[0].is_integer() and (args[0] or node.numbers[0] > 0)
        return args[0] ** int(node.numbers[0]) if is_whole else None
    known = {"product": math.prod(args, start=Fraction(1)), "max": max(args), "abs": abs(args[0])}
    return known.get(node.op)
