from collections.abc import Callable

from ipgfast.model.arrays import Table, Vector

def relaxed_equilibrium(
    values: Table,
    interactions: Table,
    weights: Table,
    capacities: Vector,
    seed: int,
    steps: int,
    check: Callable[[], object],
) -> tuple[Table, Vector] | None:
    """Shares and prices, as relaxed.h describes, or ``None`` if ``steps`` did not do."""

def nearest_mixture(
    target: Vector,
    weights: Vector,
    capacity: float,
    full: bool,
    seed: int,
    check: Callable[[], object],
) -> tuple[Table, Vector]:
    """Points and their probabilities, as csrc/equilibria/mixture.h describes."""
