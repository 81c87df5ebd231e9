"""Linear rows over the variables of several players."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from ipgfast.model.arrays import Matrix, MatrixLike, Vector, as_array, as_vector
from ipgfast.model.checks import as_player_matrices, as_players
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.text import counted


class SharedConstraint(Immutable):
    """The rows ``lb <= Σ_p matrices[p] @ x_p <= ub``, for ``Game(players, shared=[...])``.

    Every profile meets them, and a player may deviate only to a strategy that meets them beside
    what the others play. Arguments are copied, and can be read again under the same names.

    Parameters
    ----------
    matrices
        Maps a player's index or name to a matrix, dense or sparse, with a column for each of their
        variables. All have the same number of rows. A vector is one row.
    lb, ub
        The sides, for all rows or for each. ``None`` and infinities mean no limit, and equal sides
        make an equation.
    name
        How results and errors name the rows.
    binds
        The players, by index or name, whose deviations must meet the rows. By default, all who
        appear in them. The others deviate as if the rows were not there.

    Examples
    --------
    >>> SharedConstraint({"A": [[1, 0], [0, 1]], "B": [[1, 0], [0, 1]]}, ub=1, name="copies")
    <SharedConstraint 'copies': 2 rows over 2 players>
    """

    matrices: Mapping[int | str, Matrix]
    lb: Vector
    ub: Vector
    name: str | None
    binds: tuple[int | str, ...] | None

    def __init__(
        self,
        matrices: Mapping[Any, MatrixLike],
        lb: ArrayLike | None = -math.inf,
        ub: ArrayLike | None = math.inf,
        name: str | None = None,
        *,
        binds: Iterable[int | str] | int | str | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InvalidGameError(f"a shared constraint's name must be a string, not {name!r}")
        who = "unnamed shared constraint" if name is None else f"shared constraint {name!r}"
        parts = as_player_matrices(matrices, f"{who}: matrices")
        count = next(iter(parts.values())).shape[0]
        lower = _as_side(lb, -math.inf, f"{who}: lb", count)
        upper = _as_side(ub, math.inf, f"{who}: ub", count)
        if (crossed := lower > upper).any():
            i = crossed.argmax()
            raise InvalidGameError(f"{who}: lb exceeds ub in row {i}: {lower[i]:g} > {upper[i]:g}")
        vars(self).update(
            matrices=MappingProxyType(parts),
            lb=lower,
            ub=upper,
            name=name,
            binds=None if binds is None else as_players(binds, f"{who}: binds"),
        )

    def _arguments(self) -> dict[str, Any]:
        return {**vars(self), "matrices": dict(self.matrices)}

    def __repr__(self) -> str:
        title = "" if self.name is None else f" {self.name!r}"
        rows, players = counted(len(self.lb), "row"), counted(len(self.matrices), "player")
        return f"<SharedConstraint{title}: {rows} over {players}>"


def _as_side(value: Any, unlimited: float, what: str, count: int) -> Vector:
    if isinstance(value, list | tuple):
        value = [unlimited if entry is None else entry for entry in value]
    given = as_array(unlimited if value is None else value, what, infinite=True)
    if (given == -unlimited).any():
        raise InvalidGameError(f"{what} contains {-unlimited}")
    one_or_each = given.item() if given.size == 1 else given
    return as_vector(one_or_each, f"{what} (an entry a row)", count, infinite=True)
