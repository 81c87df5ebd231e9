"""Congestion games, and the network formation games of Anshelevich and others."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.games._congestion.families import Congestion, NetworkFormation
from ipgfast.games._congestion.network import Given, by_label, has_labels
from ipgfast.games._congestion.resources import Choices, Paths, Subsets
from ipgfast.games._names import as_list, by_player, distinct
from ipgfast.model.arrays import Vector, as_array, as_vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game


def network_formation(
    arcs: Any,
    costs: ArrayLike | Mapping[Any, float] | str,
    terminals: Iterable[Any] | Mapping[Any, Any],
    weights: ArrayLike | Mapping[Any, float] | None = None,
    *,
    name: str | None = None,
) -> Game:
    """Each player builds a path, and an arc's users share its cost in proportion to their weights.

    Parameters
    ----------
    arcs
        Pairs ``(tail, head)`` of any hashable nodes, or a NetworkX graph. Parallel arcs are
        different arcs. An undirected edge can be crossed either way, and all its users share it.
    costs
        One for all arcs, a list, a dict from arcs, or the name of a graph's edge attribute.
    terminals
        Each player's ``(source, sink)``. In a dict, the keys name the players.
    weights
        A positive number for each player. By default costs are shared equally.

    Returns
    -------
    Game
        Payoffs are negative costs. A strategy has an entry for each arc, in the order given. With
        undirected edges, the entries for crossing them backwards follow.

    Raises
    ------
    InvalidGameError
        If a sink cannot be reached, or an arc on a cycle has a negative cost.

    Examples
    --------
    >>> arcs = [("a", "t"), ("b", "t"), ("a", "hub"), ("b", "hub"), ("hub", "t")]
    >>> game = network_formation(arcs, [5, 9, 1, 1, 6], [("a", "t"), ("b", "t")])
    >>> ipgfast.solve(game).payoffs
    array([-4., -4.])
    """
    given, (names, pairs) = Given(arcs), _terminals(terminals)
    paths = Paths(given.network, given.terminals(pairs, names))
    prices = as_vector(given.by_link(costs, "costs"), "costs (one an arc)", len(paths.resources))
    return NetworkFormation.game(paths, names, _weights(weights, names), prices, name)


def congestion(
    strategies: Iterable[Any] | Mapping[Any, Any] | None = None,
    delays: Any = None,
    *,
    coefficients: Any = None,
    arcs: Any = None,
    terminals: Iterable[Any] | Mapping[Any, Any] | None = None,
    weights: ArrayLike | Mapping[Any, float] | None = None,
    name: str | None = None,
) -> Game:
    """Each player takes some resources, and suffers the delay that the load of each causes.

    Give ``strategies``, or ``arcs`` and ``terminals``. Give ``delays`` or ``coefficients``.

    Parameters
    ----------
    strategies
        For each player, a list of the subsets of resources that they can take. In a dict, the keys
        name the players. Resources are numbered from 0, or are the keys of a dict of delays.
    delays
        For each resource, a row with its delay under 1, 2, ... users. The rows come in a list or
        in a dict, or are a graph's edge attribute of this name. A single row serves all resources.
    coefficients
        In the same forms, rows ``(a, b, c, ...)`` for the delay ``a + b * load + c * load**2 ...``
    arcs, terminals
        As in `network_formation`. The arcs are the resources, and each player takes a path.
    weights
        The load that each player puts on a resource, by default 1. With ``delays`` they must be
        whole, and a player counts as so many users.

    Returns
    -------
    Game
        A payoff is minus the player's weight times the sum of their delays. A strategy has an entry
        for each of the player's subsets, or for each arc.

    Raises
    ------
    InvalidGameError
        If a row of delays is too short for the players who can take its resource, a sink cannot be
        reached, or an arc on a cycle can have a negative delay.

    Examples
    --------
    >>> roads = {"bridge": [1, 4, 9], "tunnel": [5, 6, 7]}
    >>> ipgfast.solve(congestion([[["bridge"], ["tunnel"]]] * 3, roads)).welfare
    -13.0
    """
    if (delays is None) == (coefficients is None):
        raise InvalidGameError("give either delays, by number of users, or coefficients")
    if (strategies is None) == (arcs is None) or (arcs is None) != (terminals is None):
        raise InvalidGameError("give either strategies, or arcs and terminals")
    kind, rows = ("coefficients", coefficients) if delays is None else ("delays", delays)
    choices: Choices
    if arcs is not None:
        given, (names, pairs) = Given(arcs), _terminals(terminals)
        choices = Paths(given.network, given.terminals(pairs, names))
        if (found := given.by_link(rows, kind)) is not rows:
            rows = [row if isinstance(row, Iterable) else [row] for row in found]
    else:
        names, lists = by_player(strategies, "strategies")
        rows = by_label(rows, kind) if hasattr(rows, "columns") or has_labels(rows) else rows
        labels = None if _is_row(rows) else rows
        if labels is not None and not isinstance(rows, Mapping):
            labels = range(len(as_list(rows, kind)))
        choices = _subsets(lists, labels, names, kind)
        if isinstance(rows, Mapping):
            rows = [row if isinstance(row, Iterable) else [row] for row in rows.values()]
    listed = _rows(rows, kind, choices.resources)
    return Congestion.game(choices, names, _weights(weights, names), kind, listed, name)


def _terminals(terminals: Any) -> tuple[list[str | None], list[Any]]:
    if has_labels(terminals):
        terminals = by_label(terminals, "terminals")
    elif hasattr(terminals, "itertuples"):
        terminals = terminals.itertuples(index=False, name=None)
    return by_player(terminals, "terminals")


def _weights(weights: Any, names: Sequence[str | None]) -> Vector:
    if isinstance(weights, Mapping) or (has_labels(weights) and names[0] is not None):
        by_name = {str(key): weight for key, weight in weights.items()}
        keys = [str(p) if own is None else own for p, own in enumerate(names)]
        if set(by_name) != set(keys):
            raise InvalidGameError(f"weights must have the players as keys: {', '.join(keys):.200}")
        weights = [by_name[key] for key in keys]
    return as_vector(1 if weights is None else weights, "weights (one a player)", len(names))


def _is_row(value: Any) -> bool:
    """Whether it is a list of numbers, and so no list of rows."""
    is_list = isinstance(value, Sequence | np.ndarray) or hasattr(value, "to_numpy")
    if not is_list or isinstance(value, str) or getattr(value, "ndim", 1) != 1:
        return False
    return not any(isinstance(entry, Iterable) for entry in value)


def _rows(rows: Any, kind: str, resources: Sequence[str]) -> list[Vector]:
    if _is_row(rows):
        return [as_array(rows, kind)] * len(resources)
    listed = as_list(rows.to_numpy() if hasattr(rows, "columns") else rows, kind)
    if len(listed) != len(resources):
        raise InvalidGameError(
            f"{kind} must have a row for each of the {len(resources)} arcs, not {len(listed)}"
        )
    return [as_vector(row, f"{kind} of {r}") for r, row in zip(resources, listed, strict=True)]


def _subsets(
    lists: Sequence[Any], labels: Iterable[Any] | None, names: Sequence[str | None], kind: str
) -> Subsets:
    """Without labels, the resources are those that the subsets name."""
    numbers = {label: r for r, label in enumerate(labels or ())}

    def number(resource: Any, what: str) -> int:
        try:
            return (
                numbers.setdefault(resource, len(numbers)) if labels is None else numbers[resource]
            )
        except (KeyError, TypeError):
            raise InvalidGameError(
                f"{what} names the resource {resource!r:.40}, which has no row in {kind}"
            ) from None

    found = []
    for p, own in enumerate(lists):
        what = f"strategies[{p if names[p] is None else names[p]!r}]"
        subsets = [[s] if isinstance(s, str | Integral) else s for s in as_list(own, what)]
        if not subsets:
            raise InvalidGameError(f"{what} is empty; to let a player take nothing, list []")
        members = [as_list(subset, f"{what}[{i}]") for i, subset in enumerate(subsets)]
        if any(isinstance(r, bool | np.bool_) for subset in members for r in subset):
            raise InvalidGameError(f"{what} must name the resources of a subset, not flag each")
        found.append([sorted({number(r, what) for r in _in_order(own)}) for own in members])
        if list(map(len, found[-1])) != list(map(len, members)):
            raise InvalidGameError(f"{what} has a resource twice in a subset: name each once")
    if not numbers:
        raise InvalidGameError("a congestion game needs at least one resource")
    return Subsets(distinct(numbers), found)


def _in_order(resources: list[Hashable]) -> list[Hashable]:
    """A set of strings has another order in every process."""
    return sorted(resources, key=str)
