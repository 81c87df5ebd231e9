"""Support enumeration on the compiled core."""

from __future__ import annotations

from ipgfast.model.deadline import Deadline
from ipgfast.polymatrix.game import SearchCounts
from ipgfast.polymatrix.pns_python import PythonPNS


class CompiledPNS(PythonPNS):
    """Runs the reference search until the kernel is in place."""

    def __init__(self, deadline: Deadline, counts: SearchCounts, threads: int = 1) -> None:
        super().__init__(deadline, counts)
