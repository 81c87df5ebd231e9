"""Constraints that join players: as the user states them, and as the layers above read them."""

from ipgfast.model.shared.constraint import SharedConstraint
from ipgfast.model.shared.rows import SharedRows

__all__ = ["SharedConstraint", "SharedRows"]
