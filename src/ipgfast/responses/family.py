"""What a family of games may know better than the general methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ipgfast.documents.tree import Node
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Vector
from ipgfast.model.game import Game
from ipgfast.model.structure import Family, Problem, Structure


class FamilyRules(Family):
    """A family's folder has one subclass of this. The defaults are those of any other game."""

    #: What ``start=None`` means, and what ``ipgfast plot`` draws.
    start = "alone"
    picture = "strategies"
    #: The first version of our JSON that has its saved form.
    version = 1

    def responder(self, problem: Problem, solvers: Solvers) -> Responder | None:
        """An exact kernel for the player, if the family has one."""
        return None

    def completion(self, problem: Problem) -> Callable[[Vector], Vector] | None:
        """A function that turns each strategy into one that pays no less, to be played instead."""
        return None

    def optimum(
        self, structure: Structure, weights: Vector, solvers: Solvers
    ) -> list[Vector] | None:
        """The profile that maximises a weighted sum of the payoffs, if there is a short cut.

        At the time limit, the incumbent is the players' strategies one after another.
        """
        return None

    def to_json(self) -> dict[str, Any] | None:
        """The arguments that build the game. With ``None``, its matrices are saved."""
        return None

    @classmethod
    def from_json(cls, node: Node, name: str | None, cycle_limit: int | None) -> Game:
        node["name"].expected("a family that has a saved form")


_GENERAL = FamilyRules({})


def rules_of(structure: Structure) -> FamilyRules:
    """A family's kernels and completions know nothing of shared rows."""
    family = structure.family
    return family if isinstance(family, FamilyRules) and structure.shared is None else _GENERAL
