"""Writes players with a list of strategies as players who choose one entry of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ipgfast.joint.errors import NoProgram, refuse_conditions
from ipgfast.model.arrays import Entries, Matrix, Table, Vector
from ipgfast.model.player import Player
from ipgfast.model.shared import SharedRows
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.matrices import Externality, Interaction, Linear, OpponentProduct
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.tolerances import LAST_PLACES
from ipgfast.runtime.deadline import Deadline


def is_quadratic(term: Term, p: int, structure: Structure) -> bool:
    """Whether player p's term is a `Form` once the lists are encoded."""
    problems = structure.problems
    has_form = type(term).form is not Term.form
    has_lists = len(term.opponents) <= 1 and all(
        problems[k].listed is not None for k in term.opponents
    )
    if term.is_passive:
        return has_form or has_lists
    if problems[p].listed is not None:
        return has_lists
    return has_form or (has_lists and bool(term.opponents) and term.is_linear)


class Encoding:
    """The same game, in which every player has constraints. Refuses one that has no such form.

    Every term `is_quadratic`.
    """

    def __init__(self, given: Structure, purpose: str, deadline: Deadline) -> None:
        self._check = deadline.check
        #: The distinct strategies of each player who has a list.
        self.lists: dict[int, Table] = {}
        for p, problem in enumerate(given.problems):
            if problem.nonlinear is not None:
                refuse_conditions(problem, purpose)
            if problem.best_response is not None:
                raise NoProgram(
                    f"{purpose} optimises over all players at once, which it cannot do with "
                    f"the best_response function of {problem.label}: list the strategies"
                )
            if problem.listed is not None:
                first = np.unique(problem.listed, axis=0, return_index=True)[1]
                self.lists[p] = problem.listed[np.sort(first)]
        self.structure = given
        if self.lists:
            self.structure = Structure(tuple(map(self._encode, given.problems)))
            if given.shared is not None:
                shared = self._shared_by_entry(given.shared.in_whole_units, given.blocks)
                self.structure = self.structure._replace(shared=shared)

    def decode(self, p: int, x: Vector) -> Vector:
        return np.array(self.lists[p][x.argmax()] if p in self.lists else x)

    def encode(self, p: int, x: Vector) -> Vector:
        return (self.lists[p] == x).all(axis=1) * 1.0 if p in self.lists else x

    def _encode(self, problem: Problem) -> Problem:
        payoff, p = problem.payoff, problem.payoff.p
        if (mine := self.lists.get(p)) is None:
            terms = list(map(self._by_entry, payoff.terms))
            return problem._replace(payoff=Payoff(p, terms, payoff.constant))
        terms = [Linear(payoff.own(mine, self._check)), *map(self._by_entry, payoff.passive)]
        for k in payoff.opponents:
            table = payoff.pair(k, mine, self.lists[k], self._check)
            terms.append(Interaction(k, np.ascontiguousarray(table.T)))
        size, encoded = len(mine), Payoff(p, terms, payoff.constant)
        chooser = Player(np.zeros(size), A_eq=np.ones((1, size)), b_eq=1, ub=1, integrality=1)
        return Problem(problem.label, problem.name, size, encoded, chooser)

    def _shared_by_entry(self, rows: SharedRows, given: list[slice]) -> SharedRows:
        """The rows with a column for each entry of a list."""
        blocks, parts = self.structure.blocks, list[tuple[Matrix, int, int]]()
        binds = rows.binds.copy()
        for p, block in enumerate(given):
            part = rows.matrix[:, block]
            if p in self.lists:
                part, terms = part @ self.lists[p].T, abs(part) @ abs(self.lists[p].T)
                part = np.where(
                    abs(part - np.rint(part)) <= LAST_PLACES * terms, np.rint(part), part
                )
                binds[p] &= part.any(axis=1)
            parts.append((part, 0, blocks[p].start))
        matrix = Entries.placed(parts, (len(rows.lower), blocks[-1].stop)).to_sparse()
        integer = np.concatenate([own.integer for own in self.structure.problems])
        return replace(rows, matrix=matrix, binds=binds, integer=integer)

    def _by_entry(self, term: Term) -> Term:
        """The term with a coefficient for each entry of its opponent's list, if there is one."""
        if type(term) is OpponentProduct:
            (left, right), matrix = term.opponents, term.matrix
            matrix = self.lists[left] @ matrix if left in self.lists else matrix
            matrix = matrix @ self.lists[right].T if right in self.lists else matrix
            return OpponentProduct(left, right, matrix, term.what)
        if (k := term.opponent) is None or k not in self.lists:
            return term
        if term.is_passive:
            return Externality(k, term.table(np.empty((1, 0)), [self.lists[k]], self._check)[0])
        return Interaction(k, np.ascontiguousarray(term.slopes([self.lists[k]]).T))
