"""Makes the kidney exchange game of a graph that was read from a file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ipgfast import games
from ipgfast.documents import limits
from ipgfast.games._kidney.game import unmarked_altruists
from ipgfast.io.graphs.csv_table import as_label
from ipgfast.io.graphs.graph import Graph
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of, with_family
from ipgfast.responses.family import rules_of


def kidney_game(
    graph: Graph, owners: dict[Any, Any], weighted: bool, altruists: Any, **options: Any
) -> Game:
    """``altruists`` adds to the file's own. ``options`` go to `games.kidney_exchange`."""
    limits.check_limit(len(owners), limits.MAX_PAIRS, "pairs")
    limits.check_all_pairs(len(set(map(str, owners.values()))), 0, "owners")
    if isinstance(altruists, str | bytes | Mapping) or not isinstance(altruists, Iterable):
        raise InvalidGameError(f"altruists must be a list of pairs, not {altruists!r:.60}")
    donors = [*graph.altruists, *(as_label(a) if isinstance(a, str) else a for a in altruists)]
    limits.check_chains(len(owners), len(donors))
    weights = graph.weights if weighted else None
    if weights is not None:
        _check_weights(graph, weights)
    arcs = np.array(graph.named, dtype=object)[graph.arcs].tolist()
    game = games.kidney_exchange(arcs, owners, weights=weights, altruists=donors, **options)
    notes = list(graph.notes)
    if not weighted and graph.weights is not None:  # the family has not seen them
        known = set(donors)
        real = np.array([pair not in known for pair in graph.named], bool)[graph.arcs[:, 1]]
        notes += unmarked_altruists(graph.named, graph.arcs[real], graph.weights[real])
    family = rules_of(structure_of(game))
    return with_family(game, replace(family, notes=(*notes, *family.notes)))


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
