"""The joint program with further binaries, in which polynomials, loads and tables are linear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.joint.encoding import is_quadratic
from ipgfast.joint.errors import NoProgram
from ipgfast.joint.lifted.affine import is_affine, with_matrices
from ipgfast.joint.lifted.crowds import Crowd, User, Worths
from ipgfast.joint.lifted.pieces import JointLift, Pieces
from ipgfast.joint.lifted.products import Product, Products, products_of
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Entries, Sparse, Vector, to_sparse
from ipgfast.model.player import exclusive_rows
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Structure
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.curves import Curve
from ipgfast.model.terms.forms import Form
from ipgfast.model.terms.functions import Function
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.terms.resources import Resources
from ipgfast.responses.features.lift import NoLift


class Lifted(Joint):
    """The binaries come after the players' variables, and are functions of them.

    Without ``has_deviations``, only the sum of the payoffs is sure to be right, and the program may
    be far smaller. `structure` and `payoffs` have only the quadratic terms. If it
    ``expands`` affine loads, those are among them, which is smaller than states and looser.
    """

    def __init__(
        self,
        structure: Structure,
        purpose: str,
        solvers: Solvers,
        backend: str | None = None,
        *,
        has_deviations: bool = True,
        expands: bool = False,
    ) -> None:
        plain, rest = _split(structure, expands)
        super().__init__(plain, purpose, solvers, backend)
        self._given, self._has_deviations = structure, has_deviations
        self.lift = JointLift(self._with_mutual_rows())
        #: For each player, the parts that the player's choice bears on.
        self.pieces: list[list[Pieces]] = [[] for _ in rest]
        self._passives: list[list[Entries]] = [[] for _ in rest]
        #: For each player, the products that have an own factor.
        self.products: list[dict[Product, float]] = [defaultdict(float) for _ in rest]
        #: Each set of resources, with the terms that it pays, by their curve.
        self.crowds: list[tuple[Crowd, list[list[LoadTerm]]]] = []
        self._undefined: list[int] = []
        self._add_products(rest)
        self._add_loads([term for own in rest for term in own if isinstance(term, LoadTerm)])
        self._finish()

    def passive(self, p: int) -> Form:
        return self.widened(super().passive(p), self._passives[p])

    def tables(self) -> None:
        return None

    def completed(self, x: Vector) -> Vector:
        x = x[: self.starts[-1]]
        point = self._evaluate(x)
        for crowd, _ in self.crowds:
            crowd.mark(x, point)
        return point

    def point(self, strategies: Iterable[Vector]) -> Vector:
        """The opposite of `profile`."""
        own = [self.encoding.encode(p, x) for p, x in enumerate(strategies)]
        return self.completed(np.concatenate(own))

    def widened(self, form: Form, parts: Iterable[Entries] = ()) -> Form:
        """A function of the players' variables, plus the sum of the rows of some matrices."""
        linear = np.append(form.linear, np.zeros(self.lift.size - len(form.linear)))
        for _, columns, data, _ in parts:
            linear += np.bincount(columns, data, len(linear))
        return form._replace(linear=linear)

    def _with_mutual_rows(self) -> Program:
        """The rows that hold after any deviation too."""
        program, shared = self.program, self.shared
        kept = np.ones(len(program.row_lower), bool)
        if shared is not None:
            rows, columns = shared.entries[:2]
            is_free = ~shared.binds[self.owners[columns], rows]
            kept[len(kept) - len(shared.lower) + rows[is_free]] = False
        return program.only_rows(kept)

    @contextmanager
    def _lifting(self, term: Term) -> Iterator[None]:
        try:
            yield
        except NoLift:
            advice = (
                "The profiles are too many to list, and a program over all players holds only "
                "polynomials, loads and tables of bounded integers, up to 100,000 products and "
                "states of resources in all, whose loads differ within seven digits."
            )
            if isinstance(term, Function):
                who = "both" if len(term.opponents) == 1 else "all its"
                advice = f"For a function, {who} players must list their strategies, or have few."
            raise NoProgram(f"{self._purpose} cannot take {term.what}. {advice}") from None

    def _add_products(self, rest: list[list[Term]]) -> None:
        lift, lists, check = self.lift, self.encoding.lists, self.deadline.check
        passives: list[dict[Product, float]] = [defaultdict(float) for _ in rest]
        terms = [[term for term in own if not isinstance(term, LoadTerm)] for own in rest]
        for p, term in ((p, term) for p, own in enumerate(terms) for term in own):
            with self._lifting(term):
                for product, weight in products_of(term, p, self.starts, lists, check):
                    check()
                    lift.product(product)
                    (passives if term.is_passive else self.products)[p][product] += weight
        self.has_products = any(self.products) or any(passives)
        for p, block in enumerate(self.blocks):
            if self.products[p]:
                with self._lifting(terms[p][0]):
                    self.pieces[p].append(
                        Products(lift, self.products[p], block, self._has_deviations)
                    )
            if passives[p]:
                self._passives[p].append(Products(lift, passives[p], block, False).paid)
        self.quadratic = [self._without_known_pairs(p) for p in range(len(rest))]
        lift.close_ranks()

    def _without_known_pairs(self, p: int) -> Form:
        """An interaction uses the binary of its product where there is one, which is tighter."""
        form, lift, pairs = self.incentives[p], self.lift, defaultdict[Product, float](float)
        if not any(self.products):
            return form
        kept = np.ones(len(form.weights), bool)
        for m in np.flatnonzero(self.owners[form.left] != p).tolist():
            if lift.conjunction(*(pair := (int(form.left[m]), int(form.right[m])))) is not None:
                pairs[pair], kept[m] = pairs[pair] + form.weights[m], False
        if pairs:
            self.pieces[p].append(Products(lift, pairs, self.blocks[p], self._has_deviations))
        return Form(form.linear, form.left[kept], form.right[kept], form.weights[kept])

    def _add_loads(self, terms: list[LoadTerm]) -> None:
        """Loads with equal matrices share their states, whatever they pay."""
        keys = {own: _resources_key(own) for own in {term.resources for term in terms}}
        alike: dict[object, dict[object, list[LoadTerm]]] = defaultdict(lambda: defaultdict(list))
        for term in terms:
            alike[keys[term.resources]][_curve_key(term.curve)].append(term)
        for by_curve in alike.values():
            groups = [*by_curve.values()]
            with self._lifting(groups[0][0]):
                self._add_crowd(groups)

    def _add_crowd(self, groups: list[list[LoadTerm]]) -> None:
        users = {k: self._user(k, part) for k, part in groups[0][0].resources.parts.items()}
        is_pooled = not self._has_deviations and all(
            [term.p for term in group if not term.is_passive] in ([*users], []) for group in groups
        )
        crowd = Crowd(self.lift, users, is_pooled, self.deadline.check)
        self.crowds.append((crowd, groups))
        for term in (term for group in groups for term in group):
            self.deadline.check()
            if term.is_passive or not is_pooled:
                worths = Worths(crowd, term.p, term.curve)
                if term.is_passive:
                    self._passives[term.p].append(worths.paid)
                else:
                    self.pieces[term.p].append(worths)
            elif term.p == min(users):  # the first is paid for all
                worths = Worths(crowd, None, term.curve)
                count = 1 if term.curve.per_unit else len(users)
                self._passives[term.p].append(worths.paid._replace(data=count * worths.paid.data))
            else:
                continue
            self._undefined += worths.undefined.tolist()

    def _user(self, k: int, matrix: Sparse) -> User:
        if k in self.encoding.lists:
            matrix = to_sparse(matrix @ self.encoding.lists[k].T)
        return User(matrix, self.starts[k], exclusive_rows(self.players[k], matrix))

    def _finish(self) -> None:
        """The rows are the players', then the `links`, and then the shared ones."""
        base, links, shared = self.program, self.lift.links(), self.shared
        self.size, self._evaluate = self.lift.size, self.lift.evaluator()
        new = slice(base.size, None)
        wider = base.with_columns(links.lb[new], links.ub[new], links.integer[new])
        count = sum(len(own.row_lower) for own in self.programs)
        self.links = slice(count, count + len(links.row_lower))
        is_own = np.arange(len(base.row_lower)) < count
        self.program = wider.only_rows(is_own)
        for part in links, wider.only_rows(~is_own):
            self.program = self.program.with_rows(part.rows, part.row_lower, part.row_upper)
        self.program.rows.eliminate_zeros()
        if shared is not None:
            rows, shape = shared.matrix, (len(shared.lower), self.size)
            matrix = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape)
            integer = np.append(shared.integer, links.integer[new])
            self.shared = replace(shared, matrix=matrix, integer=integer)
        self.quadratic = list(map(self.widened, self.quadratic))
        self.incentives = [
            self.widened(form, (own.paid for own in pieces))
            for form, pieces in zip(self.quadratic, self.pieces, strict=True)
        ]
        if self._undefined:
            self._check_defined()

    def _check_defined(self) -> None:
        """A payoff need not be defined at loads that no profile has. At any other, it says why."""
        marks = np.zeros(self.size)
        marks[self._undefined] = 1.0
        point = self.maximize(Form.of_linear(marks)).point
        self.deadline.check()
        profile = list(map(MixedStrategy._pure, self.profile(point)))
        for payoff in self._given.payoffs:
            payoff.value(profile, self.deadline.check)


def _split(structure: Structure, expands: bool) -> tuple[Structure, list[list[Term]]]:
    """The game of the quadratic terms, and each player's other terms."""
    problems, rest = [], []
    for p, problem in enumerate(structure.problems):
        payoff = problem.payoff
        rest.append([term for term in payoff.terms if not is_quadratic(term, p, structure)])
        plain = [term for term in payoff.terms if term not in rest[-1]]
        if expands:
            affine = [term for term in rest[-1] if is_affine(term, structure)]
            plain, rest[-1] = with_matrices(plain, affine), [t for t in rest[-1] if t not in affine]
        problems.append(problem._replace(payoff=Payoff(p, plain, payoff.constant)))
    return structure._replace(problems=tuple(problems)), rest


def _resources_key(resources: Resources) -> object:
    parts = resources.parts.items()
    return tuple([(k, m.indptr.tobytes(), m.indices.tobytes(), m.data.tobytes()) for k, m in parts])


def _curve_key(curve: Curve) -> object:
    rate: object = curve.rate
    if isinstance(rate, np.ndarray):
        rate = rate.tobytes()
    elif callable(rate):
        rate = id(rate)
    else:
        rate = tuple([(power, own.tobytes()) for power, own in dict(rate).items()])  # type: ignore[call-overload]
    return rate, curve.base.tobytes(), curve.per_unit
