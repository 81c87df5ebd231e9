"""The options that the entry points share, and their checks."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping
from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.model.arrays import Vector, as_vector
from ipgfast.model.checks import check_amount, check_choice, check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.outcome import Round

SOLVERS: Final = ("highs", "gurobi", "scip")
BACKENDS: Final = ("auto", *SOLVERS)

Callback: TypeAlias = Callable[[Round], object]


class Options(NamedTuple):
    """`solve` says what each means."""

    backend: str = "auto"
    eps: float | None = None
    time_limit: float | None = None
    max_iterations: int | None = None
    seed: int = 0
    threads: int | None = None
    callback: Callback | None = None
    progress: bool | None = None
    gurobi_env: Any = None
    well_supported: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Options:
        """Those in an entry point's ``locals()``, checked. So none in its signature is lost."""
        given = cls._make(map(arguments.get, cls._fields, cls._field_defaults.values()))
        check_choice(given.backend, "backend", BACKENDS)
        check_count(given.seed, "seed", 0)
        if given.eps is not None:
            check_amount(given.eps, "eps")
        if given.time_limit is not None:
            check_amount(given.time_limit, "time_limit")
        if given.max_iterations is not None:
            check_count(given.max_iterations, "max_iterations", 1)
        if given.threads is not None:
            check_count(given.threads, "threads", 1)
        if given.callback is not None and not callable(given.callback):
            raise InvalidGameError(f"callback must be a function, not {given.callback!r}")
        if given.progress not in (None, True, False):
            raise InvalidGameError(f"progress must be True, False or None, not {given.progress!r}")
        if given.gurobi_env is not None:
            _check_environment(given.gurobi_env)
        return given


def objective_weights(objective: str | ArrayLike, players: int) -> Vector:
    if isinstance(objective, str):
        check_choice(objective, "objective", ("welfare", "worst"))
        return np.full(players, 1.0 if objective == "welfare" else -1.0)
    weights = as_vector(objective, "objective")
    if len(weights) != players:
        raise InvalidGameError(
            f"objective must be 'welfare', 'worst' or {players} weights, one for each player"
        )
    return weights


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _check_environment(given: Any) -> None:
    """Refuse a ``gurobi_env`` option that is neither an environment nor its parameters."""
    is_parameters = isinstance(given, Mapping) and all(isinstance(name, str) for name in given)
    kind = getattr(sys.modules.get("gurobipy"), "Env", ())
    if not (is_parameters or isinstance(given, kind)):
        raise InvalidGameError(
            "gurobi_env must be a gurobipy.Env or a dict of its parameters, "
            f"not a {type(given).__name__}"
        )
