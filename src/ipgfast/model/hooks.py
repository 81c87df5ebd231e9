"""Lets methods such as ``game.write`` be served by the layers above, with no import of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Hook(Generic[P, R]):
    """A typed place for a function. `ipgfast._wiring` fills it at its first call."""

    wire: ClassVar[Callable[[object], None]]
    function: Callable[P, R] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self.function is None:
            Hook.wire(self)
        assert self.function is not None
        return self.function(*args, **kwargs)
