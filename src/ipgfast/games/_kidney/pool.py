"""A pool of patient-donor pairs: what users give, checked and numbered."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Set
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from ipgfast.games._names import as_list
from ipgfast.model.arrays import Indices, Mask, Vector, as_vector, frozen
from ipgfast.model.errors import InvalidGameError

#: What a pair or a country is called. Any other hashable value is known by its text.
Label: TypeAlias = int | str


@dataclass(frozen=True, eq=False)
class Pool:
    """Pairs and countries are numbered by their places in `pairs` and `countries`."""

    pairs: list[Label]
    #: In the order of the players.
    countries: list[Label]
    #: Each pair's country.
    owners: Indices
    #: Sorted, distinct rows (donor's pair, patient's pair). A pair may have an arc to itself.
    arcs: Indices
    weights: Vector
    #: Which of the pairs are donors without a patient. No arc leads to one.
    altruists: Mask

    @classmethod
    def of(
        cls, arcs: Any, owners: Any, weights: Any = None, pairs: Any = None, altruists: Any = None
    ) -> Pool:
        """From the arguments of `kidney_exchange`."""
        graph = arcs if hasattr(arcs, "nodes") and hasattr(arcs, "edges") else None
        owned = _owners_by_pair(owners, pairs, graph)
        numbers = {pair: i for i, pair in enumerate(owned)}
        if graph is not None:
            arcs, weights = _edges(graph, weights, numbers)
        ends, values = _numbered_arcs(arcs, weights, numbers)
        labels = [_label(pair) for pair in owned]
        named = [_owner(owner, pair) for pair, owner in owned.items()]
        countries = list(dict.fromkeys(named))
        if all(isinstance(country, int) for country in countries):
            countries.sort()
        for what, listed in (("pairs", labels), ("owners", countries)):
            if len(set(map(str, listed))) < len(listed):
                raise InvalidGameError(f"two {what} differ, but their names read the same")
        places = {country: p for p, country in enumerate(countries)}
        indices = frozen(np.array([places[owner] for owner in named], dtype=np.intp))
        alone = _altruists(altruists, numbers, graph)
        real = ~alone[ends[:, 1]]
        return cls(labels, countries, indices, *_distinct(ends[real], values[real], labels), alone)

    def arguments(self) -> dict[str, Any]:
        """The arguments of `of` that give this pool again, in types that a file can hold."""
        numbered = self.pairs == list(range(len(self.pairs)))
        arcs = self.arcs if numbered else np.array(self.pairs, dtype=object)[self.arcs].tolist()
        return {
            "arcs": arcs,
            "owners": [self.countries[p] for p in self.owners],
            "weights": None if (self.weights == 1).all() else self.weights,
            "pairs": None if numbered else self.pairs,
            "altruists": [self.pairs[i] for i in np.flatnonzero(self.altruists)] or None,
        }


def _owners_by_pair(owners: Any, pairs: Any, graph: Any) -> dict[Any, Any]:
    if graph is not None and isinstance(owners, str):
        owners = dict(graph.nodes(data=owners))
    if hasattr(owners, "items"):
        if pairs is not None:
            raise InvalidGameError("give pairs only with a list of owners: a dict names the pairs")
        owned = dict(owners.items())
    else:
        if isinstance(owners, Set):
            raise InvalidGameError("owners must give each pair's owner in order, which no set does")
        listed = as_list(owners, "owners")
        labels = range(len(listed)) if pairs is None else as_list(pairs, "pairs")
        if len(labels) != len(listed):
            raise InvalidGameError(f"there are {len(labels)} pairs, but {len(listed)} owners")
        try:
            owned = dict(zip(labels, listed, strict=True))
        except TypeError:
            raise InvalidGameError("pairs must be numbers or strings") from None
        if len(owned) < len(listed):
            raise InvalidGameError("pairs names a pair twice")
    if not owned:
        raise InvalidGameError("owners is empty: a pool needs at least one pair")
    return owned


def _altruists(altruists: Any, numbers: Mapping[Any, int], graph: Any) -> Mask:
    if graph is not None and isinstance(altruists, str):
        flags = dict(graph.nodes(data=altruists))
        if all(flag is None for flag in flags.values()):
            raise InvalidGameError(f"altruists: no node has the attribute {altruists!r}")
        altruists = flags
    if isinstance(altruists, Mapping):
        altruists = [pair for pair, flag in altruists.items() if flag]
    chosen = np.zeros(len(numbers), dtype=bool)
    for pair in () if altruists is None else as_list(altruists, "altruists"):
        if isinstance(pair, bool | np.bool_):
            raise InvalidGameError("altruists must name the altruists, not flag each pair")
        if not isinstance(pair, Hashable) or pair not in numbers:
            raise InvalidGameError(f"the altruist {pair!r:.40} is not among the pairs of owners")
        chosen[numbers[pair]] = True
    return frozen(chosen)


def _label(value: Any) -> Label:
    is_float = isinstance(value, float | np.floating)
    whole = isinstance(value, Integral) or (is_float and float(value).is_integer())
    return int(value) if whole or isinstance(value, np.bool_) else str(value)


def _owner(owner: Any, pair: Any) -> Label:
    if not isinstance(owner, Hashable):
        raise InvalidGameError(f"the owner of pair {pair!r} must be a number or a name: {owner!r}")
    is_nan = isinstance(owner, float | np.floating) and math.isnan(owner)
    if owner is None or is_nan or not str(owner):
        raise InvalidGameError(f"pair {pair!r} has no owner")
    return _label(owner)


def _edges(graph: Any, weights: Any, numbers: Mapping[Any, int]) -> tuple[list[Any], list[Any]]:
    """The arcs of a NetworkX graph and their weights. An undirected edge is an arc each way."""
    for pair in graph.nodes:
        if pair not in numbers:
            raise InvalidGameError(f"pair {pair!r} has no owner")
    named = isinstance(weights, str)
    edges = list(graph.edges(data=weights if named else "weight", default=None if named else 1))
    arcs = [(u, v) for u, v, _ in edges]
    if named or weights is None:
        for u, v, weight in edges:
            if weight is None:
                raise InvalidGameError(f"the arc {(u, v)!r} has no {weights or 'weight'!r}")
        weights = [weight for _, _, weight in edges]
    weights = _arc_weights(weights, arcs).tolist()
    if graph.is_directed():
        return arcs, weights
    return arcs + [(v, u) for u, v in arcs], weights + weights


def _numbered_arcs(arcs: Any, weights: Any, numbers: Mapping[Any, int]) -> tuple[Indices, Vector]:
    if hasattr(arcs, "itertuples"):  # a pandas table, whose own iteration gives its columns
        arcs = arcs.itertuples(index=False, name=None)
    if isinstance(arcs, Mapping) and not isinstance(arcs, Set):  # a graph's edges are both
        raise InvalidGameError("arcs must be a list of (donor, patient), or a NetworkX graph")
    listed = as_list(arcs, "arcs")
    ends, thirds = [], []
    for i, arc in enumerate(listed):
        try:
            donor, patient, *rest = [] if isinstance(arc, str | Set) else list(arc)
            ends.append((numbers[donor], numbers[patient]))
            (weight,) = rest or (1,)
        except KeyError as unknown:
            raise InvalidGameError(
                f"arcs[{i}] = {arc!r} names an unknown pair, {unknown}: it has no owner among the "
                f"{len(numbers)} pairs of owners"
            ) from None
        except (TypeError, ValueError):
            raise InvalidGameError(
                f"arcs[{i}] must be (donor, patient) or (donor, patient, weight), not {arc!r}"
            ) from None
        if rest and weights is not None:
            raise InvalidGameError(f"arcs[{i}] has a weight, and weights is given too")
        thirds.append(weight.get("weight", 1) if isinstance(weight, Mapping) else weight)
    values = _arc_weights(thirds if weights is None else weights, listed)
    return np.array(ends, dtype=np.intp).reshape(-1, 2), values


def _arc_weights(weights: Any, arcs: list[Any]) -> Vector:
    if isinstance(weights, Mapping):
        try:
            weights = [weights[tuple(arc)] for arc in arcs]
        except KeyError as arc:
            raise InvalidGameError(f"weights has no entry for the arc {arc}") from None
    values = as_vector(weights, "weights (one for each arc)", len(arcs))
    if (values < 0).any():
        raise InvalidGameError(f"the arc {arcs[values.argmin()]!r} has a negative weight")
    return values


def _distinct(arcs: Indices, weights: Vector, pairs: list[Label]) -> tuple[Indices, Vector]:
    keys = arcs[:, 0].astype(np.int64) * len(pairs) + arcs[:, 1]
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    differs = weights != weights[first][places]
    if differs.any():
        arc = tuple(pairs[end] for end in arcs[differs.argmax()])
        raise InvalidGameError(f"the arc {arc!r} is given twice, with different weights")
    return frozen(arcs[first]), frozen(weights[first])
