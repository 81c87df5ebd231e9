"""A responder that can be asked for a short search."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ipgfast.mip.response import Response
from ipgfast.model.arrays import Vector


class Prober(ABC):
    @abstractmethod
    def probe(self, objective: Vector, target: float, hint: Vector | None) -> Response | None:
        """As `Responder.maximize`, but the answer may be neither proven nor above the target."""
