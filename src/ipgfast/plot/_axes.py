"""What the plots share: their axes, their checks, and how they name and colour players."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ipgfast.model import display
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.model.strategy import spelt_out
from ipgfast.model.text import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

MISSING = "plots need matplotlib: pip install 'ipgfast[plot]'"

_LONGEST_LABEL = 24


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(MISSING, name="matplotlib") from None
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def check_result(result: object) -> None:
    if not isinstance(result, Result | CorrelatedResult):
        raise InvalidGameError(f"result must be a Result, not a {type(result).__name__}")


def played(result: Result | CorrelatedResult) -> list[tuple[Table, Vector]]:
    """Each player's pure strategies and their probabilities."""
    check_result(result)
    if not (marginals := result._marginals()):
        raise InvalidGameError(f"the result has no profile to draw: it is {result.status}")
    return [(spelt_out(rows), probabilities) for rows, probabilities in marginals]


def chosen_players(result: Result | CorrelatedResult, player: int | str | None) -> list[int]:
    names = result._names.players
    if player is None:
        return list(range(len(names)))
    if player in names or player in range(len(names)):
        return [names.index(player) if isinstance(player, str) else int(player)]
    known = ", ".join(repr(p if name is None else name) for p, name in enumerate(names))
    raise InvalidGameError(f"unknown player {player!r}: choose from {known}")


def colour(p: int) -> str:
    return f"C{p}"


def label(text: str) -> str:
    """A user's name, short enough for a picture, with dollar signs that start no formula."""
    text = printable(text)
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    return text.replace("$", r"\$")


def player_label(result: Result | CorrelatedResult, p: int) -> str:
    return label(display.player_name(result._names, p))


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """A legend beside the axes, where it hides nothing."""
    handles, texts = zip(*entries, strict=True)
    ax.legend(handles, texts, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
