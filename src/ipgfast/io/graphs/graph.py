"""A compatibility graph as a file gives it, before its pairs have owners."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Final, TypeAlias

from ipgfast.model.arrays import Indices, Vector

#: What a file calls a pair or an owner.
Label: TypeAlias = int | str
#: How the name of a donor without a patient begins. PrefLib writes "Alturist".
ALTRUIST: Final = re.compile(r"altruist|alturist|non.?directed|ndd(?![a-z])", re.I)


@dataclass(frozen=True)
class Graph:
    #: The pairs that the arcs name, in increasing order. A pair without an arc is not among them.
    named: list[Label]
    #: A row an arc: the places in ``named`` of the donor's pair and of the patient's.
    arcs: Indices
    weights: Vector | None
    #: Each arc's line in the file.
    lines: Indices
    #: How many pairs there are, and the number of the first, where the file says.
    size: int | None = None
    first: int | None = None
    #: The donors without a patient, where the file says.
    altruists: tuple[Label, ...] = ()
    #: What the reader had to assume.
    notes: tuple[str, ...] = ()

    def line_of(self, pair: Label) -> int:
        """Where a pair is first named."""
        return int(self.lines[(self.arcs == self.named.index(pair)).any(axis=1).argmax()])
