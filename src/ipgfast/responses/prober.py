"""A responder that can be asked for a short search."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from ipgfast.mip.response import Response
from ipgfast.model.arrays import Vector


@runtime_checkable
class Prober(Protocol):
    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        """As `Responder.maximize`, but the answer may be neither proven nor above the target.

        ``effort`` multiplies its work.
        """
        ...
