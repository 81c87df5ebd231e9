"""Players who take subsets of some resources, or paths, and pay by the resources' loads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ipgfast.games._congestion.network import Network
from ipgfast.games._finite import chooser
from ipgfast.games._names import distinct
from ipgfast.model.arrays import Entries, Indices, Mask, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.player import Player
from ipgfast.model.terms.load import Load

Names: TypeAlias = Sequence[str | None]


class Subsets(NamedTuple):
    """Each player takes one of a list of subsets, and has a variable for each."""

    resources: Sequence[str]
    #: For each player, the subsets as sorted lists of the resources' numbers.
    lists: Sequence[Sequence[Sequence[int]]]

    @property
    def player_count(self) -> int:
        return len(self.lists)

    def arguments(self) -> dict[str, Any]:
        return {"resources": self.resources, "strategies": self.lists}

    def uses(self) -> list[Entries]:
        """For each player, a one for each resource that each of their variables takes."""
        found = []
        for own in self.lists:
            rows = np.array([r for subset in own for r in subset], np.intp)
            columns = np.arange(len(own)).repeat(list(map(len, own)))
            found.append(
                Entries(rows, columns, np.ones(len(rows)), (len(self.resources), len(own)))
            )
        return found

    def players(self, load: Load, names: Names, gainful: Mask) -> list[Player]:
        return [
            chooser(np.zeros(len(own)), terms=load, name=name, variable_names=self._names(own))
            for own, name in zip(self.lists, names, strict=True)
        ]

    def _names(self, subsets: Sequence[Sequence[int]]) -> list[str]:
        return distinct("+".join(self.resources[r] for r in own) or "none" for own in subsets)


class Paths:
    """Each player takes a path between their terminals, and has a variable for each arc."""

    def __init__(self, network: Network, terminals: Indices) -> None:
        self.network, self.terminals = network, terminals
        self.resources = network.arc_names[: len(network.links)]
        self._pairs = [(source, sink) for source, sink in terminals.tolist()]
        self._usable = {pair: network.usable(*pair) for pair in dict.fromkeys(self._pairs)}
        for (source, sink), usable in self._usable.items():
            if source != sink and not usable.any():
                raise InvalidGameError(
                    f"terminals[{self._pairs.index((source, sink))}]: no path leads from "
                    f"{network.nodes[source]} to {network.nodes[sink]}"
                )

    @property
    def player_count(self) -> int:
        return len(self.terminals)

    def arguments(self) -> dict[str, Any]:
        network = self.network
        links = {"nodes": network.nodes, "arcs": network.links, "directed": network.directed}
        return {**links, "terminals": self.terminals}

    def uses(self) -> list[Entries]:
        link_of_arc, shape = self.network.link_of_arc, (len(self.resources), len(self.network.arcs))
        columns = (np.flatnonzero(self._usable[pair]) for pair in self._pairs)
        return [Entries(link_of_arc[own], own, np.ones(len(own)), shape) for own in columns]

    def players(self, load: Load, names: Names, gainful: Mask) -> list[Player]:
        """``gainful`` marks the resources that may pay their users."""
        network, arguments = self.network, {}
        for pair, usable in self._usable.items():
            on_cycles = network.on_cycles(usable)
            if (is_bad := on_cycles & gainful[network.link_of_arc]).any():
                raise InvalidGameError(
                    f"the arc {network.arc_names[is_bad.argmax()]} lies on a cycle and may cost "
                    "less than nothing, so a best response need not be a path"
                )
            arguments[pair] = network.paths(*pair, usable, on_cycles)
        return [
            Player(np.zeros(len(network.arcs)), terms=load, name=name, **arguments[pair])
            for pair, name in zip(self._pairs, names, strict=True)
        ]


Choices: TypeAlias = Subsets | Paths


def load_of(uses: Sequence[Entries], weights: Vector, payoff: Any) -> Load:
    parts = (own._replace(data=own.data * w) for own, w in zip(uses, weights, strict=True))
    return Load({p: part.to_sparse() for p, part in enumerate(parts)}, payoff)


def greatest_loads(uses: Sequence[Entries], weights: Vector) -> Vector:
    loads = np.zeros(uses[0].shape[0])
    for own, weight in zip(uses, weights, strict=True):
        loads[own.rows] += weight  # once for a row that recurs
    return loads
