"""A player whose payoff terms and best response are functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ipgfast.model.arrays import Table, Vector, as_matrix, to_dense
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.names import Opponent, as_variable_names, by_opponent, player_label
from ipgfast.model.strategy import MixedStrategy

OwnTerm: TypeAlias = Callable[[Vector], float]
PairTerm: TypeAlias = Callable[[Vector, Vector], float]
BestResponse: TypeAlias = Callable[[Mapping[Opponent, MixedStrategy]], ArrayLike]


class CustomPlayer(Immutable):
    """A player who chooses a vector ``x`` to maximise ``own(x) + Σ_k interactions[k](x, x_k)``.

    Parameters
    ----------
    size
        The length of a strategy.
    own, interactions
        The payoff terms. ``interactions`` maps an opponent's index or name to a function.
    best_response
        Takes the opponents' mixed strategies, by index and by name, and returns an optimal ``x``.
    strategies
        Every strategy, a row each, in place of ``best_response``.
    """

    size: int
    own: OwnTerm | None
    interactions: Mapping[Opponent, PairTerm]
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
        best_response: BestResponse | None = None,
        strategies: ArrayLike | None = None,
        name: str | None = None,
        variable_names: Iterable[str] | None = None,
    ) -> None:
        who = player_label(name)
        if (best_response is None) == (strategies is None):
            raise InvalidGameError(f"{who}: give either best_response or strategies")
        if strategies is not None:
            strategies = to_dense(as_matrix(strategies, f"{who}: strategies", size))
        vars(self).update(
            size=size,
            own=own,
            interactions=MappingProxyType(by_opponent(interactions, f"{who}: interactions")),
            best_response=best_response,
            strategies=strategies,
            name=name,
            variable_names=as_variable_names(variable_names, size, who),
        )

    def _arguments(self) -> dict[str, Any]:
        return {**vars(self), "interactions": dict(self.interactions)}
