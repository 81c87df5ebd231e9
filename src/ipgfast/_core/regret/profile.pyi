from collections.abc import Iterable

from ipgfast._core.regret.payoffs import CompiledPayoffs, Strategy
from ipgfast.model.arrays import Vector
from ipgfast.model.strategy import MixedStrategy

class Profile:
    """Strategies of all players, each with its probability. Those with none are left out.

    Values leave out constants and externalities, which change no incentive. Everything is computed
    from the game's own terms, and nothing from the cache.
    """

    def __init__(
        self,
        payoffs: CompiledPayoffs,
        strategies: Iterable[Strategy],
        probabilities: Iterable[float],
    ) -> None: ...
    @property
    def payoffs(self) -> CompiledPayoffs: ...
    @property
    def supports(self) -> list[list[Strategy]]: ...
    @property
    def probabilities(self) -> list[list[float]]: ...
    def mixed(self) -> tuple[MixedStrategy, ...]: ...
    def support_sizes(self) -> tuple[int, ...]: ...
    def mean(self, p: int) -> Vector: ...
    def objective(self, p: int) -> Vector:
        """The linear terms of p's payoff: ``c + Σ_k interactions[k]ᵀ mean_k``."""

    def value(self, p: int) -> float:
        """What p's own mixed strategy gets."""

    def given_values(self) -> Vector:
        """The same for everyone, by the matrices that the game had before it lost its offsets."""

    def evaluate(self, strategy: Strategy) -> tuple[float, float]:
        """What a strategy gets against the other players, and the sum of its terms' magnitudes."""
