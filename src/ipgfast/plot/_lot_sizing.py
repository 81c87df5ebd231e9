"""The firms' plans in a lot-sizing game."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipgfast.games._lot_sizing.game import BLOCKS
from ipgfast.model.arrays import Table
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.plot._axes import axes, chosen_players, colour, legend, played, player_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_MARKERS = 60
#: Far above a solver's rounding, and far below what another game's strategies would show.
_BALANCE = 1e-3


def lot_sizing(
    result: Result | CorrelatedResult, player: int | str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each firm's expected production as bars and sales as a line; for one firm, its stock too.

    Parameters
    ----------
    player
        The index or name of the one firm to draw. The default is all of them.
    """
    everyone, firms = played(result), chosen_players(result, player)
    if not all(_are_plans(support) for support, _ in everyone):
        raise InvalidGameError(
            f"the result is not of a lot-sizing game, with {', '.join(BLOCKS)} for each period"
        )
    ax = axes(ax, (8, 3.8))
    width = 0.8 / len(firms)
    entries: list[tuple[Artist, str]] = []
    for place, p in enumerate(firms):
        support, probabilities = everyone[p]
        _, production, sales, stock = (probabilities @ support).reshape(len(BLOCKS), -1)
        # Side by side within a period, because firms often sell the very same amounts.
        periods = np.arange(len(sales)) + (place + 0.5) * width - 0.4
        name = player_label(result, p)
        bars = ax.bar(periods, production, width, color=colour(p), alpha=0.4)
        marker = "o" if len(periods) <= _MOST_MARKERS else None
        (line,) = ax.plot(periods, sales, color=colour(p), marker=marker, markersize=4)
        entries += [(bars[0], f"{name}: production"), (line, f"{name}: sales")]
        if len(firms) == 1:
            (line,) = ax.plot(periods, stock, color="0.3", linestyle="--", linewidth=1)
            entries.append((line, f"{name}: closing stock"))
    is_mixed = any(len(everyone[p][1]) > 1 for p in firms)
    ax.set(xlabel="period", ylabel="expected quantity" if is_mixed else "quantity")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax, entries)
    return ax


def _are_plans(support: Table) -> bool:
    """Judged by the balance of stock, since the game may be absent or given as bare matrices."""
    if not support.size or support.shape[1] % len(BLOCKS):
        return False
    _, production, sales, stock = np.split(support, len(BLOCKS), axis=1)
    imbalance = np.abs(np.cumsum(production - sales, axis=1) - stock).max()
    return bool(imbalance <= _BALANCE * np.abs(support).max())
