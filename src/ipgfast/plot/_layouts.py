"""Places for the nodes of a network, within a box of about the picture's size in inches."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from ipgfast.model.arrays import Entries, Indices, Sparse, Table, Vector

_WIDTH, _HEIGHT = 7.0, 4.5
#: The nodes from which distances are measured, in a network without layers.
_PIVOTS = 50
_SWEEPS = 4


def layout(count: int, arcs: Indices) -> Table:
    """In layers from left to right if most arcs lead to the next, and else by distances."""
    tails, heads = arcs[arcs[:, 0] != arcs[:, 1]].T
    graph = Entries(tails, heads, np.ones(len(tails)), (count, count)).to_sparse()
    if csgraph.connected_components(graph, connection="strong")[0] < count:
        return fitted(_by_distances(graph))
    layers = np.zeros(count, np.intp)
    while (layers[heads] <= layers[tails]).any():
        np.maximum.at(layers, heads, layers[tails] + 1)
    if 3 * np.count_nonzero(layers[heads] > layers[tails] + 1) > len(tails):
        return fitted(_by_distances(graph))
    heights = _heights(graph, layers)
    depth = max(int(layers.max()), 1)
    across = min(max(_WIDTH / depth, 0.16), 1.6, 3 * _WIDTH / depth)
    down = min(max(across, 0.45), 1.0, _HEIGHT / max(np.ptp(heights), 1))
    return np.column_stack([layers * across, -heights * down])


def fitted(places: Table) -> Table:
    """The same shape, as large as fits."""
    spread = float((np.ptp(places, axis=0) / (_WIDTH, _HEIGHT)).max())
    return np.asarray((places - places.min(axis=0)) / (spread or 1))


def _heights(graph: Sparse, layers: Indices) -> Vector:
    """The nodes' own order within each layer, or a better one by their neighbours' heights."""
    both, (tails, heads) = graph + graph.T, graph.nonzero()
    sizes, degrees = np.bincount(layers), np.maximum(both.sum(axis=1), 1)
    middles = sizes.cumsum() - (sizes + 1) / 2
    keys, tried = np.zeros(len(layers)), []
    for _ in range(_SWEEPS + 1):
        tried.append(np.lexsort([keys, layers]).argsort() - middles[layers])
        keys = both @ tried[-1] / degrees
    return np.asarray(min(tried, key=lambda own: ((own[tails] - own[heads]) ** 2).sum()))


def _by_distances(graph: Sparse) -> Table:
    """Classical scaling of the distances to some nodes, with ties drawn apart on a small circle."""
    count = graph.shape[0]
    pivots = np.unique(np.linspace(0, count - 1, _PIVOTS).astype(np.intp))
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    places = vectors[:, :2] * np.sqrt(sizes[:2])
    ahead = places[0] - places.mean(axis=0)  # the first node is turned to the left
    turn = np.arctan2(ahead[1], -ahead[0]) if np.isclose(sizes[0], sizes[1], 0.05) else 0.0
    places = places @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    places = fitted(places * (-1 if places[0, 0] > 0 else 1))
    _, spots, crowds = np.unique(places.round(1), axis=0, return_inverse=True, return_counts=True)
    spots = spots.ravel()
    turns = 2 * np.pi * spots.argsort(kind="stable").argsort() / crowds[spots]
    radii = (crowds[spots] > 1) * 1.5 / np.sqrt(count)
    return np.asarray(places + radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]))
