"""A player who solves a mixed-integer linear or quadratic program."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ipgfast.model.arrays import (
    Entries,
    Mask,
    Matrix,
    MatrixLike,
    Sparse,
    Vector,
    as_array,
    as_matrix,
    as_vector,
    frozen,
    row_maxima,
    whole_range,
)
from ipgfast.model.checks import (
    Opponent,
    Roster,
    Source,
    as_variable_names,
    by_opponent,
    by_source,
    player_label,
)
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.hooks import Hook
from ipgfast.model.immutable import Immutable
from ipgfast.model.terms.addend import Addend, as_addends, resolved
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.matrices import (
    Externality,
    Interaction,
    Linear,
    OpponentProduct,
    OpponentSquare,
    Quadratic,
    merged,
)
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.text import counted
from ipgfast.model.tolerances import INTEGRALITY

_ARGUMENTS = (
    "c", "A_ub", "b_ub", "A_eq", "b_eq", "lb", "ub", "integrality", "Q",
    "interactions", "externalities", "terms", "constant", "name", "variable_names",
)  # fmt: skip


class Player(Immutable):
    """A player who chooses ``x``, given the opponents' ``x_k``, to maximise ::

        constant + c·x − ½ xᵀQx + Σ_k x_kᵀ interactions[k] x + Σ_k externalities[k]·x_k

    Arguments follow `scipy.optimize.linprog` and `milp`. They are copied, and can be read again
    under the same names. Sparse matrices stay sparse.

    Parameters
    ----------
    c
        The payoff of one unit of each variable.
    A_ub, b_ub, A_eq, b_eq
        The constraints ``A_ub @ x <= b_ub`` and ``A_eq @ x == b_eq``.
    lb, ub
        Bounds, for all variables or for each. ``None`` and infinities mean no bound.
    integrality
        1 for an integer variable and 0 for a continuous one, for all variables or for each.
    Q
        The player's own quadratic term. It need not be symmetric or positive semidefinite.
    interactions
        Maps an opponent's index or name to a matrix with a row for each of that opponent's
        variables and a column for each of this player's.
    externalities
        Maps an opponent to what one unit of each of their variables pays this player. A pair of
        opponents ``(j, k)``, who may be the same, maps to a matrix and pays ``x_jᵀ matrix x_k``.
        Both change payoffs and welfare, never incentives.
    terms
        Further parts of the payoff, which may join any number of players: `Polynomial`, `Load` and
        `Multiway` objects.
    """

    c: Vector
    A_ub: Matrix | None
    b_ub: Vector | None
    A_eq: Matrix | None
    b_eq: Vector | None
    lb: Vector
    ub: Vector
    integrality: NDArray[np.uint8]
    Q: Matrix | None
    interactions: Mapping[Opponent, Matrix]
    externalities: Mapping[Source, Matrix]
    terms: tuple[Addend, ...]
    constant: float
    name: str | None
    variable_names: tuple[str, ...] | None
    #: The number of variables.
    size: int

    def __init__(
        self,
        c: MatrixLike,
        *,
        A_ub: MatrixLike | None = None,
        b_ub: ArrayLike | None = None,
        A_eq: MatrixLike | None = None,
        b_eq: ArrayLike | None = None,
        lb: ArrayLike | None = 0,
        ub: ArrayLike | None = math.inf,
        integrality: ArrayLike | None = 0,
        Q: MatrixLike | None = None,
        interactions: Mapping[Any, MatrixLike] | None = None,
        externalities: Mapping[Any, MatrixLike] | None = None,
        terms: Iterable[Addend] | Addend | None = (),
        constant: float = 0,
        name: str | None = None,
        variable_names: Iterable[str] | None = None,
    ) -> None:
        who = player_label(name)
        linear = as_vector(c, f"{who}: c")
        size = len(linear)
        fields = vars(self)
        fields["A_ub"], fields["b_ub"] = _constraints(A_ub, b_ub, "ub", size, who)
        fields["A_eq"], fields["b_eq"] = _constraints(A_eq, b_eq, "eq", size, who)
        pairs = {
            key: _interaction(matrix, f"{who}: interactions[{key!r}]", size)
            for key, matrix in by_opponent(interactions, f"{who}: interactions").items()
        }
        spillovers = {
            key: _externality(key, value, f"{who}: externalities[{key!r}]")
            for key, value in by_source(externalities, f"{who}: externalities").items()
        }
        fields.update(
            c=linear,
            size=size,
            lb=_bound(lb, -math.inf, f"{who}: lb", size),
            ub=_bound(ub, math.inf, f"{who}: ub", size),
            integrality=_integrality(integrality, f"{who}: integrality", size),
            Q=None if Q is None else _quadratic(Q, f"{who}: Q", size),
            interactions=MappingProxyType(pairs),
            externalities=MappingProxyType(spillovers),
            terms=as_addends(terms, f"{who}: terms"),
            constant=float(as_vector(constant, f"{who}: constant", 1)[0]),
            name=name,
            variable_names=as_variable_names(variable_names, size, who),
        )

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        name: str | None = None,
        interactions: Mapping[Any, Mapping[tuple[str, str], float]] | None = None,
        externalities: Mapping[Any, Mapping[str, float]] | None = None,
        opponents: Mapping[Any, str | PathLike[str] | Player | Iterable[str]] | None = None,
        sense: str | None = None,
        format: str | None = None,
        encoding: str | None = None,
    ) -> Player:
        """Read a player's program from an MPS or LP file, which may be compressed.

        An objective that the file minimises is negated to give the payoff. ``interactions`` and
        ``externalities`` are always payoffs: more is better.

        Parameters
        ----------
        interactions
            Maps an opponent to ``{(their variable, own variable): coefficient}``, by name.
        externalities
            Maps an opponent to ``{their variable: coefficient}``.
        opponents
            Says which variables each of those opponents has: their file, their `Player`, or the
            names in order.
        sense
            ``"max"`` or ``"min"``, in place of the file's. An MPS file that states none minimises.
        format
            ``"mps"`` or ``"lp"``. By default the suffix tells, or else the content.
        encoding
            Needed only if names are in neither UTF-8 nor UTF-16.
        """
        terms = interactions, externalities, opponents
        return FROM_FILE(path, name, *terms, sense, format, encoding)

    def _payoff(self, p: int, roster: Roster) -> Payoff:
        """The player's terms, as player p of a game."""
        labels, sizes = roster.labels, roster.sizes
        terms: list[Term] = [Linear(self.c), *([] if self.Q is None else [Quadratic(self.Q)])]
        for k, matrix in roster.resolve(p, "interactions", self.interactions):
            if matrix.shape != (shape := (sizes[k], self.size)):
                is_row = matrix.shape[0] == 1 and shape[0] == shape[1]
                hint = "; to join each variable to its like, use numpy.diag" if is_row else ""
                raise InvalidGameError(
                    f"{labels[p]}: interactions with {labels[k]} must have shape {shape}, "
                    f"a row for each of the opponent's variables, not {matrix.shape}{hint}"
                )
            terms.append(Interaction(k, matrix))
        if self.externalities:
            terms += _passive_terms(self.externalities, p, roster)
        if not self.terms:
            return Payoff(p, terms, self.constant)
        more, constant = resolved(self.terms, p, roster)
        return Payoff(p, merged(terms + more), self.constant + constant, terms + more)

    @cached_property
    def _binaries(self) -> Mask:
        """Which variables are known to be 0 or 1."""
        lb, ub = tight_bounds(self)
        return np.asarray(self.integrality.view(bool) & (lb >= 0) & (ub <= 1))

    def _exclusive(self, rows: Sparse) -> Mask:
        """Which rows have binaries only, of which no strategy sets more than one."""
        counts = np.diff(rows.indptr)
        is_binary, covered = row_maxima(rows, 1.0 * ~self._binaries[rows.indices]) == 0, counts <= 1
        if covered[is_binary].all():
            return np.asarray(is_binary)
        for A, b in (self.A_ub, self.b_ub), (self.A_eq, self.b_eq):
            if A is not None and b is not None:
                at, columns, data, shape = Entries.of(A)
                is_mixed = np.bincount(at, (data < 0) | (self.lb[columns] < 0), shape[0]) > 0
                large = ~is_mixed[at] & (2 * data > b[at] + INTEGRALITY * (1 + data))
                if np.bincount(at[large], minlength=1).max() == self.size:  # one of all
                    return np.asarray(is_binary)
                groups = Entries(columns[large], at[large], np.ones(large.sum()), shape[::-1])
                inside = (rows != 0).astype(float) @ groups.to_sparse()
                covered |= row_maxima(inside, inside.data) == counts
        return np.asarray(is_binary & covered)

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in _ARGUMENTS}
        arguments["interactions"] = dict(self.interactions)
        arguments["externalities"] = dict(self.externalities)
        return arguments

    def __repr__(self) -> str:
        rows = sum(len(b) for b in (self.b_ub, self.b_eq) if b is not None)
        title = "" if self.name is None else f" {self.name!r}"
        return (
            f"<Player{title}: {counted(self.size, 'variable')} "
            f"({np.count_nonzero(self.integrality)} integer), {counted(rows, 'constraint')}>"
        )


FROM_FILE: Hook[
    [str | PathLike[str], str | None, Any, Any, Any, str | None, str | None, str | None], Player
] = Hook()


def exclusive_rows(player: Player, rows: Sparse) -> Mask:
    """Which rows have binaries only, of which no strategy sets more than one."""
    return player._exclusive(rows)


def tight_bounds(player: Player) -> tuple[Vector, Vector]:
    """The player's bounds, rounded inward for the integer variables."""
    integer, (lb, ub) = player.integrality.view(bool), whole_range(player.lb, player.ub)
    return np.where(integer, lb, player.lb), np.where(integer, ub, player.ub)


def _constraints(
    rows: Any, limits: Any, kind: str, size: int, who: str
) -> tuple[Matrix | None, Vector | None]:
    if rows is None and limits is None:
        return None, None
    if rows is None or limits is None:
        raise InvalidGameError(f"{who}: A_{kind} and b_{kind} must be given together")
    matrix = as_matrix(rows, f"{who}: A_{kind}", size)
    what = f"{who}: b_{kind} (an entry for each row of A_{kind})"
    vector = as_vector(limits, what, matrix.shape[0], infinite=kind == "ub")
    if (vector == -math.inf).any():
        raise InvalidGameError(f"{who}: b_ub contains -inf")
    return matrix, vector


def _broadcast(value: Any, what: str, size: int, *, infinite: bool = False) -> Vector:
    """As in `scipy.optimize.milp`, a list of one entry stands for every variable too."""
    if isinstance(value, list | tuple | np.ndarray) and (
        value.shape == (1,) if isinstance(value, np.ndarray) else len(value) == 1
    ):
        value = value[0]
    return as_vector(value, what, size, infinite=infinite)


def _bound(value: Any, unbounded: float, what: str, size: int) -> Vector:
    if value is None:
        value = unbounded
    elif isinstance(value, list | tuple):
        value = [unbounded if entry is None else entry for entry in value]
    bound = _broadcast(value, what, size, infinite=True)
    if (bound == -unbounded).any():
        raise InvalidGameError(f"{what} contains {-unbounded}")
    return bound


def _integrality(value: Any, what: str, size: int) -> NDArray[np.uint8]:
    flags = _broadcast(0 if value is None else value, what, size)
    if ((flags != 0) & (flags != 1)).any():
        raise InvalidGameError(f"{what} must be 0 (continuous) or 1 (integer) for each variable")
    return frozen(flags.astype(np.uint8))


def _quadratic(value: Any, what: str, size: int) -> Matrix:
    matrix = as_matrix(value, what, size)
    if matrix.shape[0] != size:
        fault = f"its shape is {matrix.shape}"
        if matrix.shape[0] == 1:
            fault = "it has one row; for a term in each variable's square, use numpy.diag"
        raise InvalidGameError(f"{what} must be {size} × {size}, but {fault}")
    return matrix


def _interaction(value: Any, what: str, size: int) -> Matrix:
    if size == 1 and isinstance(value, list | tuple | np.ndarray):
        array = as_array(value, what)
        value = array[:, None] if array.ndim == 1 else array
    return as_matrix(value, what, size)


def _externality(source: Source, value: Any, what: str) -> Matrix:
    """A scalar stays one until the game tells the opponent's size."""
    if not isinstance(source, tuple):
        array = as_array(value, what)
        return array if array.ndim == 0 else as_vector(array, what)
    if sparse.issparse(value) and value.ndim == 2:
        return as_matrix(value, what, value.shape[1])
    return np.atleast_2d(as_array(value, what))


def _passive_terms(externalities: Mapping[Source, Matrix], p: int, roster: Roster) -> list[Term]:
    labels, sizes = roster.labels, roster.sizes
    singles = {key: value for key, value in externalities.items() if not isinstance(key, tuple)}
    terms: list[Term] = [
        Externality(k, as_vector(vector, f"{labels[p]}: externalities from {labels[k]}", sizes[k]))
        for k, vector in roster.resolve(p, "externalities", singles)
    ]
    for pair, matrix in externalities.items():
        if isinstance(pair, tuple):
            what = f"{labels[p]}: externalities[{pair!r}]"
            j, k = (roster.opponent(p, key, what) for key in pair)
            if matrix.shape != (shape := (sizes[j], sizes[k])):
                raise InvalidGameError(
                    f"{what} must have shape {shape}, a row for each variable of {labels[j]} and a "
                    f"column for each of {labels[k]}, not {matrix.shape}"
                )
            is_square = j == k
            terms.append(
                OpponentSquare(k, matrix) if is_square else OpponentProduct(j, k, matrix, what)
            )
    return terms
