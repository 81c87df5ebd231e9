"""One player's program while an MPS or LP file is being read."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.constraints import Rows
from ipgfast.io.modelling.statement import Polynomial, Variables
from ipgfast.io.text import number
from ipgfast.model.errors import InvalidGameError

#: Solvers write an absent limit as a number of this size or more.
_INFINITE = 1e20


@dataclass
class Draft:
    """Variables and rows are known by position. A bound that the file leaves out is absent."""

    columns: dict[str, int] = field(default_factory=dict)
    lb: dict[int, float] = field(default_factory=dict)
    ub: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    binary: set[int] = field(default_factory=set)
    #: Each row's name and its lower and upper limit.
    limits: list[tuple[str, float, float]] = field(default_factory=list)
    #: Row, variable and coefficient. Entries in the same place add up.
    entries: list[tuple[int, int, float]] = field(default_factory=list)
    objective: Polynomial = field(default_factory=Polynomial)
    maximize: bool = False

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def variables(self) -> Variables:
        size, binary = len(self.columns), list(self.binary)
        if not size:
            raise InvalidGameError("the file has no variables")
        lb, ub, integer = np.zeros(size), np.full(size, np.inf), np.zeros(size, dtype=bool)
        lb[list(self.lb)], ub[list(self.ub)] = list(self.lb.values()), list(self.ub.values())
        lb[binary], ub[binary] = np.maximum(lb[binary], 0), np.minimum(ub[binary], 1)
        integer[[*self.integer, *binary]] = True
        return Variables(list(self.columns), lb, ub, integer)

    def rows(self) -> Rows:
        table = np.array(self.entries, dtype=np.float64).reshape(-1, 3)
        places, shape = tuple(table[:, :2].astype(np.intp).T), (len(self.limits), len(self.columns))
        lower, upper = np.array([row[1:] for row in self.limits], np.float64).reshape(-1, 2).T
        matrix = sparse.csr_array((table[:, 2], places), shape=shape)
        return Rows([row[0] for row in self.limits], matrix, lower, upper)


def is_infinity(word: str) -> bool:
    return word.lower() in ("inf", "infinity")


def limit(word: str, line: int) -> float:
    """A bound or a right-hand side, which may be infinite."""
    if is_infinity(word[word.startswith(("+", "-")) :]):
        return float(word)
    value = number(word, line)
    return value + 0.0 if abs(value) < _INFINITE else math.copysign(math.inf, value)


def unsupported(what: str, line: int) -> InvalidGameError:
    return InvalidGameError(
        f"line {line}: {what} are not supported: a player has continuous and integer variables, "
        "linear constraints and one linear or quadratic objective"
    )
