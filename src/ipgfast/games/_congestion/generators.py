"""Seeded congestion and network formation games."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.games._congestion.game import congestion, network_formation
from ipgfast.model.checks import check_count, check_flag
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game

_ROWS = 5
_Pairs = list[tuple[int, int]]


def random_network_formation(
    players: int, nodes: int, *, seed: int = 0, weights: ArrayLike | None = None
) -> Game:
    """Players who cross a layered grid of five rows, with whole costs from 20 to 100.

    A node has two arcs to the next layer: one along its row, and one to a row beside it. Each
    player goes from a random node of the first layer to a random one of the last.

    Parameters
    ----------
    players, seed
    nodes
        A multiple of five. Node ``v`` is in layer ``v // 5``.
    weights
        As in `network_formation`.

    Returns
    -------
    Game

    Raises
    ------
    InvalidGameError
        If the nodes do not fill two or more layers.

    Examples
    --------
    >>> random_network_formation(3, 50, weights=[0.6, 0.2, 0.2])
    <Game 'network-formation-3-50-0': 3 players with 90, 90, 90 variables>
    """
    check_count(players, "players", 1)
    check_count(nodes, "nodes", 2 * _ROWS)
    check_count(seed, "seed", 0)
    if nodes % _ROWS:
        raise InvalidGameError(f"nodes must be a multiple of {_ROWS}, not {nodes}")
    rng = np.random.default_rng(seed)
    arcs, terminals = _grid(players, nodes // _ROWS, rng)
    name = f"network-formation-{players}-{nodes}-{seed}"
    return network_formation(arcs, rng.integers(20, 101, len(arcs)), terminals, weights, name=name)


def random_congestion(
    players: int,
    resources: int,
    *,
    seed: int = 0,
    subsets: int = 10,
    degree: int = 1,
    weights: ArrayLike | None = None,
    network: bool = False,
) -> Game:
    """A congestion game whose delays are polynomials with whole coefficients from 1 to 10.

    Parameters
    ----------
    players, resources, seed
    subsets
        How many each player draws. A subset has two to five resources, and counts once.
    degree
        That of the delays.
    weights
        As in `congestion`.
    network
        If true, players cross the grid of `random_network_formation` instead. The resources are
        its arcs, and must be a multiple of ten.

    Returns
    -------
    Game

    Raises
    ------
    InvalidGameError
        If a count is not a whole number in its range.

    Examples
    --------
    >>> random_congestion(2, 40, network=True)
    <Game 'congestion-2-40-0': 2 players with 40, 40 variables>
    """
    for what, count in {"players": players, "resources": resources, "subsets": subsets}.items():
        check_count(count, what, 1)
    check_count(seed, "seed", 0)
    check_count(degree, "degree", 0)
    check_flag(network, "network")
    rng, name = np.random.default_rng(seed), f"congestion-{players}-{resources}-{seed}"
    rows = rng.integers(1, 11, (resources, degree + 1))
    if network:
        if resources % (2 * _ROWS):
            raise InvalidGameError(f"a network's resources must be a multiple of {2 * _ROWS}")
        arcs, ends = _grid(players, resources // (2 * _ROWS) + 1, rng)
        return congestion(arcs=arcs, terminals=ends, coefficients=rows, weights=weights, name=name)
    strategies = []
    for sizes in np.minimum(rng.integers(2, 6, (players, subsets)), resources):
        drawn = (sorted(rng.choice(resources, size, replace=False).tolist()) for size in sizes)
        strategies.append(list(dict.fromkeys(map(tuple, drawn))))
    return congestion(strategies, coefficients=rows, weights=weights, name=name)


def _grid(players: int, layers: int, rng: np.random.Generator) -> tuple[_Pairs, _Pairs]:
    """The arcs, and each player's terminals."""
    rows, arcs = np.arange(_ROWS), []
    reaches = np.eye(_ROWS, dtype=bool)  # from each row of the first layer, to each of this one
    for first in range(0, (layers - 1) * _ROWS, _ROWS):
        beside = rows + rng.choice([-1, 1], _ROWS)
        beside[[0, -1]] = 1, _ROWS - 2
        for row, other in enumerate(beside.tolist()):
            arcs += [(first + row, first + _ROWS + own) for own in sorted((row, other))]
        reaches = reaches | reaches @ (beside[:, None] == rows)
    last, sources = (layers - 1) * _ROWS, rng.integers(_ROWS, size=players).tolist()
    return arcs, [(source, last + int(rng.choice(rows[reaches[source]]))) for source in sources]
