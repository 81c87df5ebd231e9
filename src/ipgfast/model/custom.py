"""A player whose payoff terms and best response are functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.model.arrays import Mask, Table, Vector, as_array
from ipgfast.model.checks import (
    Opponent,
    Roster,
    as_variable_names,
    by_opponent,
    check_count,
    player_label,
)
from ipgfast.model.errors import InfeasiblePlayerError, InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.addend import Addend, as_addends, resolved
from ipgfast.model.terms.functions import Function
from ipgfast.model.terms.jitted import compile_term, is_compiled
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.terms.reporting import check_function

OwnTerm: TypeAlias = Callable[[Vector], float]
PairTerm: TypeAlias = Callable[[Vector, Vector], float]
BestResponse: TypeAlias = Callable[[Mapping[Opponent, MixedStrategy]], ArrayLike]


class CustomPlayer(Immutable):
    """A player who chooses a vector ``x`` to maximise ``own(x) + Σ_k interactions[k](x, x_k)``.

    It can share a game with matrix players. The functions get read-only float arrays, and must give
    the same answer whenever they get the same arguments. Terms that are compiled with
    ``numba.njit`` are evaluated by a compiled loop, which is built here rather than in `solve`.

    Parameters
    ----------
    size
        The length of a strategy.
    own
        The part of the payoff that depends on ``x`` alone.
    interactions
        Maps an opponent's index or name to a function of ``x`` and that opponent's strategy.
    terms
        Further parts of the payoff, which may join any number of players: `Multiway`, `Load` and
        `Polynomial` objects.
    best_response
        Takes a mapping of the opponents' `MixedStrategy` objects, which answers to an index or a
        name, and returns an ``x`` of greatest expected payoff. Results rest on its being exact.
    strategies
        Every strategy, a row each, in place of ``best_response``.

    Examples
    --------
    >>> def prize(x, y):
    ...     return 8 * x[0] / (x[0] + y[0]) - x[0]
    >>> rivals = [CustomPlayer(1, interactions={k: prize}, strategies=[1, 2, 3]) for k in (1, 0)]
    >>> ipgfast.solve(ipgfast.Game(rivals)).payoffs
    array([2., 2.])
    """

    size: int
    own: OwnTerm | None
    interactions: Mapping[Opponent, PairTerm]
    terms: tuple[Addend, ...]
    best_response: BestResponse | None
    strategies: Table | None
    name: str | None
    variable_names: tuple[str, ...] | None

    def __init__(
        self,
        size: int,
        *,
        own: OwnTerm | None = None,
        interactions: Mapping[Any, PairTerm] | None = None,
        terms: Iterable[Addend] | Addend | None = (),
        best_response: BestResponse | None = None,
        strategies: ArrayLike | None = None,
        name: str | None = None,
        variable_names: Iterable[str] | None = None,
    ) -> None:
        who = player_label(name)
        check_count(size, f"{who}: size", 0)
        if (best_response is None) == (strategies is None):
            raise InvalidGameError(f"{who}: give either best_response or strategies")
        if best_response is not None:
            check_function(best_response, f"{who}: best_response", ("opponents",))
        if own is not None:
            _check_term(own, f"{who}: own", own=True)
        pairs = by_opponent(interactions, f"{who}: interactions")
        for key, term in pairs.items():
            _check_term(term, f"{who}: interactions[{key!r}]", own=False)
        vars(self).update(
            size=int(size),
            own=own,
            interactions=MappingProxyType(pairs),
            terms=as_addends(terms, f"{who}: terms"),
            best_response=best_response,
            strategies=None if strategies is None else _as_strategies(strategies, size, who),
            name=name,
            variable_names=as_variable_names(variable_names, size, who),
        )

    def _payoff(self, p: int, roster: Roster) -> Payoff:
        """The player's terms, as player p of a game."""
        who = roster.labels[p]
        terms = [] if self.own is None else [Function(self.own, f"{who}: own")]
        for k, function in roster.resolve(p, "interactions", self.interactions):
            terms.append(Function(function, f"{who}: the interaction with {roster.labels[k]}", k))
        more, constant = resolved(self.terms, p, roster)
        return Payoff(p, [*terms, *more], constant)

    @property
    def _binaries(self) -> Mask:
        """Which variables are known to be 0 or 1."""
        return np.zeros(self.size, bool)

    def _arguments(self) -> dict[str, Any]:
        return {**vars(self), "interactions": dict(self.interactions)}

    def __repr__(self) -> str:
        listed = self.strategies
        choice = "a best-response function" if listed is None else f"{len(listed)} strategies"
        return f"<CustomPlayer {self.name!r}: {self.size} variables, {choice}>"


def _check_term(term: Any, what: str, *, own: bool) -> None:
    if own:
        check_function(term, what, ("x",), "; a term with an opponent belongs in interactions")
    else:
        check_function(term, what, ("x", "y"), "; a term of three or more players is a Multiway")
    if is_compiled(term):
        try:
            compile_term(term, own=own)
        except Exception as error:
            raise InvalidGameError(
                f"{what} does not compile as a function from float64 vectors to a number: {error}"
            ) from error


def _as_strategies(strategies: Any, size: int, who: str) -> Table:
    if isinstance(strategies, Iterator | Set):
        strategies = list(strategies)
    table = as_array(strategies, f"{who}: strategies")
    if table.ndim and not len(table):
        raise InfeasiblePlayerError(f"{who} has no feasible strategy: strategies is empty")
    if table.ndim == 1 and size == 1:
        return table[:, None]
    if table.ndim != 2 or table.shape[1] != size:
        raise InvalidGameError(
            f"{who}: strategies must have a row of {size} entries for each strategy, "
            f"but its shape is {table.shape}"
        )
    return table
