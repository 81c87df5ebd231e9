"""A live line on standard error during long runs.

A run only leaves its latest round in a `Progress`. One thread for the whole process draws it, so
the clock goes on during a long search, and a short run pays for no thread of its own.
"""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from ipgfast.model.outcome import Round

if TYPE_CHECKING:
    from rich.live import Live

#: With ``progress=None``, a run that ends sooner than this shows nothing.
_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
#: Away from a terminal, each report is a new line, so they come less often.
_PLAIN_SECONDS = 2.0
#: The sample sizes of more players than this are given as a range.
_MOST_SIZES = 6


class Progress:
    """The state of one run. ``wanted`` is the ``progress`` option."""

    #: The incumbent and the bound of a search for the best. They replace the sample's figures.
    gap: tuple[float | None, float] | None = None
    _entry: Round | str = "starting"
    _is_open = False

    def __init__(self, wanted: bool | None) -> None:
        live = wanted is not False and _on_terminal()
        self.shows = live or bool(wanted)
        self._started = self.due = time.perf_counter()
        if self.shows:
            self._plain, self._quiet = not live, 0.0 if wanted else _QUIET_SECONDS

    def open(self) -> None:
        """Start to show the run. Whoever calls this, or `update`, must call `close`."""
        if self.shows and not self._is_open:
            self._is_open = True
            self.due = time.perf_counter() + self._quiet
            _board.add(self)

    def update(self, entry: Round | str) -> None:
        self._entry = entry
        self.open()

    def close(self) -> None:
        """Take the line away. A later `update` brings it back."""
        if self._is_open:
            self._is_open = False
            _board.remove(self)

    def discount(self, seconds: float) -> None:
        self._started += seconds

    def line(self) -> str:
        entry = self._entry
        if self.gap is not None:
            entry = _gap_text(*self.gap)
        elif isinstance(entry, Round):
            sizes = entry.sample_sizes
            sample = " x ".join(map(str, sizes))
            if len(sizes) > _MOST_SIZES:
                sample = f"{min(sizes)} to {max(sizes)} a player"
            entry = f"round {entry.iteration}, sample {sample}, regret {entry.regret:.3g}"
        return f"[{time.perf_counter() - self._started:.1f} s] {entry}"


def _gap_text(best: float | None, bound: float) -> str:
    parts = ["no incumbent" if best is None else f"incumbent {best + 0.0:.8g}"]
    if math.isfinite(bound):
        parts.append(f"bound {bound + 0.0:.8g}")
        if best is not None and math.isfinite(best):
            parts.append(f"gap {abs(bound - best) / (max(abs(bound), abs(best)) or 1):.2%}")
    return ", ".join(parts)


class _Board:
    """Shows the oldest open run: a terminal has room for one live line."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._runs: list[Progress] = []
        self._is_watched = False
        self._live: Live | None = None

    def add(self, run: Progress) -> None:
        with self._lock:
            self._runs.append(run)
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._watch, name="ipgfast-progress", daemon=True).start()

    def remove(self, run: Progress) -> None:
        with self._lock, suppress(OSError, ValueError):  # a closed stream must not lose a result
            position = self._runs.index(run)
            del self._runs[position]
            if position == 0 and self._live is not None:
                live, self._live = self._live, None
                live.stop()
            if not run._quiet:  # asked for by name: the last state stays on show
                print(run.line(), file=sys.stderr)

    def _watch(self) -> None:
        while True:
            time.sleep(_REDRAW_SECONDS)
            with self._lock, suppress(OSError, ValueError):
                if not self._runs:
                    self._is_watched = False
                    return
                if time.perf_counter() >= self._runs[0].due:
                    self._draw(self._runs[0])

    def _draw(self, run: Progress) -> None:
        if run._plain:
            run.due = time.perf_counter() + _PLAIN_SECONDS
            print(run.line(), file=sys.stderr, flush=True)
            return
        from rich.text import Text

        if self._live is None:
            self._live = _start_live()
        self._live.update(Text(run.line(), no_wrap=True, overflow="ellipsis"), refresh=True)


def _start_live() -> Live:
    from rich.console import Console
    from rich.live import Live

    console = Console(file=sys.stderr, force_jupyter=False)
    live = Live(
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    live.start()
    console.show_cursor()  # a run that is killed cannot give a hidden cursor back
    return live


def is_shown(wanted: bool | None) -> bool:
    return _on_terminal() if wanted is None else wanted


def _on_terminal() -> bool:
    """A file that was no terminal is not asked again, since that is a system call."""
    global _no_terminal
    stream = sys.stderr
    if stream is not _no_terminal:
        with suppress(AttributeError, ValueError):  # absent or closed
            if stream.isatty():
                return True
        _no_terminal = stream
    return False


_no_terminal: object = None
_board = _Board()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_board.reset)
