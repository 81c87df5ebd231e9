"""Reads the strategies that users pass in, and refuses those that a player cannot play."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ipgfast.model.arrays import Matrix, Table, Vector, as_array, as_vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.player import Player, tight_bounds
from ipgfast.model.strategy import MixedStrategy, Rows, as_distribution, in_blocks
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.tolerances import FEASIBILITY, INTEGRALITY


def as_profile(problems: Sequence[Problem], strategies: Any, what: str) -> list[MixedStrategy]:
    """A feasible mixed strategy a player.

    Each may be given as a `MixedStrategy`, a pair ``(support, probabilities)`` or one vector.
    """
    wanted = f"{what} must have one strategy for each of the {len(problems)} players"
    if isinstance(strategies, str | Mapping | Set) or not isinstance(strategies, Iterable):
        raise InvalidGameError(f"{wanted}: give a list, not a {type(strategies).__name__}")
    listed = list(strategies)
    if len(listed) != len(problems):
        raise InvalidGameError(f"{wanted}, but has {len(listed)}")
    return [_as_mixed(own, given, what) for own, given in zip(problems, listed, strict=True)]


def check_shared(structure: Structure, mixed: Sequence[MixedStrategy], what: str) -> None:
    """Refuse a profile that mixes in a game with shared rows, or that breaks one of them."""
    if (shared := structure.shared) is None:
        return
    played = [own.support[own.probabilities > 0] for own in mixed]
    for label, rows in zip(structure.labels, played, strict=True):
        if (rows != rows[0]).any():
            structure.refuse_shared(f"the mixed strategy of {label}")
    x = np.concatenate([rows[0] for rows in played])
    if (broken := shared.broken(x)).any():
        i, others = broken.argmax(), broken.sum() - 1
        value, lower, upper = (shared.entries @ x)[i], shared.lower[i], shared.upper[i]
        side = f"above {upper:.12g}" if value > upper else f"below {lower:.12g}"
        raise InvalidGameError(
            f"{what} is not feasible: it violates the shared row {shared.labels[i]!r}, which comes "
            f"to {value:.12g}, {side}" + (f", and {others} more" if others else "")
        )


def feasible_rows(problem: Problem, rows: Any, what: str) -> Table:
    """A copy of some pure strategies of a player, with integer variables rounded."""
    player, what = problem.relaxed, f"{what} for {problem.label}"
    table = np.array(as_array(rows, what))
    if table.ndim == 2 and table.shape[1] < problem.size:
        from ipgfast.regret.switches import with_switches

        table = with_switches(problem, table)
    if table.ndim != 2 or table.shape[1] != problem.size:
        raise InvalidGameError(
            f"{what}: a strategy must have {problem.size} entries, but the shape is {table.shape}"
        )
    fault = _unlisted(problem.listed, table) if player is None else _fault(player, table)
    if not fault and problem.nonlinear is not None:
        conditions = problem.nonlinear.conditions
        if (broken := conditions.broken(table, ~problem.integer).any(axis=0)).any():
            fault = f"it violates the constraint {conditions.listed[broken.argmax()].name!r}"
    if fault:
        raise InvalidGameError(f"{what} is not a feasible strategy: {fault}")
    return table


def feasible_sample(problem: Problem, rows: Any, what: str) -> Table | Rows:
    """The same, but compact rows that need no rounding stay as they are."""
    if not isinstance(rows, Rows):
        return feasible_rows(problem, rows, what)
    if all((feasible_rows(problem, block, what) == block).all() for block in in_blocks(rows)):
        return rows
    return feasible_rows(problem, rows.table(), what)


def feasible_strategy(problem: Problem, x: Any, what: str) -> Vector:
    """The same for one strategy."""
    row = as_vector(x, f"{what} for {problem.label}")
    return np.asarray(feasible_rows(problem, [row], what)[0])


def parts_of(given: Any, where: str) -> tuple[Any, Any] | None:
    """The support and the probabilities as they were given, or ``None`` for a pure strategy."""
    if isinstance(given, MixedStrategy):
        return given._rows, given.probabilities
    if hasattr(given, "support") and hasattr(given, "probabilities"):
        return given.support, given.probabilities
    if isinstance(given, tuple | list) and len(given) == 2 and as_array(given[0], where).ndim == 2:
        return given[0], given[1]
    return None


def _as_mixed(problem: Problem, given: Any, what: str) -> MixedStrategy:
    where = f"{what} for {problem.label}"
    support, probabilities = parts_of(given, where) or ([as_vector(given, where)], [1.0])
    rows = feasible_sample(problem, support, what)
    try:
        return MixedStrategy._trusted(rows, as_distribution(probabilities, len(rows)))
    except InvalidGameError as error:
        raise InvalidGameError(f"{where}: {error}") from None


def _unlisted(listed: Table | None, table: Table) -> str | None:
    if listed is None or all((listed == row).all(axis=1).any() for row in table):
        return None
    return "it is not among the player's strategies"


def _fault(player: Player, table: Table) -> str | None:
    """Round the integer variables in place, and describe the first thing that is violated."""
    whole = np.where(player.integrality, np.rint(table) + 0.0, table)
    fractional = (abs(whole - table) > INTEGRALITY).any(axis=0)
    if fractional.any():
        return (
            f"variable {fractional.argmax()} must be a whole number. A mixed strategy is a pair "
            "(support, probabilities), with a row of the support for each pure strategy"
        )
    table[:] = whole
    # Whole numbers are exact. A continuous variable may carry a solver's rounding, even near zero.
    blur = FEASIBILITY * np.where(player.integrality, 1e-3 * abs(table), np.maximum(abs(table), 1))
    (lb, ub), slack = tight_bounds(player), np.where(player.integrality, 0.0, blur)
    outside = ((table + slack < lb) | (table - slack > ub)).any(axis=0)
    if outside.any():
        return f"variable {outside.argmax()} is outside its bounds"
    for name, rows, limits in (
        ("A_ub", player.A_ub, player.b_ub),
        ("A_eq", player.A_eq, player.b_eq),
    ):
        if rows is not None and limits is not None:
            broken = _broken_rows(rows, limits, table, blur, name == "A_eq")
            if broken.any():
                return f"it violates row {broken.argmax()} of {name}"
    return None


def _broken_rows(rows: Matrix, limits: Vector, table: Table, blur: Table, equal: bool) -> Any:
    excess = np.asarray(rows @ table.T) - limits[:, None]
    magnitudes = abs(rows)
    allowed = np.asarray(magnitudes @ blur.T)
    # Whole variables get the share that the solvers are held to, but never a whole unit's worth.
    allowed += np.minimum(FEASIBILITY * np.asarray(magnitudes @ abs(table).T), INTEGRALITY)
    return ((abs(excess) if equal else excess) > allowed).any(axis=1)
