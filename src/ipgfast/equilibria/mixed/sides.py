"""Each player of a pairwise game, as the searches over all mixed equilibria see them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.run import Run
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Matrix, Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.structure import Structure
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.matrices import Externality, Interaction, OpponentProduct, OpponentSquare
from ipgfast.model.terms.payoff import Matrices
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.shapes import picks_one, shape_of

#: A set of up to so many strategies is listed, since that takes a moment and saves many responses.
MOST_LISTED = 5000
#: So is one without a compiled kernel whose bounds hold this many times as many points.
_WITHOUT_KERNEL = 30

_NOTHING = np.empty((1, 0))


class Pool(NamedTuple):
    """Some strategies of a player, a row each."""

    rows: Table
    #: All that the opponents' incentives read of each.
    features: Table
    #: What each pays its player whatever the others do, and what it adds to the objective so.
    own: Vector
    spill: Vector

    def take(self, which: Indices) -> Pool:
        return Pool(*(field[which] for field in self))

    def joined(self, other: Pool) -> Pool:
        return Pool(*map(np.concatenate, zip(self, other, strict=True)))


class Side:
    """A player's features are their variables. A *tabled* player has one for each strategy."""

    def __init__(self, run: Run, p: int, is_tabled: bool, spills: list[tuple[float, Term]]) -> None:
        self._run, self.p, self.problem = run, p, run.problems[p]
        player = self.problem.constraints
        #: Whether the variables are the probabilities, as in a finite game.
        self.picks_one = (
            player is not None
            and not self.problem.has_continuous
            and picks_one(player, shape_of(player))
        )
        self.is_tabled = is_tabled and not self.picks_one
        #: The passive terms of the objective that read this player alone, and are not linear.
        self.spills = spills

    @property
    def is_finite(self) -> bool:
        """Whether each mixed strategy has features of its own."""
        return self.picks_one or self.is_tabled

    @property
    def needs_list(self) -> bool:
        is_bounded = all(type(term) is OpponentSquare for _, term in self.spills)
        return self.is_tabled or self.problem.payoff.matrices is None or not is_bounded

    @property
    def matrices(self) -> Matrices:
        """For a player who needs no list."""
        assert self.problem.payoff.matrices is not None
        return self.problem.payoff.matrices

    @cached_property
    def program(self) -> Program:
        assert self.problem.constraints is not None
        return Program.of(self.problem.constraints, self.problem.label)

    @cached_property
    def is_discrete(self) -> bool:
        if not self.problem.has_continuous:
            return True
        return bool((self.program.integer | (self.program.lb == self.program.ub)).all())

    @cached_property
    def listed(self) -> Table | None:
        """Every strategy once, unless they are too many."""
        player, rows = self.problem.constraints, self.problem.listed
        if player is None:
            assert rows is not None
            return np.array(list({x.tobytes(): x for x in rows + 0.0}.values()))
        if (
            self.picks_one
            and player.size <= MOST_LISTED
            and player.ub.min() >= 1
            and not player.lb.any()
        ):
            return np.eye(player.size)
        if not self.is_discrete:
            return None
        points = np.log1p(np.maximum(self.program.ub - self.program.lb, 0)).sum()
        most = MOST_LISTED * _WITHOUT_KERNEL
        if self.is_tabled or self._run.meter.kernels[self.p] or points > np.log1p(most):
            most = MOST_LISTED
        rows = list_strategies(self.program, most, self._run.solvers)
        if rows is not None and not len(rows):
            self._run.meter.alone(self.p)  # it raises the error that says why
        return None if rows is None else rows + 0.0

    @property
    def every(self) -> Table:
        """For a player who is known to be `listed`."""
        assert self.listed is not None
        return self.listed

    @cached_property
    def size(self) -> int:
        """How many features there are."""
        return len(self._places) if self.is_tabled else self.problem.size

    def by_features(self, matrix: Matrix) -> Matrix:
        """From a row for each variable, one for each feature."""
        return np.asarray(self.every @ matrix) if self.is_tabled else matrix

    def features(self, rows: Table) -> Table:
        if not self.is_tabled:
            return rows
        features = np.zeros((len(rows), self.size))
        features[range(len(rows)), [self._places[x.tobytes()] for x in rows + 0.0]] = 1
        return features

    def pool(self, rows: Table) -> Pool:
        check, spill = self._run.deadline.check, np.zeros(len(rows))
        for weight, term in self.spills:
            spill += weight * term.table(_NOTHING, [rows], check)[0]
        return Pool(rows, self.features(rows), self.problem.payoff.own(rows, check), spill)

    @cached_property
    def _places(self) -> dict[bytes, int]:
        return {x.tobytes(): at for at, x in enumerate(self.every)}


def refuse_unfit(structure: Structure, purpose: str) -> None:
    structure.refuse_shared(purpose)
    for problem in structure.problems:
        for term in problem.payoff.incentives:
            if len(term.opponents) > 1:
                raise InvalidGameError(
                    f"{purpose} needs a pairwise game, but {term.what} of {problem.label} joins "
                    "three or more players; use mixed_equilibria"
                )
        if problem.constraints is None and problem.listed is None:
            raise InvalidGameError(
                f"{purpose} needs linear constraints or a list of strategies, and {problem.label} "
                "has neither; use mixed_equilibria"
            )


def sides_of(run: Run, purpose: str, weights: Sequence[float] = ()) -> list[Side]:
    """With ``weights``, the features also tell what the weighted payoffs come to."""
    tabled = tabled_players(run.structure)
    spills: list[list[tuple[float, Term]]] = [[] for _ in run.problems]
    for weight, problem in zip(weights, run.problems, strict=False):
        for term in problem.payoff.passive if weight else ():
            if len(term.opponents) > 2:
                raise InvalidGameError(
                    f"{purpose} cannot weigh {term.what} of {problem.label}, which reads more "
                    "than two opponents"
                )
            if len(term.opponents) == 1 and type(term) is not Externality:
                spills[term.opponents[0]].append((weight, term))
            elif len(term.opponents) == 2 and type(term) is not OpponentProduct:
                tabled.update(term.opponents)
    sides = [Side(run, p, p in tabled, own) for p, own in enumerate(spills)]
    for side in sides:
        if (side.needs_list and side.listed is None) or (side.spills and not side.is_discrete):
            fault = f"more than {MOST_LISTED:,}" if side.is_discrete else "continuous variables"
            raise InvalidGameError(
                f"{purpose} lists the strategies of a player in a term that is more than a vector "
                f"or a matrix, but {side.problem.label} has {fault}"
            )
    return sides


def tabled_players(structure: Structure) -> set[int]:
    """Those with no constraints, and the two of any term between players that is not a matrix."""
    tabled = {p for p, problem in enumerate(structure.problems) if problem.constraints is None}
    for payoff in structure.payoffs:
        for term in payoff.incentives:
            if term.opponents and type(term) is not Interaction:
                tabled.update((payoff.p, *term.opponents))
    return tabled
