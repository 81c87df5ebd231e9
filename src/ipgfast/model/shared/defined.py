"""Variables of no player, such as a price, that the players' variables decide."""

from __future__ import annotations

from typing import NamedTuple

from ipgfast.model.arrays import Matrix, Vector
from ipgfast.model.formulas.nodes import Node


class Defined(NamedTuple):
    """They are ``matrix @ x + constants``, where x has all players' variables one after another.

    No payoff or row refers to them. A game keeps them so that its results can show them.
    """

    names: tuple[str, ...]
    matrix: Matrix
    constants: Vector
    #: Further ones that are not linear, with their names.
    formulas: tuple[tuple[str, Node], ...] = ()

    @property
    def every_name(self) -> tuple[str, ...]:
        return *self.names, *(name for name, _ in self.formulas)
