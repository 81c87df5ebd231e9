"""Lets the model's methods, such as ``game.write``, be served by the layers above it.

The package's root says where each service lives, so the model itself imports nothing above it,
and a service is loaded only when it is first used.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_modules: dict[str, str] = {}


def register(**modules: str) -> None:
    """Record, for each function's name, the module that defines it."""
    _modules.update(modules)


def call(function: str, /, *args: Any, **kwargs: Any) -> Any:
    return getattr(import_module(_modules[function]), function)(*args, **kwargs)
