"""Chooses the searches that fit a game."""

from __future__ import annotations

from collections.abc import Callable

from ipgfast.equilibria.pure.boxes.search import BoxSearch
from ipgfast.equilibria.pure.cutting.optimum import OptimumSearch
from ipgfast.equilibria.pure.cutting.search import CuttingSearch
from ipgfast.equilibria.pure.dynamics import Dynamics
from ipgfast.equilibria.pure.guesses import Guesses
from ipgfast.equilibria.pure.items.allotment import AllotmentSearch
from ipgfast.equilibria.pure.items.meeting import MeetingSearch
from ipgfast.equilibria.pure.items.search import ItemSearch
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.race import Search
from ipgfast.equilibria.pure.semidefinite.search import SemidefiniteSearch
from ipgfast.equilibria.pure.tables import TableSearch
from ipgfast.equilibria.pure.terms.sweep import SweepSearch
from ipgfast.equilibria.pure.terms.walks import Walks

#: The share of branch and cut where many products make its relaxation slow and loose.
_BESIDE_SEMIDEFINITE = 0.2


def searches_for(ledger: Ledger) -> list[Search]:
    """In the order of their turns. A named back end does all the exact searching itself."""
    if (walks := Walks.of(ledger)) is not None:  # the others rest on quadratic payoffs
        return list(filter(None, [walks, SweepSearch.of(ledger), CuttingSearch(ledger)]))
    if ledger.joint.program.is_continuous.any():
        from ipgfast.equilibria.pure.continuous.clearing import Clearing
        from ipgfast.equilibria.pure.continuous.search import ContinuousSearch

        # Continuous variables that only spell out products leave a game of binaries.
        if ledger.joint.backend == "auto" and (search := SemidefiniteSearch.of(ledger)):
            return [search]
        first = Clearing.of(ledger), ContinuousSearch(ledger)
        return list(filter(None, [*first, Dynamics.of(ledger), Guesses.of(ledger)]))
    kinds: list[Callable[[Ledger], Search | None]] = [Dynamics.of, Guesses.of, CuttingSearch.of]
    if ledger.joint.backend == "auto":
        kinds = [
            TableSearch.of,
            Dynamics.of,
            AllotmentSearch.of,
            MeetingSearch.of,
            ItemSearch.of,
            BoxSearch.of,
            OptimumSearch.of,
            SemidefiniteSearch.of,
            Guesses.of,
            CuttingSearch.of,
        ]
    searches = [found for kind in kinds if (found := kind(ledger)) is not None]
    if any(isinstance(found, SemidefiniteSearch) for found in searches):
        for cutting in (found for found in searches if isinstance(found, CuttingSearch)):
            cutting.share = _BESIDE_SEMIDEFINITE
    return searches
