"""The rows of a model that join players, as shared constraints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.constraints import Rows
from ipgfast.model.arrays import Indices, Mask, Matrix, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.shared import SharedConstraint

#: A player's part of a row is sparse if they have more variables than this. A dense one is built
#: ten times as fast.
_DENSE = 500


class Layout(NamedTuple):
    """Whose each variable of the model is, and where it stands among theirs."""

    owner: Indices
    position: Indices
    names: Sequence[str | None]
    sizes: Sequence[int]


class Binding(NamedTuple):
    """One entry of the argument ``binds``."""

    name: str
    rows: Mask
    players: list[int]


def bindings(binds: Any, rows: Sequence[str], players: Sequence[str | None]) -> list[Binding]:
    """A name stands for its row, and that of an indexed constraint for all of its rows."""
    if binds is not None and not isinstance(binds, Mapping):
        raise InvalidGameError(
            f"binds must be a dict from constraints to players, not a {type(binds).__name__}"
        )
    if not binds:
        return []
    places: dict[str, list[int]] = {}
    for row, label in enumerate(rows):
        for name in {label, label.rpartition("[")[0] if label.endswith("]") else label}:
            places.setdefault(name, []).append(row)
    found = []
    for key, given in binds.items():
        name = key if isinstance(key, str) else getattr(key, "ConstrName", getattr(key, "name", 0))
        if not isinstance(name, str) or name not in places:
            raise InvalidGameError(f"binds: {name or key!r} names no constraint of the model")
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        bound = [_player(own, players, name) for own in ([given] if is_one else given)]
        chosen = np.zeros(len(rows), dtype=bool)
        chosen[places[name]] = True
        found.append(Binding(name, chosen, bound))
    return sorted(found, key=lambda own: -np.count_nonzero(own.rows))  # the narrowest comes last


def shared_constraints(
    rows: Rows, is_shared: Mask, layout: Layout, binds: Sequence[Binding]
) -> Iterator[SharedConstraint]:
    """A constraint a row, so that each keeps its name. The rows have only players' variables."""
    bound: dict[int, list[int]] = {}
    for name, chosen, players in binds:
        if not (chosen := chosen & is_shared).any():
            raise InvalidGameError(f"binds: constraint {name!r} does not join players")
        present = layout.owner[rows.take(chosen).matrix.indices]
        if absent := [p for p in players if p not in present]:
            who = layout.names[absent[0]] or absent[0]
            raise InvalidGameError(f"binds: constraint {name!r} has no variable of player {who!r}")
        bound |= dict.fromkeys(np.flatnonzero(chosen).tolist(), players)
    matrix, is_limited = rows.matrix, np.isfinite(rows.lower) | np.isfinite(rows.upper)
    for row in np.flatnonzero(is_shared & is_limited).tolist():
        span = slice(*matrix.indptr[row : row + 2])
        columns, values = matrix.indices[span], matrix.data[span]
        owners, positions = layout.owner[columns], layout.position[columns]
        parts = {
            p: _row(positions[owners == p], values[owners == p], layout.sizes[p])
            for p in np.unique(owners).tolist()
        }
        whom = [p for p in bound[row] if p in parts] if row in bound else None
        yield SharedConstraint(parts, rows.lower[row], rows.upper[row], rows.names[row], binds=whom)


def _player(given: Any, names: Sequence[str | None], constraint: str) -> int:
    if isinstance(given, str) and given in names:
        return names.index(given)
    if isinstance(given, Integral) and not isinstance(given, bool) and 0 <= int(given) < len(names):
        return int(given)
    known = ", ".join(repr(p if name is None else name) for p, name in enumerate(names))
    raise InvalidGameError(
        f"binds[{constraint!r}]: {given!r:.60} is no player's name or index; choose from {known}"
    )


def _row(positions: Indices, values: Vector, size: int) -> Matrix:
    if size > _DENSE:
        return sparse.csr_array((values, positions, [0, len(values)]), shape=(1, size))
    row = np.zeros((1, size))
    row[0, positions] = values
    return row
