"""Recognises players who each take a path through a network without cycles, and meet on its arcs.

The arcs are put in one order that every path follows. A node is open from its first arc in to its
last arc out, and meanwhile has one of the player's few slots.
"""

from __future__ import annotations

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ipgfast.joint.lifted.program import Lifted
from ipgfast.model.arrays import Entries, Indices, Vector

#: The column of the first of a resource's states, if it has any, and each user's variable.
_Meeting: TypeAlias = tuple[int | None, dict[int, int]]


class Arc(NamedTuple):
    """One player's, between slots."""

    player: int
    #: In the joint program.
    variable: int
    tail: int
    head: int
    #: Whether a player who is at the tail must take it.
    is_last: bool


class Step(NamedTuple):
    """A resource. In a set of its users, the first arc's is the highest bit."""

    arcs: list[Arc]
    #: The lifted variable of each set. It is empty for an arc that loads no resource.
    columns: Indices

    def values(self, linear: Vector) -> Vector:
        """What each set adds to a linear function of the lifted variables."""
        values = [0.0]
        for arc in self.arcs:
            values = [own + more for own in values for more in (0.0, linear.item(arc.variable))]
        return values + linear[self.columns] if len(self.columns) else np.array(values)


class Network(NamedTuple):
    steps: list[Step]
    #: Everyone starts in slot zero, and ends in these.
    sinks: list[int]
    slots: int


class _Graph(NamedTuple):
    #: The two nodes of each variable that lies on some path.
    ends: dict[int, tuple[int, int]]
    source: int
    sink: int


def network_of(joint: Lifted) -> Network | None:
    if joint.shared is not None or len(joint.crowds) != 1 or joint.has_products:
        return None
    graphs = []
    for p in range(len(joint.blocks)):
        if len(joint.quadratic[p].weights) or (graph := _graph_of(joint, p)) is None:
            return None
        graphs.append(graph)
    meetings = _meetings(joint, graphs)
    ordered = None if meetings is None else _in_order(meetings, graphs)
    return None if ordered is None else _with_slots(ordered, graphs)


def _graph_of(joint: Lifted, p: int) -> _Graph | None:
    """The rows must say that one unit flows. That of one node may be left out."""
    own, block = joint.programs[p], joint.blocks[p]
    rows, columns, data, (count, size) = Entries.of(own.rows)
    is_flow = own.integer.all() and not own.lb.any() and (own.row_lower == own.row_upper).all()
    supply = np.append(own.row_upper, -own.row_upper.sum())
    if not is_flow or (abs(data) != 1).any() or sorted(supply[supply != 0]) != [-1, 1]:
        return None
    tails, heads = np.full((2, size), count)
    for ends, chosen in (tails, data > 0), (heads, data < 0):
        if np.bincount(columns[chosen], minlength=1).max() > 1:
            return None
        ends[columns[chosen]] = rows[chosen]
    used = np.flatnonzero(~joint.lift.is_zero[block])
    tails, heads, source, sink = tails[used], heads[used], supply.argmax(), supply.argmin()
    graph = sparse.csr_array((np.ones(len(used)), (tails, heads)), (count + 1,) * 2)
    if (tails == heads).any() or connected_components(graph, connection="strong")[0] <= count:
        return None
    is_on = np.isin(tails, breadth_first_order(graph, source, return_predecessors=False))
    is_on &= np.isin(heads, breadth_first_order(graph.T, sink, return_predecessors=False))
    pairs = zip(tails[is_on].tolist(), heads[is_on].tolist(), strict=True)
    found = dict(zip((used[is_on] + block.start).tolist(), pairs, strict=True))
    return _Graph(found, int(source), int(sink)) if found else None


def _meetings(joint: Lifted, graphs: list[_Graph]) -> list[_Meeting] | None:
    """Each arc may load one resource, and each resource have one arc of a player."""
    crowd, meetings = joint.crowds[0][0], list[_Meeting]()
    for r in range(crowd.count):
        if (meeting := crowd.subsets(r)) is None:
            return None
        meetings.append(meeting)
    loading = [j for _, users in meetings for j in users.values()]
    if len(known := {*loading}) < len(loading):
        return None
    for p, graph in enumerate(graphs):
        meetings += [(None, {p: j}) for j in graph.ends if j not in known]
    return meetings


def _in_order(meetings: list[_Meeting], graphs: list[_Graph]) -> list[_Meeting] | None:
    """By depth and then by tail, which keeps few nodes open. ``None`` if players' orders clash."""
    sorter, tails = TopologicalSorter[tuple[int, int]](), []
    for r, (_, users) in enumerate(meetings):
        ends = {p: graphs[p].ends[j] for p, j in users.items() if j in graphs[p].ends}
        sorter.add((-1, r), *((p, tail) for p, (tail, _) in ends.items()))
        for p, (_, head) in ends.items():
            sorter.add((p, head), (-1, r))
        tails.append(min((tail for tail, _ in ends.values()), default=0))
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[int] = []
    while ready := sorter.get_ready():
        order += sorted((r for p, r in ready if p < 0), key=lambda r: (tails[r], r))
        sorter.done(*ready)
    return [meetings[r] for r in order]


def _with_slots(meetings: list[_Meeting], graphs: list[_Graph]) -> Network:
    exits = [Counter(tail for tail, _ in graph.ends.values()) for graph in graphs]
    slots, steps, most = [{graph.source: 0} for graph in graphs], [], 1
    for first, users in meetings:
        arcs, columns = [], [] if first is None else [first]
        for i, (p, j) in enumerate(users.items(), 1):
            if j not in graphs[p].ends:
                continue
            (tail, head), own = graphs[p].ends[j], slots[p]
            if head not in own:
                own[head] = min({*range(len(own) + 1)}.difference(own.values()))
            exits[p][tail], most = exits[p][tail] - 1, max(most, len(own))
            arcs.append(Arc(p, j, own[tail], own[head], not exits[p][tail]))
            if not exits[p][tail]:
                del own[tail]
            columns = [column + more for column in columns for more in (0, 2 ** (len(users) - i))]
        steps.append(Step(arcs, np.array(columns, np.intp)))
    return Network(steps, [own[g.sink] for own, g in zip(slots, graphs, strict=True)], most)
