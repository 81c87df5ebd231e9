"""Makes the kidney exchange game of a graph that was read from a file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ipgfast import games
from ipgfast.io import limits
from ipgfast.io.graph import Graph
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game


def kidney_game(graph: Graph, owners: dict[Any, Any], weighted: bool, **options: Any) -> Game:
    """``options`` are those of `games.kidney_exchange`."""
    limits.check_limit(len(owners), limits.MAX_PAIRS, "pairs")
    limits.check_all_pairs(len(set(map(str, owners.values()))), 0, "owners")
    weights = graph.weights if weighted else None
    if weights is not None:
        _check_weights(graph, weights)
    arcs = np.array(graph.named, dtype=object)[graph.arcs].tolist()
    return games.kidney_exchange(arcs, owners, weights=weights, **options)


def _check_weights(graph: Graph, weights: Vector) -> None:
    """The family refuses these too, but cannot say on which line."""
    if (weights < 0).any():
        arc = (weights < 0).argmax()
        raise InvalidGameError(f"line {graph.lines[arc]}: the weight {weights[arc]:g} is negative")
    keys = graph.arcs[:, 0].astype(np.int64) * len(graph.named) + graph.arcs[:, 1]
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    differs = weights != weights[first][places]
    if differs.any():
        arc = differs.argmax()
        raise InvalidGameError(
            f"line {graph.lines[arc]}: this arc has another weight on line "
            f"{graph.lines[first[places[arc]]]}"
        )
