from collections.abc import Callable

from ipgfast._core.regret.payoffs import CompiledPayoffs, Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.arrays import Indices, Table, Vector

def count_choices(kernels: list[Kernel | None]) -> int:
    """All players' variables, if each kernel picks one of its own; and else zero."""

def mutual_best_replies(payoffs: CompiledPayoffs) -> dict[Strategy, float] | None:
    """A pure equilibrium of two players, if one pass over the table finds it."""

def lemke_howson(
    payoffs: CompiledPayoffs, seed: int, check: Callable[[], object]
) -> tuple[dict[Strategy, float] | None, int]:
    """An equilibrium of two players with dense tables, if short paths find one; and the pivots."""

def whole_game(
    payoffs: CompiledPayoffs, check: Callable[[], object]
) -> tuple[Indices, Vector, Table]:
    """The fields of the `FiniteGame` that has every choice of every player."""

def all_means(profile: Profile) -> Vector:
    """The profile as probabilities in that game."""

def choices_played(payoffs: CompiledPayoffs, probabilities: Vector) -> dict[Strategy, float]:
    """The strategies that those probabilities stand for."""
