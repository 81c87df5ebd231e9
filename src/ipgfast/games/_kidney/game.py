"""The kidney exchange game: a cycle across a border takes place if both countries choose it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ipgfast.documents.tree import Node
from ipgfast.games._kidney import response, saved
from ipgfast.games._kidney.exchanges import Exchanges
from ipgfast.games._kidney.pool import Pool
from ipgfast.games._kidney.saidman import draw_arcs
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Indices, Sparse, Vector
from ipgfast.model.checks import check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, with_family
from ipgfast.model.player import Player
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.text import counted
from ipgfast.responses.family import FamilyRules
from ipgfast.responses.kernels.packing import PackingResponder

#: This many cycles of three take about 0.5 GB to build.
CYCLE_LIMIT: Final = 1_000_000


class KidneyExchange(FamilyRules):
    name = "kidney_exchange"
    start, picture = "optimistic", "kidney"

    def responder(self, problem: Problem, solvers: Solvers) -> Responder:
        return PackingResponder(response.pair_rows(problem), problem.label, solvers)

    def completion(self, problem: Problem) -> Callable[[Vector], Vector]:
        return response.completion(problem)

    def optimum(
        self, structure: Structure, weights: Vector, solvers: Solvers
    ) -> list[Vector] | None:
        return response.best_exchanges(structure, weights, solvers) if min(weights) >= 0 else None

    def to_json(self) -> dict[str, Any]:
        return saved.to_json(self.parameters)

    @classmethod
    def from_json(cls, node: Node, name: str | None, cycle_limit: int | None) -> Game:
        arguments = saved.from_json(node, cycle_limit)
        with node.blamed():
            return kidney_exchange(**arguments, name=name)


def kidney_exchange(
    arcs: Iterable[Any],
    owners: Iterable[Any] | Mapping[Any, Any] | str,
    max_cycle: int = 3,
    *,
    weights: ArrayLike | Mapping[Any, float] | str | None = None,
    pairs: Iterable[Any] | None = None,
    altruists: Iterable[Any] | str | None = None,
    cycle_limit: int = CYCLE_LIMIT,
    name: str | None = None,
) -> Game:
    """A kidney exchange game between the owners of a pool's patient-donor pairs.

    A country has a binary variable for each cycle through its pairs, and uses each pair at most
    once. It earns the weights of the arcs to its own patients, in its domestic cycles and in those
    that the other country chooses too. Cycles that join three or more countries are left out.
    `solve` starts optimistically and plays maximal strategies. `kidney_report` reads the result.

    Parameters
    ----------
    arcs
        ``(u, v)`` says that the donor of pair u suits the patient of pair v; ``(u, v, weight)``
        does too. Or a table of such rows, or a NetworkX graph.
    owners
        Each pair's country: a list, a dict from pairs, or the name of a graph's node attribute.
        Countries play in increasing order if they are numbers, and else as they first appear.
    max_cycle
        The most pairs in a cycle.
    weights
        A list with an entry an arc, a dict from arcs, or the name of a graph's edge attribute.
        No weight may be negative. The default is 1, or a graph's attribute ``"weight"``.
    pairs
        What ``arcs`` calls the pairs of a list of ``owners``. The default is 0, 1, 2, ...
    altruists
        Those of the pairs that are donors without a patient: a list, or the name of a graph's node
        attribute. Each may start a chain of up to ``max_cycle - 1`` transplants. Arcs to them are
        ignored.
    cycle_limit
        A pool with more cycles is refused before any is stored.

    Examples
    --------
    >>> game = ipgfast.games.kidney_exchange([(0, 1), (1, 2), (2, 0)], ["PT", "PT", "ES"])
    >>> ipgfast.solve(game).payoffs
    array([2., 1.])
    """
    check_count(max_cycle, "max_cycle", 2)
    check_count(cycle_limit, "cycle_limit", 0)
    pool = Pool.of(arcs, owners, weights, pairs, altruists)
    limits = {"max_cycle": int(max_cycle), "cycle_limit": int(cycle_limit)}
    family = KidneyExchange(pool.arguments() | limits, _notes(pool, max_cycle))
    return with_family(Game(_countries(Exchanges.find(pool, **limits)), name), family)


def random_kidney_exchange(
    pairs: int,
    *,
    seed: int = 0,
    countries: int = 2,
    max_cycle: int = 3,
    cycle_limit: int = CYCLE_LIMIT,
) -> Game:
    """A kidney exchange game on incompatible pairs, drawn as by Saidman et al. (2006).

    Blood types and sensitisation follow their figures for the United States. The countries own
    equal runs of consecutive pairs.
    """
    check_count(countries, "countries", 1)
    check_count(pairs, "pairs", 1)
    check_count(seed, "seed", 0)
    if pairs < countries:
        raise InvalidGameError(f"{countries} countries need at least as many pairs, not {pairs}")
    return kidney_exchange(
        draw_arcs(pairs, np.random.default_rng(seed)),
        np.arange(pairs) * countries // pairs,
        max_cycle,
        cycle_limit=cycle_limit,
        name=f"kidney-{pairs}-{seed}",
    )


def _notes(pool: Pool, max_cycle: int) -> tuple[str, ...]:
    notes = []
    if len(pool.countries) > 2 and max_cycle > 2:
        notes.append("Cycles that join three or more countries are left out.")
    if (pool.arcs[:, 0] == pool.arcs[:, 1]).any():
        notes.append("Arcs from a pair to itself are left out: an exchange takes two pairs.")
    if pool.altruists.any():
        notes.append(
            f"A chain from an altruist has at most {counted(max_cycle - 1, 'transplant')}. "
            "What its last donor gives outside the pool is not counted."
        )
    return (*notes, *unmarked_altruists(pool.pairs, pool.arcs, pool.weights))


def unmarked_altruists(pairs: Sequence[Any], arcs: Indices, weights: Vector) -> list[str]:
    """A note on pairs that only arcs of weight zero lead to, which is how files close a chain."""
    suspects = np.setdiff1d(arcs[:, 1], arcs[weights != 0, 1])
    if not len(suspects):
        return []
    listed = ", ".join(str(pairs[i]) for i in suspects[:5]) + ", ..." * (len(suspects) > 5)
    return [
        f"Pairs that only arcs of weight zero lead to ({listed}) count as patients. "
        "If they are altruistic donors, give them as altruists."
    ]


def _countries(exchanges: Exchanges) -> list[Player]:
    pool, names, domestic = exchanges.pool, _cycle_names(exchanges), exchanges.is_domestic
    incidence, benefits = exchanges.incidence(), exchanges.incidence(weighted=True)
    players = []
    for p, (country, columns) in enumerate(zip(pool.countries, exchanges.columns, strict=True)):
        own = pool.owners == p
        gains = benefits[columns] @ own.astype(np.float64)
        players.append(
            Player(
                np.where(domestic[columns], gains, 0),
                A_ub=incidence[columns][:, np.flatnonzero(own)].T,
                b_ub=1,
                ub=1,
                integrality=1,
                interactions=_agreements(exchanges, p, gains),
                name=f"country {country}" if isinstance(country, int) else country,
                variable_names=names[columns].tolist(),
            )
        )
    return players


def _agreements(exchanges: Exchanges, p: int, gains: Vector) -> dict[int, Sparse]:
    """For each partner, what p gains where both have a variable for the same cycle."""
    partners = exchanges.parties[exchanges.columns[p]].sum(axis=1) - p
    agreements = {}
    for k in np.unique(partners[partners != p]).tolist():
        # Both countries list the cycles that they share in the same order.
        mine = np.flatnonzero(partners == k)
        theirs = np.flatnonzero(exchanges.parties[exchanges.columns[k]].sum(axis=1) - k == p)
        shape = len(exchanges.columns[k]), len(gains)
        agreements[k] = sparse.csr_array((gains[mine], (theirs, mine)), shape=shape)
    return agreements


def _cycle_names(exchanges: Exchanges) -> np.ndarray:
    """Such as ``3>7>9``. Labels are quoted if bare ones could give two cycles the same name."""
    pairs = exchanges.pool.pairs
    text = repr if any(">" in str(pair) for pair in pairs) else str
    members = np.array([text(pair) for pair in pairs], dtype=object)[exchanges.members].tolist()
    names = [">".join(members[start:end]) for start, end in pairwise(exchanges.starts.tolist())]
    return np.array(names, dtype=object)
