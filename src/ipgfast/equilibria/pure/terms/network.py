"""Recognises players who each take a path through a network, and meet on its arcs.

The arcs are put in one order that every path follows. Two-way streets allow that, since no path
turns back, but longer cycles do not. A node is open from its first arc in to its last arc out, and
meanwhile has one of the player's few slots.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ipgfast.joint.lifted.program import Lifted
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Indices, Sparse, Vector
from ipgfast.model.terms.forms import Form

#: The column of the first of a resource's states, if it has any, and each user's variable.
_Meeting: TypeAlias = tuple[int | None, dict[int, int]]
#: A tail and a head. Parallel arcs have one link.
_Link: TypeAlias = tuple[int, int]
#: The node before the source and after the sink.
_OUTSIDE = -1
#: Pairs of links that follow each other. A network with more is too wide.
_MAX_TURNS = 200_000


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

    def offers(self, incentives: list[Form]) -> list[Vector]:
        """By bit: what its user gets by taking the arc, beside each set of users."""
        sets, offers = np.arange(2 ** len(self.arcs)), []
        for bit, arc in enumerate(reversed(self.arcs)):
            values = self.values(incentives[arc.player].linear)
            offers.append(values[sets | 1 << bit] - values[sets & ~(1 << bit)])
        return offers


class Network(NamedTuple):
    steps: list[Step]
    #: Everyone starts in slot zero, and ends in these.
    sinks: list[int]
    slots: int


class _Graph(NamedTuple):
    #: Of each variable that lies on some path.
    ends: dict[int, _Link]
    #: For each of their links, those from which a path comes to it.
    before: dict[_Link, list[_Link]]
    #: The variables that lie on a cycle.
    circling: set[int]
    source: int
    sink: int


def network_of(joint: Lifted, losses: Vector) -> Network | None:
    """An arc on a cycle must cost a player more than their entry of ``losses``, whoever takes it.

    No equilibrium then has a cycle, and no walk is a better deviation than every path.
    """
    if joint.shared is not None or len(joint.crowds) != 1 or joint.has_products:
        return None
    graphs = []
    for p in range(len(joint.blocks)):
        joint.deadline.check()
        if len(joint.quadratic[p].weights) or (graph := _graph_of(joint, p)) is None:
            return None
        graphs.append(graph)
    meetings = _meetings(joint, graphs)
    if meetings is None or not _cycles_lose(joint, meetings, graphs, losses):
        return None
    ordered = _in_order(meetings, graphs)
    return None if ordered is None else _with_slots(ordered, graphs)


def _graph_of(joint: Lifted, p: int) -> _Graph | None:
    """The equations must say that one unit flows. That of one node may be left out."""
    own, block = joint.programs[p], joint.blocks[p]
    flow = own.only_rows(is_equation := own.row_lower == own.row_upper)
    rows, columns, data, (count, size) = Entries.of(flow.rows)
    supply = np.append(flow.row_upper, -flow.row_upper.sum())
    is_flow = own.integer.all() and not own.lb.any() and (abs(data) == 1).all()
    if not is_flow or sorted(supply[supply != 0]) != [-1, 1]:
        return None
    tails, heads = np.full((2, size), count)
    for ends, chosen in (tails, data > 0), (heads, data < 0):
        if np.bincount(columns[chosen], minlength=1).max() > 1:
            return None
        ends[columns[chosen]] = rows[chosen]
    if not _admits_paths(own.only_rows(~is_equation), tails, heads):
        return None
    used = np.flatnonzero(~joint.lift.is_zero[block])
    tails, heads, used = tails[used], heads[used], used + block.start
    parts = connected_components(_digraph(tails, heads, count + 1), connection="strong")[1]
    links = dict(zip(used.tolist(), zip(tails.tolist(), heads.tolist(), strict=True), strict=True))
    source, sink = int(supply.argmax()), int(supply.argmin())
    if not (before := _turns(links.values(), source, sink)):
        return None
    on_paths = {j: link for j, link in links.items() if link in before}
    return _Graph(on_paths, before, {*used[parts[tails] == parts[heads]].tolist()}, source, sink)


def _admits_paths(limits: Program, tails: Indices, heads: Indices) -> bool:
    """Whether each row only caps arcs of which a path takes one at most."""
    rows, columns, data, _ = Entries.of(limits.rows)
    if (limits.row_lower > 0).any() or (data < 0).any() or (data > limits.row_upper[rows]).any():
        return False
    first, is_met = limits.rows.indices[limits.rows.indptr[rows]], limits.row_upper == np.inf
    streets = np.minimum(tails, heads) * (1 + max(tails.max(), heads.max())) + np.maximum(
        tails, heads
    )
    for key in tails, heads, streets:
        is_met |= np.bincount(rows, key[columns] != key[first], len(is_met)) == 0
    return bool(is_met.all())


def _turns(arcs: Iterable[_Link], source: int, sink: int) -> dict[_Link, list[_Link]] | None:
    """The links of the walks that never turn back, each with those that can come before it."""
    inner = [(u, v) for u, v in dict.fromkeys(arcs) if u not in (v, sink) and v != source]
    links, into = [(_OUTSIDE, source), (sink, _OUTSIDE), *inner], defaultdict(list)
    for i, (_, head) in enumerate(links):
        into[head].append(i)
    if sum(len(into[tail]) for tail, _ in links) > _MAX_TURNS:
        return None
    turns = [(i, k) for k, (u, v) in enumerate(links) for i in into[u] if links[i][0] != v]
    earlier, later = np.array(turns, np.intp).reshape(-1, 2).T
    graph = _digraph(earlier, later, len(links))
    ahead, behind = (
        breadth_first_order(way, start, return_predecessors=False)
        for start, way in enumerate((graph, graph.T))
    )
    kept = set(np.intersect1d(ahead, behind).tolist()) - {0, 1}
    before: dict[_Link, list[_Link]] = {links[k]: [] for k in sorted(kept)}
    for i, k in turns:
        if i in kept and k in kept:
            before[links[k]].append(links[i])
    return before


def _digraph(tails: Indices, heads: Indices, count: int) -> Sparse:
    return sparse.csr_array((np.ones(len(tails)), (tails, heads)), (count, count))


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
        meetings += [(None, {p: j}) for j in sorted({*graph.ends, *graph.circling} - known)]
    return meetings


def _cycles_lose(
    joint: Lifted, meetings: list[_Meeting], graphs: list[_Graph], losses: Vector
) -> bool:
    for first, users in meetings:
        if any(j in graphs[p].circling for p, j in users.items()):
            arcs = [Arc(p, j, 0, 0, False) for p, j in users.items()]
            columns = np.empty(0, np.intp) if first is None else first + np.arange(2 ** len(arcs))
            offers = Step(arcs, columns).offers(joint.incentives)
            for (p, j), offer in zip(reversed(users.items()), offers, strict=True):
                if j in graphs[p].circling and offer.max() >= -losses[p]:
                    return False
    return True


def _in_order(meetings: list[_Meeting], graphs: list[_Graph]) -> list[_Meeting] | None:
    """By depth and then by tail, which keeps few nodes open. ``None`` if players' orders clash."""
    sorter, tails = TopologicalSorter[tuple[int, ...]](), []
    for r, (_, users) in enumerate(meetings):
        ends = {p: graphs[p].ends[j] for p, j in users.items() if j in graphs[p].ends}
        sorter.add((-1, r), *((p, *own) for p in ends for own in graphs[p].before[ends[p]]))
        for p, link in ends.items():
            sorter.add((p, *link), (-1, r))
        tails.append(min((tail for tail, _ in ends.values()), default=0))
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[int] = []
    while ready := sorter.get_ready():
        order += sorted((r for p, r, *_ in ready if p < 0), key=lambda r: (tails[r], r))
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
