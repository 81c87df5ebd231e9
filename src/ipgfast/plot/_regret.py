"""The course of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipgfast.model.errors import InvalidGameError
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.plot._axes import axes, check_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 60


def regret(result: Result | CorrelatedResult, *, ax: Axes | None = None) -> Axes:
    """The largest gain that was found in each round, on a logarithmic scale that reaches zero."""
    check_result(result)
    rounds = [entry for entry in result.history if np.isfinite(entry.regret)]
    if not rounds:
        raise InvalidGameError("the result has no finished round to draw")
    ax = axes(ax, (6.4, 3.6))
    gains = np.array([max(entry.regret, 0) for entry in rounds])
    marker = "o" if len(rounds) <= _MOST_MARKERS else None
    ax.plot(
        [entry.iteration for entry in rounds], gains, marker=marker, markersize=4, clip_on=False
    )
    # Gains within eps are rounding: they would fill the picture with empty decades.
    real = gains[gains > np.nan_to_num(result.eps).max()]
    floor = 10.0 ** np.floor(np.log10(real.min())) if len(real) else 1.0
    ax.set_yscale("symlog", linthresh=floor, linscale=0.5)
    ax.set(xlabel="round", ylabel="regret", ylim=(0, max(2 * gains.max(), floor)))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
