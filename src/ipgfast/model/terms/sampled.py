"""A term over a few strategies of each of its players, in a form that keeps its structure.

``mine`` has a row for each strategy of the term's player, and ``theirs`` has such a table for each
of the term's opponents, in order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from ipgfast.model.arrays import Table
from ipgfast.model.terms.curves import Curve


class Cells(NamedTuple):
    """Every value, with an axis for the player and then one for each opponent."""

    values: Table


class Factors(NamedTuple):
    """The sum, over the columns, of the product of every player's entry."""

    mine: Table
    theirs: Sequence[Table]


class Loading(NamedTuple):
    """Each column is a resource. It pays the curve's `worth` of the own load and the others'."""

    mine: Table
    theirs: Sequence[Table]
    curve: Curve


Sampled: TypeAlias = Cells | Factors | Loading
