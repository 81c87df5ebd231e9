"""The refusal of a game that cannot be searched over all players at once."""

from ipgfast.model.errors import InvalidGameError


class NoProgram(InvalidGameError):
    """It names the term or the player that is in the way."""
