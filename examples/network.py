"""A network game: two carriers cross a town, and an inspector watches a few of its roads.

A carrier pays for each road that it takes, more if the other carrier takes it too, and a fine if it
is watched. Its paths are never listed: Dijkstra's algorithm gives the best response. The inspector,
who collects the fines, is an ordinary matrix player.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import ipgfast

CONGESTION, FINE, PATROLS = 2.0, 10.0, 2


def grid(side):
    """The roads of a square town, which run both ways between neighbouring crossings."""
    crossings = np.arange(side * side).reshape(side, side)
    across = zip(crossings[:, :-1].flat, crossings[:, 1:].flat, strict=True)
    down = zip(crossings[:-1].flat, crossings[1:].flat, strict=True)
    return [(int(u), int(v)) for u, v in [*across, *down]]


def shortest_path(roads, costs, source, target):
    """A one for each road of the cheapest path."""
    crossings = np.max(roads) + 1
    graph = sparse.csr_array((costs, np.array(roads, np.int32).T), shape=(crossings, crossings))
    _, previous = dijkstra(graph, directed=False, indices=source, return_predecessors=True)
    taken = np.zeros(len(roads))
    while target != source:
        taken[roads.index(tuple(sorted((previous[target], target))))] = 1
        target = previous[target]
    return taken


def carrier(name, rival, roads, lengths, source, target):
    def best_response(opponents):
        costs = lengths + CONGESTION * opponents[rival].mean + FINE * opponents["inspector"].mean
        return shortest_path(roads, costs, source, target)

    return ipgfast.CustomPlayer(
        len(roads),
        own=lambda x: -lengths @ x,
        interactions={
            rival: lambda x, y: -CONGESTION * x @ y,
            "inspector": lambda x, y: -FINE * x @ y,
        },
        best_response=best_response,
        name=name,
        variable_names=[f"{u}-{v}" for u, v in roads],
    )


def network_game(side=4, seed=0):
    roads = grid(side)
    lengths = np.random.default_rng(seed).integers(1, 6, len(roads))
    fines = FINE * sparse.eye_array(len(roads))
    inspector = ipgfast.Player(
        np.zeros(len(roads)),
        A_ub=np.ones(len(roads)),
        b_ub=PATROLS,
        ub=1,
        integrality=1,
        interactions={"west": fines, "east": fines},
        name="inspector",
        variable_names=[f"{u}-{v}" for u, v in roads],
    )
    west = carrier("west", "east", roads, lengths, 0, side * side - 1)
    east = carrier("east", "west", roads, lengths, side - 1, side * (side - 1))
    return ipgfast.Game([west, east, inspector], name="network")


if __name__ == "__main__":
    print(ipgfast.solve(network_game()))
