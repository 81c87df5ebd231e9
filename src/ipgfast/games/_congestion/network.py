"""A network as users give it, numbered, and the paths through it as constraints."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ipgfast.games._names import as_list, distinct
from ipgfast.model.arrays import Entries, Indices, Mask, Sparse, as_matrix
from ipgfast.model.errors import InvalidGameError


class Network:
    """Links between numbered nodes. A link is one arc or, if not ``directed``, an arc each way."""

    def __init__(self, nodes: Sequence[str], links: Indices, directed: bool) -> None:
        self.nodes, self.links, self.directed = nodes, links, directed
        #: A row for each variable of a player: the links, and then their reverses.
        self.arcs = links if directed else np.vstack([links, links[:, ::-1]])
        self.link_of_arc = np.arange(len(self.arcs)) % len(links)

    @cached_property
    def arc_names(self) -> list[str]:
        return distinct(f"{self.nodes[u]}>{self.nodes[v]}" for u, v in self.arcs.tolist())

    @cached_property
    def _incidence(self) -> Sparse:
        """What each arc takes out of each node."""
        count = len(self.arcs)
        signs, columns = np.repeat([1.0, -1.0], count), np.tile(np.arange(count), 2)
        entries = Entries(self.arcs.T.ravel(), columns, signs, (len(self.nodes), count))
        return as_matrix(entries.to_sparse(), "arcs", count)

    def usable(self, source: int, sink: int) -> Mask:
        """The arcs of the walks from source to sink that meet each of the two only once."""
        tails, heads = self.arcs.T
        allowed = (tails != heads) & (heads != source) & (tails != sink)
        graph, reached = self._graph(allowed), np.zeros((2, len(self.nodes)), bool)
        for row, start, way in zip(reached, (source, sink), (graph, graph.T), strict=True):
            row[csgraph.breadth_first_order(way, start, return_predecessors=False)] = True
        return np.asarray(allowed & reached[0, tails] & reached[1, heads])

    def on_cycles(self, usable: Mask) -> Mask:
        """Which of those arcs lie on a cycle of them."""
        parts = csgraph.connected_components(self._graph(usable), connection="strong")[1]
        return np.asarray(usable & (parts[self.arcs[:, 0]] == parts[self.arcs[:, 1]]))

    def paths(self, source: int, sink: int, usable: Mask, on_cycles: Mask) -> dict[str, Any]:
        """Arguments of a `Player` who takes a simple path.

        Cycles of three or more nodes, none of them on the path, meet the constraints too.
        """
        supply = np.zeros(len(self.nodes))
        supply[source] += 1
        supply[sink] -= 1
        arguments = {"A_eq": self._incidence, "b_eq": supply, "ub": usable, "integrality": 1}
        if on_cycles.any():
            tails, heads = self.arcs.T
            exits = np.flatnonzero(usable & np.isin(tails, tails[on_cycles]))
            between = np.flatnonzero(on_cycles & np.isin(self._keys(tails, heads), self._returns))
            pairs = self._keys(*np.sort(self.arcs[between]).T)
            rows = sparse.vstack([self._groups(exits, tails[exits]), self._groups(between, pairs)])
            arguments.update(A_ub=rows, b_ub=1)
        return {**arguments, "variable_names": self.arc_names}

    @cached_property
    def _returns(self) -> Indices:
        return self._keys(self.arcs[:, 1], self.arcs[:, 0])

    def _keys(self, tails: Indices, heads: Indices) -> Indices:
        return tails * len(self.nodes) + heads

    def _groups(self, arcs: Indices, keys: Indices) -> Sparse:
        """A row of ones for each key that several of the arcs have."""
        _, rows, counts = np.unique(keys, return_inverse=True, return_counts=True)
        shape = len(counts), len(self.arcs)
        return Entries(rows, arcs, np.ones(len(arcs)), shape).to_sparse()[counts > 1]

    def _graph(self, chosen: Mask) -> Sparse:
        tails, heads = self.arcs[chosen].T
        return Entries(tails, heads, np.ones(len(tails)), (len(self.nodes),) * 2).to_sparse()


class Given:
    """The ``arcs`` of a constructor, and what other arguments say of its nodes and links."""

    def __init__(self, arcs: Any) -> None:
        is_graph = hasattr(arcs, "nodes") and hasattr(arcs, "edges")
        self._graph = arcs if is_graph else None
        #: As the user calls them. Those of a multigraph end in their key.
        self._links = [tuple(link) for link in arcs.edges] if is_graph else _as_links(arcs)
        if not self._links:
            raise InvalidGameError("arcs is empty: a network needs at least one arc")
        ends = [node for link in self._links for node in link[:2]]
        nodes = dict.fromkeys([*arcs.nodes, *ends] if is_graph else ends)
        if all(isinstance(node, Integral) for node in nodes):
            nodes = dict.fromkeys(sorted(nodes))
        self._numbers = {node: i for i, node in enumerate(nodes)}
        links = np.array([self._numbers[node] for node in ends], np.intp).reshape(-1, 2)
        self.network = Network(distinct(nodes), links, not is_graph or arcs.is_directed())

    def terminals(self, pairs: Sequence[Any], names: Sequence[str | None]) -> Indices:
        found = []
        for p, pair in enumerate(pairs):
            what = f"terminals[{p if names[p] is None else names[p]!r}]"
            for node in _as_pair(pair, what, "(source, sink)"):
                if node not in self._numbers:
                    raise InvalidGameError(f"{what} names {node!r}, which no arc touches")
                found.append(self._numbers[node])
        return np.array(found, np.intp).reshape(-1, 2)

    def by_link(self, values: Any, what: str) -> Any:
        """A dict from links, or the name of a graph's attribute, as a list. Else as it is."""
        if isinstance(values, str):
            if self._graph is None:
                raise InvalidGameError(f"{what} names an attribute, so arcs must be a graph")
            what = f"{what}: the attribute {values!r}"
            found = [link[-1] for link in self._graph.edges(data=values)]
        elif isinstance(values, Mapping) or getattr(getattr(values, "index", 0), "nlevels", 1) > 1:
            values = values if isinstance(values, Mapping) else by_label(values, what)
            found = [self._looked_up(values, link) for link in self._links]
        else:
            return values
        for link, value in zip(self._links, found, strict=True):
            if value is None:
                raise InvalidGameError(f"{what} has no entry for the arc {link!r}")
        return found

    def _looked_up(self, values: Mapping[Any, Any], link: tuple[Any, ...]) -> Any:
        u, v, *key = link
        spellings = [link, (u, v)] + ([] if self.network.directed else [(v, u, *key), (v, u)])
        return next((values[own] for own in spellings if own in values), None)


def by_label(table: Any, what: str) -> dict[Any, Any]:
    """The rows of a pandas table or series."""
    rows = dict(zip(table.index, table.to_numpy(), strict=True))
    if len(rows) < len(table):
        raise InvalidGameError(f"{what} has a label twice in its index: give a list instead")
    return rows


def has_labels(value: Any) -> bool:
    """Whether it is a pandas table or series whose index is more than numbers."""
    is_pandas = hasattr(value, "to_numpy") and hasattr(value, "index")
    return is_pandas and not all(isinstance(label, Integral) for label in value.index)


def _as_links(arcs: Any) -> list[tuple[Any, ...]]:
    if hasattr(arcs, "itertuples"):  # a pandas table, whose own iteration gives its columns
        arcs = arcs.itertuples(index=False, name=None)
    listed = as_list(arcs, "arcs")
    return [_as_pair(arc, f"arcs[{i}]", "(tail, head)") for i, arc in enumerate(listed)]


def _as_pair(value: Any, what: str, form: str) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str | bytes) and len(value) == 2:
        pair = tuple(tuple(node) if isinstance(node, list) else node for node in value)
        if all(isinstance(node, Hashable) and node == node for node in pair):
            return pair
    raise InvalidGameError(f"{what} must be a pair of nodes {form}, not {value!r:.60}")
