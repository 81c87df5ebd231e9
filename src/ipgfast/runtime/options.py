"""The options that the entry points share, and their checks."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping
from itertools import compress
from operator import is_not
from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ipgfast._core.runtime.rounds import are_identical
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
        return cls.checked(*map(arguments.get, cls._fields, _DEFAULTS))

    @staticmethod
    def checked(*values: Any) -> Options:
        """From every option in order, which is quicker than by name."""
        if are_identical(values, _PLAIN_DEFAULTS):
            return _DEFAULTS
        given = tuple.__new__(Options, values)
        for name in compress(given._fields, map(is_not, given, _DEFAULTS)):
            _check(name, getattr(given, name))
        return given


_DEFAULTS = Options()
_PLAIN_DEFAULTS = tuple(_DEFAULTS)


def _check(name: str, value: Any) -> None:
    if name == "backend":
        check_choice(value, name, BACKENDS)
    elif name in ("eps", "time_limit"):
        check_amount(value, name)
    elif name in ("seed", "max_iterations", "threads"):
        check_count(value, name, 0 if name == "seed" else 1)
    elif name == "callback" and not callable(value):
        raise InvalidGameError(f"callback must be a function, not {value!r}")
    elif name == "progress" and value not in (True, False):
        raise InvalidGameError(f"progress must be True, False or None, not {value!r}")
    elif name == "gurobi_env":
        _check_environment(value)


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


def thread_count(option: int | None) -> int:
    return int(option or available_cores())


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
