"""Moves what a player's equations make constant out of the terms that bear on incentives.

A large number in every cell of a payoff table would otherwise set the payoff scale, and drown the
differences in each search and each solver.
"""

from __future__ import annotations

from ipgfast._core.regret.offsets import Equations, dominating_equations
from ipgfast.model.structure import Structure
from ipgfast.model.terms.matrices import Externality, Interaction, Linear
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.terms.payoff import Payoff


def without_offsets(structure: Structure) -> Structure:
    """A game with the same payoff at every profile. Most games are returned as they are."""
    problems = structure.problems
    equations = dominating_equations(problems, structure.shared is not None)
    if equations is None:
        return structure
    payoffs = [_stripped(problem.payoff, equations) for problem in problems]
    stripped = (p._replace(payoff=payoff) for p, payoff in zip(problems, payoffs, strict=True))
    return structure._replace(problems=tuple(stripped))


def _stripped(payoff: Payoff, equations: list[Equations | None]) -> Payoff:
    own, terms, constant = equations[payoff.p], list(payoff.terms), payoff.constant
    for i, term in enumerate(terms):  # an externality that is appended gets its turn too
        if own and type(term) is Linear and (found := own.strip(term.c)):
            terms[i], constant = Linear(found[0]), constant + found[1].item()
        elif own and type(term) is Interaction and (found := own.strip(term.matrix)):
            terms[i] = Interaction(term.opponents[0], found[0])
            terms.append(Externality(term.opponents[0], found[1]))
        elif own and type(term) is Tensor and not term.is_passive:
            shape = term.values.shape
            if found := own.strip(term.values.reshape(-1, shape[-1])):
                terms[i] = Tensor(term.opponents, found[0].reshape(shape), term.what)
                terms.append(Tensor(term.opponents, found[1].reshape(shape[:-1]), term.what))
        elif type(term) is Externality:
            (k,) = term.opponents
            if (theirs := equations[k]) and (found := theirs.strip(term.vector)):
                terms[i], constant = Externality(k, found[0]), constant + found[1].item()
    return payoff if terms == payoff.terms else Payoff(payoff.p, terms, constant)
