"""``ipgfast plot``."""

from __future__ import annotations

import io
from argparse import Namespace
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ipgfast import plot
from ipgfast.cli.exits import Exit
from ipgfast.cli.files import STDIN, check_output, load_game, load_result, reading_options
from ipgfast.io.files import write_atomically
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import structure_of
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.model.text import printable
from ipgfast.plot._axes import MISSING
from ipgfast.responses.family import rules_of

_DOTS_PER_INCH = 150
#: The pictures that can show a single player.
_OF_PLAYERS: dict[str, Callable[..., Any]] = {
    "strategies": plot.strategies,
    "lot-sizing": plot.lot_sizing,
    "network": plot.network,
}


def run(arguments: Namespace) -> Exit:
    *games, source = arguments.files
    if len(games) > 1:
        raise InvalidGameError("plot takes a result, or a game and its result")
    game = load_game(games[0], reading_options(arguments)) if games else None
    result = load_result(source, game)
    output = arguments.output or str(
        Path("result" if source == STDIN else source).with_suffix(".png")
    )
    check_output(output, arguments.files)
    if find_spec("matplotlib") is None:
        raise ImportError(MISSING)
    import matplotlib

    matplotlib.use("agg")  # no display is needed
    from matplotlib import pyplot

    figure = _draw(result, arguments.kind, arguments.player).figure
    try:
        write_atomically(output, _render(figure, output))
    finally:
        pyplot.close(figure)
    print(printable(output))
    return Exit.OK


def _draw(result: Result | CorrelatedResult, kind: str | None, player: str | None) -> Any:
    kind = kind or (
        "strategies" if result.game is None else rules_of(structure_of(result.game)).picture
    )
    if kind in ("kidney", "network") and result.game is None:
        raise InvalidGameError(f"--kind {kind} needs the game: ipgfast plot GAME RESULT")
    if kind in _OF_PLAYERS:
        is_index = player is not None and player.isdecimal() and player not in result._names.players
        return _OF_PLAYERS[kind](result, player=int(player or 0) if is_index else player)
    if player is not None:
        raise InvalidGameError(f"--player does not apply to --kind {kind}")
    return plot.regret(result) if kind == "regret" else plot.kidney_exchange(result)


def _render(figure: Any, output: str) -> bytes:
    kind, known = Path(output).suffix[1:].lower(), figure.canvas.get_supported_filetypes()
    if kind not in known:
        raise InvalidGameError(f"--output {output}: the suffix must be one of {', '.join(known)}")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=_DOTS_PER_INCH, bbox_inches="tight")
    return picture.getvalue()
