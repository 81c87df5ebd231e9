"""What a player's ``terms`` hold: parts of a payoff, which a game turns into `Term` objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ipgfast.model.checks import Roster
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.terms.base import Term


class Addend(Immutable):
    """A part of a payoff as the user states it, with players named by index or by name."""

    def _terms(self, p: int, roster: Roster, what: str) -> tuple[list[Term], float]:
        """Its terms and its constant, in the payoff of player p. Errors name it as ``what``."""
        raise NotImplementedError


def as_addends(terms: Any, what: str) -> tuple[Addend, ...]:
    if terms is None or isinstance(terms, Addend):
        return () if terms is None else (terms,)
    wanted = "Polynomial, Load or Multiway"
    if isinstance(terms, str | Mapping) or not isinstance(terms, Iterable):
        kind = type(terms).__name__
        raise InvalidGameError(f"{what} must be a list of {wanted} objects, not a {kind}")
    listed = tuple(terms)
    for i, term in enumerate(listed):
        if not isinstance(term, Addend):
            raise InvalidGameError(f"{what}[{i}] is a {type(term).__name__}, not a {wanted}")
    return listed


def resolved(addends: Iterable[Addend], p: int, roster: Roster) -> tuple[list[Term], float]:
    """The terms and the constant of all of player p's addends."""
    terms, constant = list[Term](), 0.0
    for i, addend in enumerate(addends):
        more, amount = addend._terms(p, roster, f"{roster.labels[p]}: terms[{i}]")
        terms, constant = terms + more, constant + amount
    return terms, constant
