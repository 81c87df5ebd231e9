"""What the Pyomo, gurobipy and MPS readers make of a model. Variables go by their position.

In an expression, all of them are those of a player 0.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

import numpy as np

from ipgfast.io.modelling.constraints import Rows
from ipgfast.io.modelling.definitions import Definitions, as_square
from ipgfast.model.arrays import Entries, Indices, Mask, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import Node, affine, total, variable

#: The owner of a variable or a constraint that was given to no player.
NOBODY: Final = -1


@dataclass(frozen=True)
class Variables:
    names: Sequence[str]
    lb: Vector
    ub: Vector
    integer: Mask


@dataclass
class Polynomial:
    """A constant, terms ``(i, coefficient)`` and products ``(i, j, coefficient)``."""

    constant: float = 0.0
    linear: list[tuple[int, float]] = field(default_factory=list)
    products: list[tuple[int, int, float]] = field(default_factory=list)

    def substituted(self, definitions: Definitions) -> Polynomial:
        size = len(definitions.constants)
        linear = as_square([(i, i, a) for i, a in self.linear], size).diagonal()
        constant, slopes, square = definitions.in_quadratic(linear, as_square(self.products, size))
        used, (left, right, weights, _) = np.flatnonzero(slopes), Entries.of(square)
        return Polynomial(
            self.constant + constant,
            list(zip(used.tolist(), slopes[used].tolist(), strict=True)),
            list(zip(left.tolist(), right.tolist(), weights.tolist(), strict=True)),
        )

    def node(self) -> Node:
        products = [(a, variable(0, i) * variable(0, j)) for i, j, a in self.products]
        return total([*((a, variable(0, i)) for i, a in self.linear), *products], self.constant)


@dataclass(frozen=True)
class Part:
    """One player's share of the model."""

    name: str | None
    columns: list[int]
    variable_names: list[str]
    objective: Polynomial | Node
    minimize: bool


class Restriction(NamedTuple):
    """A constraint that is not a plain row."""

    condition: Condition
    #: In whose part it was written.
    home: int = NOBODY
    #: The variable that it was written to define, if it reads ``variable == expression``.
    subject: int | None = None
    #: A linear expression that is 1 where the condition need not hold, and otherwise 0.
    off: Node | None = None
    #: Sets of linear conditions, of which one holds just where the condition does.
    pieces: Sequence[Sequence[Condition]] = ()
    #: Whether other constraints say the same, so that it serves only to bound variables.
    is_implied: bool = False


class OrderedSet(NamedTuple):
    """At most ``level`` of the variables are not zero, and those are neighbours."""

    name: str
    columns: Sequence[int]
    level: int
    home: int = NOBODY


@dataclass(frozen=True)
class Statement:
    variables: Variables
    rows: Rows
    parts: Sequence[Part]
    #: In whose part each row was written.
    homes: Indices
    restrictions: Sequence[Restriction] = ()
    ordered_sets: Sequence[OrderedSet] = ()
    #: The `Restriction.subject` of a row.
    subject_of: Callable[[int], int | None] = lambda row: None
    #: The variables that have been replaced by an expression.
    formulas: Sequence[tuple[int, Node]] = ()

    @property
    def labels(self) -> list[str]:
        names = (part.name for part in self.parts)
        return [f"player {p if name is None else repr(name)}" for p, name in enumerate(names)]

    def places(self) -> tuple[Indices, Indices]:
        """Each variable's owner, and its position among theirs."""
        names = self.variables.names
        owner, position = np.full(len(names), NOBODY), np.zeros(len(names), dtype=np.intp)
        for p, part in enumerate(self.parts):
            for j, i in enumerate(part.columns):
                if owner[i] != NOBODY:
                    raise InvalidGameError(
                        f"variable {names[i]!r} is given to {self.labels[owner[i]]}, and again to "
                        f"{self.labels[p]}"
                    )
                owner[i], position[i] = p, j
        return owner, position

    def row(self, r: int) -> Condition:
        rows = self.rows
        span = slice(*rows.matrix.indptr[r : r + 2])
        body = affine(0, rows.matrix.indices[span], rows.matrix.data[span])
        return Condition(rows.names[r], body, float(rows.lower[r]), float(rows.upper[r]))


def as_rows(conditions: Sequence[Condition], size: int) -> Rows:
    """Of linear conditions."""
    table = np.array(
        [(r, own.numbers[1], w) for r, c in enumerate(conditions) for w, own in c.body.addends]
    ).reshape(-1, 3)
    rows, columns = table[:, :2].astype(np.intp).T
    matrix = Entries(rows, columns, table[:, 2], (len(conditions), size)).to_sparse()
    sides = np.array([(c.lower, c.upper, c.body.constant) for c in conditions], float)
    lower, upper, constants = sides.reshape(-1, 3).T
    with np.errstate(invalid="ignore"):  # an infinite constant is refused with its row's name
        listed = Rows([own.name for own in conditions], matrix, lower, upper)
        return listed.shifted(constants, abs(constants))
