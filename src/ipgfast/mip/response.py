"""The protocol that every best-response back end follows."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from ipgfast.model.arrays import Vector


class Response(NamedTuple):
    """A checked answer to one maximisation."""

    #: A feasible point whose integer variables are whole numbers. The caller owns the array.
    strategy: Vector
    #: ``objective·x − ½ xᵀQx`` at that point, in our own arithmetic.
    value: float
    #: Whether no feasible point is better.
    proven: bool


class Responder(Protocol):
    """Maximises over one fixed feasible set, with one fixed ``Q``, for changing linear terms.

    It is built with a `Deadline`, and used by one thread at a time.
    """

    #: What ``stats.backends`` shows.
    name: str

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        """Maximise ``objective·x − ½ xᵀQx``.

        The answer is proven optimal, unless its value is above ``target``: then any such point
        will do. ``hint`` is a feasible point to start from. The same calls give the same answers.

        Raises `InfeasiblePlayerError`, `UnboundedPayoffError`, `SolverError` and
        `TimeLimitReached`.
        """
        ...
