"""A kidney exchange pool, and the cycles that take place."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipgfast.games._kidney.exchanges import Exchanges
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.plot._axes import axes, colour, label, legend, played, player_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: A larger pool's pairs go unnamed.
_MOST_NAMES = 100
#: The empty places on the circle between two countries.
_GAP = 1.5
_ACROSS_BORDERS = "0.15"


def kidney_exchange(
    result: Result | CorrelatedResult, game: Game | None = None, *, ax: Axes | None = None
) -> Axes:
    """The pairs on a circle by country, with every arc in grey and the chosen cycles as arrows.

    A pair whose patient gets no kidney is hollow. A cycle that may not take place is dashed.
    An altruist is a square, from which a chain leads away.

    Parameters
    ----------
    game
        Needed if the result was read from a file.
    """
    played(result)
    game = result.game if game is None else game
    if not isinstance(game, Game):
        raise InvalidGameError("a result that was read from a file needs its game")
    exchanges = Exchanges.of(game)
    chances = exchanges.probabilities(result)
    ax = axes(ax, (7.2, 5.4))
    cycles = np.flatnonzero(chances > 0).tolist()
    places = _layout(exchanges, cycles)
    _draw_arcs(ax, places[exchanges.pool.arcs])
    for c in cycles:
        _draw_cycle(ax, exchanges, c, places, chances[c])
    _draw_pairs(ax, exchanges, places, exchanges.incidence().T @ chances > 0)
    legend(ax, _key(result, len(game.players), any(exchanges.pool.altruists)))
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    ax.set_axis_off()
    return ax


def _layout(exchanges: Exchanges, cycles: list[int]) -> Table:
    """A point on the unit circle for each pair, with a cycle's pairs together within a country."""
    owners = exchanges.pool.owners
    rank = np.full(len(owners), -1.0)
    for position, c in enumerate(sorted(cycles, key=(~exchanges.is_domestic).__getitem__)):
        rank[exchanges.cycle(c)] = position
    rank[rank < 0] = len(cycles)
    # Neighbouring countries run in opposite directions, so that their cycles nest and do not cross.
    order = np.lexsort([np.where(owners % 2, -rank, rank), owners])
    slots = np.empty(len(owners))
    slots[order] = np.arange(len(owners)) + 0.5 + _GAP * (owners[order] + 0.5)
    angles = np.pi / 2 + 2 * np.pi * slots / (len(owners) + _GAP * len(exchanges.pool.countries))
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _draw_arcs(ax: Axes, segments: Table) -> None:
    from matplotlib.collections import LineCollection

    alpha = float(np.clip(8 / np.sqrt(len(segments) + 1), 0.04, 0.5)) / 2
    ax.add_collection(LineCollection(list(segments), colors="0.6", linewidths=0.5, alpha=alpha))


def _draw_cycle(ax: Axes, exchanges: Exchanges, c: int, places: Table, chance: float) -> None:
    from matplotlib.patches import FancyArrowPatch

    members = exchanges.cycle(c)
    first, second = exchanges.parties[c].tolist()
    for turn, (u, v) in enumerate(zip(members, np.roll(members, -1), strict=True)):
        if exchanges.pool.altruists[v]:
            continue
        is_return = turn == len(members) - 1
        arrow = FancyArrowPatch(
            tuple(places[u]),
            tuple(places[v]),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={_bend(places[u], places[v], is_return)}",
            mutation_scale=8,
            shrinkA=4,
            shrinkB=4,
            color=colour(first) if first == second else _ACROSS_BORDERS,
            linestyle="-" if np.isclose(chance, 1) else "--",
            linewidth=1.1,
            zorder=2,
        )
        ax.add_patch(arrow)


def _bend(start: Vector, end: Vector, is_return: bool) -> float:
    """Short arrows bow far into the circle. A cycle's last bows further, clear of the others."""
    side = np.sign(start[1] * end[0] - start[0] * end[1]) or 1.0
    depth = 0.3 if is_return else 0.16
    return float(side * depth / max(float(np.linalg.norm(end - start)), 0.1))


def _draw_pairs(ax: Axes, exchanges: Exchanges, places: Table, matched: np.ndarray) -> None:
    pool = exchanges.pool
    edges = [colour(p) for p in pool.owners]
    faces = [
        edge if is_matched else "white" for edge, is_matched in zip(edges, matched, strict=True)
    ]
    size = min(60, 4000 / len(places))
    for marker, chosen in (("o", ~pool.altruists), ("s", pool.altruists)):
        if own := np.flatnonzero(chosen).tolist():
            fill, outline = [faces[i] for i in own], [edges[i] for i in own]
            x, y = places[own].T
            ax.scatter(x, y, s=size, c=fill, marker=marker, edgecolors=outline, zorder=3)
    if len(places) <= _MOST_NAMES:
        for pair, (x, y) in zip(pool.pairs, 1.06 * places, strict=True):
            ax.text(
                x,
                y,
                label(str(pair)),
                size=7,
                rotation=np.degrees(np.arctan2(y * np.copysign(1, x), abs(x))),
                rotation_mode="anchor",
                ha="left" if x >= 0 else "right",
                va="center",
            )


def _key(
    result: Result | CorrelatedResult, countries: int, has_altruists: bool
) -> list[tuple[Artist, str]]:
    from matplotlib.lines import Line2D

    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=colour(p), marker="o"), player_label(result, p))
        for p in range(countries)
    ]
    if has_altruists:
        entries.append((Line2D([], [], color="0.4", marker="s", linestyle=""), "altruist"))
    hollow = Line2D([], [], color="0.4", marker="o", markerfacecolor="white", linestyle="")
    return [
        *entries,
        (Line2D([], [], color=_ACROSS_BORDERS), "international"),
        (hollow, "unmatched"),
    ]
