"""The refusal of a game that cannot be searched over all players at once."""

from typing import NoReturn

from ipgfast.model.errors import InvalidGameError
from ipgfast.model.structure import Problem


class NoProgram(InvalidGameError):
    """It names the term or the player that is in the way."""


def refuse_conditions(problem: Problem, purpose: str) -> NoReturn:
    assert problem.nonlinear is not None
    name = problem.nonlinear.conditions.listed[0].name
    raise NoProgram(f"{purpose} cannot take the nonlinear constraint {name!r} of {problem.label}")
