"""Imports that Ctrl-C cannot cut in two."""

from __future__ import annotations

import signal
import sys
import threading
from importlib import import_module


def import_whole(name: str) -> None:
    """Put off Ctrl-C until the import is over.

    An extension that is interrupted while it loads may swallow the exception, or turn it into an
    `ImportError`.
    """
    is_exposed = name not in sys.modules and threading.current_thread() is threading.main_thread()
    if not (is_exposed and callable(handler := signal.getsignal(signal.SIGINT))):
        import_module(name)
        return
    pending: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: pending.append(number))
    try:
        import_module(name)
    finally:
        signal.signal(signal.SIGINT, handler)
        if pending:
            handler(signal.SIGINT, None)
