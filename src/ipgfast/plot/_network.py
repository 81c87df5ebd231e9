"""The network of a congestion or network formation game, and the paths that are taken."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.games._congestion.network import Network
from ipgfast.model.arrays import Indices, Table, Vector, as_vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.plot._axes import axes, chosen_players, colour, label, legend, played, player_label
from ipgfast.plot._layouts import fitted, layout
from ipgfast.responses.family import rules_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: With more players than these, the picture has their total load.
_MOST_LANES = 6
#: A larger network has no names on its nodes, and no arrows on its arcs.
_MOST_NAMES = 60
#: In the units of the layout: between two players' lines on one arc, and around the picture.
_LANE, _MARGIN = 0.035, 0.35
_GREY, _DARK = "0.78", "0.25"
_NAME: dict[str, Any] = {
    "size": 7, "ha": "center", "color": _DARK, "zorder": 3.5,
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
}  # fmt: skip
#: A head without a shaft.
_ARROW: dict[str, Any] = {
    "pivot": "middle", "units": "inches", "scale_units": "inches", "scale": 13, "width": 0.012,
    "headwidth": 4.5, "headlength": 6.4, "headaxislength": 5.5,
}  # fmt: skip


def network(
    result: Result | CorrelatedResult,
    game: Game | None = None,
    *,
    player: int | str | None = None,
    positions: Mapping[Any, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The arcs in grey, and each player's path in their colour, from a circle to a square.

    A line is as wide as the probability that the player takes the arc. With more than six players,
    it is as wide as the arc's expected load.

    Parameters
    ----------
    game
        Needed if the result was read from a file.
    player
        The index or name of the one player to draw. The default is all of them.
    positions
        Maps each node to its ``(x, y)``, as the layouts of NetworkX do.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidGameError
        If the game is not one of `games.network_formation`, or of `games.congestion` with arcs.

    Examples
    --------
    >>> game = ipgfast.games.random_network_formation(2, 30)
    >>> ax = network(ipgfast.solve(game))  # doctest: +SKIP
    """
    everyone, players = played(result), chosen_players(result, player)
    given = _parameters(result.game if game is None else game)
    graph = Network(given["nodes"], given["arcs"], given["directed"])
    if [rows.shape[1] for rows, _ in everyone] != [len(graph.arcs)] * len(given["terminals"]):
        raise InvalidGameError("the result is not one of this game: their sizes differ")
    places = layout(len(graph.nodes), graph.arcs) if positions is None else _at(graph, positions)
    curves = _curves(places, graph.links)
    corners = curves.reshape(-1, 2)
    low = np.minimum(corners.min(axis=0), places.min(axis=0)) - _MARGIN
    high = np.maximum(corners.max(axis=0), places.max(axis=0)) + _MARGIN
    ax = axes(ax, (high[0] - low[0] + 1.6, max(high[1] - low[1] + 0.2, 2.2)))
    _draw_lines(ax, curves, np.full(len(curves), 0.7), _GREY)
    uses = {p: np.bincount(graph.link_of_arc, everyone[p][1] @ everyone[p][0]) for p in players}
    rings = np.zeros(len(places), np.intp)
    if len(players) <= _MOST_LANES:
        np.add.at(rings, given["terminals"][players], 1)
        key = _draw_paths(ax, result, curves, uses, places[given["terminals"]])
    else:
        key = _draw_loads(ax, curves, given["weights"][players] @ np.array([*uses.values()]))
    _draw_nodes(ax, graph, places, curves, rings)
    legend(ax, key)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    return ax


def _parameters(game: object) -> Mapping[str, Any]:
    if not isinstance(game, Game):
        raise InvalidGameError("a result that was read from a file needs its game")
    if (rules := rules_of(structure_of(game))).picture != "network":
        raise InvalidGameError(
            "the game has no network: it is not from network_formation, or congestion with arcs"
        )
    return rules.parameters


def _at(graph: Network, positions: Any) -> Table:
    if not isinstance(positions, Mapping):
        raise InvalidGameError("positions must be a dict from the nodes to their (x, y)")
    known = {str(node): place for node, place in positions.items()}
    if missing := [node for node in graph.nodes if node not in known]:
        raise InvalidGameError(f"positions has no entry for the node {missing[0]}")
    return fitted(np.array([as_vector(known[v], f"positions[{v}]", 2) for v in graph.nodes]))


def _curves(places: Table, links: Indices) -> Table:
    """Points along each link. It bends away from parallel ones, and from nodes in its way."""
    ends = np.sort(links)
    _, pairs, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    pairs = pairs.ravel()
    ranks = pairs.argsort(kind="stable").argsort() - (counts.cumsum() - counts)[pairs]
    bends = 0.14 * (ranks - (counts[pairs] - 1) / 2)
    start, step = places[links[:, 0]], places[links[:, 1]] - places[links[:, 0]]
    if len(places) <= _MOST_NAMES:
        bends += 0.13 * counts[pairs] * _is_blocked(places, start, step)
    bends *= np.sign(links[:, 1] - links[:, 0])
    t = np.linspace(0, 1, 17)[:, None]
    bows = 4 * t * (1 - t) * (bends[:, None] * step[:, ::-1] * (-1, 1))[:, None]
    circle = np.hstack([np.sin(2 * np.pi * t), 1 - np.cos(2 * np.pi * t)])
    loops = circle * ((0.12 + 0.04 * ranks) * (ends[:, 0] == ends[:, 1]))[:, None, None]
    return np.asarray(start[:, None] + t * step[:, None] + bows + loops)


def _is_blocked(places: Table, start: Table, step: Table) -> Any:
    """Whether a node lies on each straight line, between its ends."""
    offsets = places - start[:, None]
    along = (offsets * step[:, None]).sum(axis=2) / ((step**2).sum(axis=1, keepdims=True) + 1e-12)
    apart = np.linalg.norm(offsets - along[..., None] * step[:, None], axis=2)
    return ((along > 0.01) & (along < 0.99) & (apart < 0.08)).any(axis=1)


def _draw_lines(ax: Axes, curves: Table, widths: Vector, shade: str) -> None:
    from matplotlib.collections import LineCollection

    used = widths > 0
    lines = list(curves[used])
    ax.add_collection(
        LineCollection(lines, colors=shade, linewidths=widths[used], capstyle="round")
    )


def _draw_paths(
    ax: Axes,
    result: Result | CorrelatedResult,
    curves: Table,
    uses: Mapping[int, Any],
    terminals: Table,
) -> Sequence[tuple[Artist, str]]:
    from matplotlib.lines import Line2D

    steps = curves[:, -1] - curves[:, 0]
    steps *= np.where(steps @ (1, 1e-6) < 0, -1, 1)[:, None]  # so a lane keeps its side
    normals = steps[:, ::-1] * (1, -1) / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-12)
    is_used = np.array([*uses.values()]) > 0
    lanes = is_used.cumsum(axis=0) - (is_used.sum(axis=0) + 1) / 2
    key, rings = [], list[tuple[float, ...]]()
    for (p, use), lane in zip(uses.items(), lanes, strict=True):
        shifted = curves + (_LANE * lane[:, None] * normals)[:, None]
        _draw_lines(ax, shifted, np.where(use > 0, 0.5 + 1.7 * use, 0), colour(p))
        for place, marker in zip(map(tuple, terminals[p]), "os", strict=True):
            size = (10 + 4.5 * rings.count(place)) ** 2
            ring: dict[str, Any] = {"c": "none", "edgecolors": colour(p), "linewidths": 1.5}
            ax.scatter(place[0], place[1], size, marker=marker, zorder=4, **ring)
            rings.append(place)
        key.append((Line2D([], [], color=colour(p), linewidth=2.2), player_label(result, p)))
    hollow: dict[str, Any] = {"color": _DARK, "markerfacecolor": "none", "linestyle": ""}
    ends = {"source": "o", "sink": "s"}
    return key + [(Line2D([], [], marker=own, **hollow), text) for text, own in ends.items()]


def _draw_loads(ax: Axes, curves: Table, loads: Vector) -> Sequence[tuple[Artist, str]]:
    from matplotlib.lines import Line2D

    used = loads[loads > 0] if loads.any() else np.ones(1)
    scale = 5 / used.max()
    _draw_lines(ax, curves, np.where(loads > 0, 0.5 + scale * loads, 0), colour(0))
    return [
        (Line2D([], [], color=colour(0), linewidth=0.5 + scale * load), f"load {load:.3g}")
        for load in dict.fromkeys([used.max(), used.min()])
    ]


def _draw_nodes(ax: Axes, graph: Network, places: Table, curves: Table, rings: Indices) -> None:
    is_small = len(places) <= _MOST_NAMES
    ax.scatter(places[:, 0], places[:, 1], 16 if is_small else 4, _DARK, zorder=3)
    if not is_small:
        return
    for name, place, lift in zip(graph.nodes, places, (6 + 2.5 * rings).tolist(), strict=True):
        ax.annotate(label(name), tuple(place), (0, lift), textcoords="offset points", **_NAME)
    if graph.directed:
        at, steps = curves[:, 11], curves[:, 12] - curves[:, 10]
        steps = steps / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-12)
        ax.quiver(*at.T, *steps.T, color="0.45", zorder=2.5, **_ARROW)
