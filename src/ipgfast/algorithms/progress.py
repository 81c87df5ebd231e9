"""A live line on the terminal during long runs."""

from __future__ import annotations

import sys

from ipgfast.model.result import Round

#: With ``progress=None``, a run that ends sooner than this shows nothing.
_QUIET_SECONDS = 1.0


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted

    def update(self, entry: Round) -> None:
        if self._wanted is None and entry.seconds > _QUIET_SECONDS:
            self._wanted = sys.stderr is not None and sys.stderr.isatty()
        if self._wanted:
            print(f"\rround {entry.iteration}: regret {entry.regret:.3g}", end="", file=sys.stderr)

    def close(self) -> None:
        if self._wanted:
            print(file=sys.stderr)
