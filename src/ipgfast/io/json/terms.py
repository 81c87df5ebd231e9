"""A player's ``terms`` in our own JSON. A term that is held several times is saved once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ipgfast.documents import arrays, limits
from ipgfast.documents.tree import Node
from ipgfast.io.json.formulas import formula_cost, formula_to_json, read_formula
from ipgfast.io.json.shared import matrices_to_json, read_player, read_terms, row_count
from ipgfast.model.arrays import nonzeros
from ipgfast.model.checks import Opponent
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.term import Formula
from ipgfast.model.terms.addend import Addend
from ipgfast.model.terms.load import Load
from ipgfast.model.terms.multiway import Multiway
from ipgfast.model.terms.polynomial import Polynomial

#: Each player's number of variables, by index and by name.
Sizes = Mapping[Opponent, int]


class SavedForm(NamedTuple):
    """How one class of terms is saved. Its key in `FORMS` is what files give as ``kind``."""

    kind: type[Addend]
    #: The term's members, or ``None`` if it holds a function.
    to_json: Callable[[Any], dict[str, Any] | None]
    read: Callable[[Node, Sizes], Addend]
    #: About how many numbers a game builds for each player who holds the term.
    cost: Callable[[Any, Sizes], int]


class TermWriter:
    """``held`` has each player's terms."""

    def __init__(self, held: Iterable[Sequence[Addend]]) -> None:
        self._uses = Counter(id(term) for terms in held for term in terms)
        self._places: dict[int, int] = {}
        #: The terms that players refer to by index.
        self.common: list[dict[str, Any]] = []

    def to_json(self, terms: Sequence[Addend], label: str) -> list[Any]:
        listed: list[Any] = []
        for i, term in enumerate(terms):
            if id(term) not in self._places:
                members = _term_to_json(term, f"{label}: terms[{i}]")
                if self._uses[id(term)] == 1:
                    listed.append(members)
                    continue
                self._places[id(term)] = len(self.common)
                self.common.append(members)
            listed.append(self._places[id(term)])
        return listed


class TermReader:
    def __init__(self, common: Node | None, sizes: Sizes) -> None:
        self._sizes = sizes
        self._common = [self._read(item) for item in common.items()] if common else []

    def terms(self, node: Node) -> list[Addend]:
        found = []
        for item in node.items():
            if isinstance(item.value, dict) or not self._common:
                term, cost = self._read(item)
            else:
                term, cost = self._common[item.count(len(self._common) - 1)]
            item.budget.spend(cost + limits.MATRIX_COST, item.path)
            found.append(term)
        return found

    def _read(self, node: Node) -> tuple[Addend, int]:
        if (form := FORMS.get(node["kind"].string())) is None:
            node["kind"].expected(" or ".join(map(repr, FORMS)))
        term = form.read(node, self._sizes)
        return term, form.cost(term, self._sizes)


def kind_of(term: Addend) -> str | None:
    """What files call the term's class."""
    return next((name for name, form in FORMS.items() if type(term) is form.kind), None)


def _term_to_json(term: Addend, what: str) -> dict[str, Any]:
    if (kind := kind_of(term)) is None:
        fault = "which has no saved form"
    elif (members := FORMS[kind].to_json(term)) is None:
        fault = "whose function cannot be saved as JSON"
    else:
        return {"kind": kind, **members}
    raise InvalidGameError(
        f"{what} is a {type(term).__name__}, {fault}: keep the code that builds the game instead. "
        "Its results can be saved"
    )


def _polynomial_to_json(term: Polynomial) -> dict[str, Any]:
    weights = arrays.repeated_to_json(list(term.monomials.values()))
    return {"products": list(term.monomials), "coefficients": weights}


def _read_polynomial(node: Node, sizes: Sizes) -> Polynomial:
    def factor(item: Node) -> tuple[Opponent, int | str]:
        player, variable = item.items(2)
        k, is_name = read_player(player, sizes), isinstance(variable.value, str)
        return k, variable.string() if is_name else variable.count()

    node.allow(("kind", "products", "coefficients"))
    products = [tuple(map(factor, item.items())) for item in node["products"].items()]
    if len(set(products)) < len(products):
        node["products"].fail("lists a product twice")
    weights = arrays.read_repeated(node["coefficients"], len(products)).tolist()
    with node.blamed():
        return Polynomial(dict(zip(products, weights, strict=True)))


def _polynomial_cost(term: Polynomial, sizes: Sizes) -> int:
    """Products are padded to one degree, and those of the same players make a matrix."""
    degree = max(map(len, term.monomials), default=0)
    groups = {frozenset(k for k, _ in product) for product in term.monomials}
    matrices = sum(limits.MATRIX_COST + sum(sizes[k] for k in owners) for owners in groups)
    return 4 * len(term.monomials) * (degree + 1) + matrices


def _load_to_json(term: Load) -> dict[str, Any] | None:
    payoff = term.payoff
    if callable(payoff):
        return None
    members: dict[str, Any] = {"matrices": matrices_to_json(term.matrices)}
    if isinstance(payoff, Mapping):
        members["powers"] = [
            {"exponent": arrays.number_to_json(power), "coefficients": arrays.repeated_to_json(own)}
            for power, own in payoff.items()
        ]
    else:
        rows = list(map(arrays.vector_to_json, payoff))
        members["table"] = rows[0] if rows.count(rows[0]) == len(rows) else rows
    has_base = term.base.any() or len(term.base) > sum(map(nonzeros, term.matrices.values()))
    members["base"] = arrays.vector_to_json(term.base) if has_base else None
    return {**members, "per_unit": None if term.per_unit else False}


def _read_load(node: Node, sizes: Sizes) -> Load:
    node.allow(("kind", "matrices", "powers", "table", "base", "per_unit"))
    parts = dict(read_terms(node["matrices"], "player", "matrix", sizes))
    count = row_count(node, list(parts.values()), ("base",))
    matrices = {key: arrays.read_matrix(part, (count, sizes[key])) for key, part in parts.items()}
    if (node.get("powers") is None) == (node.get("table") is None):
        node.fail("must have either powers or a table")
    payoff = node.optional("powers", _read_powers, count)
    if payoff is None:
        payoff = _read_table(node["table"], count)
    base = node.optional("base", arrays.read_repeated, count)
    per_unit = node.optional("per_unit", Node.flag) is not False
    with node.blamed():
        return Load(matrices, payoff, base=0 if base is None else base, per_unit=per_unit)


def _read_powers(node: Node, count: int) -> Any:
    powers = {}
    for item in node.items():
        item.allow(("exponent", "coefficients"))
        if (power := item["exponent"].number()) in powers:
            item["exponent"].fail("is given a second time")
        powers[power] = arrays.read_repeated(item["coefficients"], count)
    return powers


def _read_table(node: Node, count: int) -> Any:
    entries = node.entries()
    if entries and isinstance(entries[0], list):
        return arrays.read_matrix(node, (count, len(entries[0])))
    node.budget.spend(count * len(entries), node.path)
    return arrays.read_vector(node)


def _multiway_to_json(term: Multiway) -> dict[str, Any] | None:
    if not isinstance(payoff := term.payoff, np.ndarray):
        return None
    values = arrays.vector_to_json(payoff.ravel())
    return {"opponents": term.opponents, "shape": payoff.shape, "values": values}


def _read_multiway(node: Node, sizes: Sizes) -> Multiway:
    node.allow(("kind", "opponents", "shape", "values"))
    opponents = [read_player(item, sizes) for item in node["opponents"].items()]
    limits.check_limit(len(opponents) + 1, limits.MAX_AXES, f"{node.path}: players")
    shape = node["shape"].counts(len(opponents) + 1)
    limits.check_limit(math.prod(filter(None, shape)), limits.MAX_ENTRIES, node["shape"].path)
    values = arrays.read_vector(node["values"], math.prod(shape))
    with node.blamed():
        return Multiway(opponents, values.reshape(shape))


FORMS: dict[str, SavedForm] = {
    "polynomial": SavedForm(Polynomial, _polynomial_to_json, _read_polynomial, _polynomial_cost),
    "load": SavedForm(Load, _load_to_json, _read_load, lambda term, _: len(term.matrices)),
    "multiway": SavedForm(
        Multiway, _multiway_to_json, _read_multiway, lambda term, _: term.payoff.size
    ),
    "expression": SavedForm(Formula, formula_to_json, read_formula, formula_cost),
}
