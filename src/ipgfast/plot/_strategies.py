"""Mixed strategies over the variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ipgfast.model import display
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.plot._axes import axes, chosen_players, colour, label, played, player_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The share of a player's row that their band fills.
_BAND = 0.84
#: With more variables than these, cells lose their borders, and ticks their names.
_MOST_BORDERS, _MOST_NAMES = 120, 40
#: A strategy's probability is written beside it if it is at least this share of the picture.
_ROOM_FOR_TEXT = 0.04


def strategies(
    result: Result | CorrelatedResult, player: int | str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each player's mixed strategy: a row a pure strategy, as tall as its probability.

    A column is a variable. A binary one is filled where it is 1, and other values get a colour bar.
    A correlated result has a row for each recommended profile.

    Parameters
    ----------
    player
        The index or name of the one player to draw. The default is all of them.
    """
    everyone, players = played(result), chosen_players(result, player)
    ax = axes(ax, (8, min(1.4 + 1.1 * len(players), 12)))
    values = np.concatenate([everyone[p][0].ravel() for p in players])
    is_binary = bool(np.isin(values, (0, 1)).all())
    names = [display.variable_names(result._names, p, everyone[p][0].shape[1]) for p in players]
    is_named, mesh = _name_variables(ax, names), None
    for row, p in enumerate(players):
        support, probabilities = everyone[p]
        order = np.argsort(-probabilities, kind="stable")
        edges = row - _BAND / 2 + _BAND * np.append(0, np.cumsum(probabilities[order]))
        if support.shape[1]:
            mesh = _band(ax, support[order], edges, _colours(p, values, is_binary))
        own = None if is_named else result._names.variables[p]
        texts = [_caption(probabilities[i], support[i], own) for i in order]
        _write_captions(ax, texts, edges, len(players))
    if mesh is not None and not is_binary:
        ax.figure.colorbar(mesh, ax=ax, label="value", pad=0.02)
    ax.set_yticks(range(len(players)), [player_label(result, p) for p in players])
    ax.set_ylim(len(players) - 0.5, -0.5)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def _colours(p: int, values: Vector, is_binary: bool) -> dict[str, Any]:
    from matplotlib.colors import ListedColormap

    if is_binary:
        return {"cmap": ListedColormap(["0.93", colour(p)]), "vmin": 0, "vmax": 1}
    most = np.abs(values).max()
    if values.min() < 0:
        return {"cmap": "RdBu", "vmin": -most, "vmax": most}
    return {"cmap": "Blues", "vmin": 0, "vmax": most}


def _band(ax: Axes, support: Table, edges: Vector, colours: dict[str, Any]) -> Any:
    size = support.shape[1]
    borders = {"edgecolors": "white", "linewidth": 0.4}
    style: dict[str, Any] = borders if size <= _MOST_BORDERS else {"rasterized": True}
    return ax.pcolormesh(np.arange(size + 1) - 0.5, edges, support, **colours, **style)


def _caption(probability: float, x: Vector, names: Sequence[str] | None) -> str:
    """A strategy that is one variable, as in a table, goes by its name."""
    is_one = np.count_nonzero(x) == 1 and x.sum() == 1
    return f"{probability:.0%}" + (f" {label(names[int(x.argmax())])}" if names and is_one else "")


def _write_captions(ax: Axes, texts: Sequence[str], edges: Vector, bands: int) -> None:
    for text, top, bottom in zip(texts, edges[:-1], edges[1:], strict=True):
        if (bottom - top) / bands >= _ROOM_FOR_TEXT:
            where = ax.get_yaxis_transform()
            ax.text(1.008, (top + bottom) / 2, text, transform=where, va="center", size=8)


def _name_variables(ax: Axes, names: Sequence[Sequence[str]]) -> bool:
    """By name if there is room and the players agree on the names, and else by index: false."""
    longest = max(names, key=len)
    ax.set(xlabel="variable", xlim=(-0.5, max(len(longest), 1) - 0.5))
    is_shared = all(list(own) == list(longest[: len(own)]) for own in names)
    if is_shared and len(longest) <= _MOST_NAMES:
        texts = [label(name) for name in longest]
        is_crowded = len(texts) * max(map(len, texts), default=0) > 80
        ax.set_xticks(range(len(texts)), texts, rotation=90 if is_crowded else 0, size=8)
        return True
    ax.locator_params(axis="x", integer=True)
    return False
