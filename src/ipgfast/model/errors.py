"""The errors that ipgfast raises. Reaching a limit is a status, not an error."""


class IPGError(Exception):
    """Base class of every error that ipgfast raises."""


class InvalidGameError(IPGError, ValueError):
    """A game, a strategy, a file or an option is malformed."""


class InfeasiblePlayerError(IPGError):
    """A player has no feasible strategy."""


class InfeasibleSharedError(InfeasiblePlayerError):
    """Each player has a feasible strategy, but no profile meets the shared constraints."""


class UnboundedPayoffError(IPGError):
    """A player's payoff can be made as large as they like."""


class SolverError(IPGError):
    """A solver is missing, cannot take the problem, or gave no answer that can be trusted."""


class Unwinding(Exception):
    """Carries a limit to the entry point, through a user's functions too. Users never see it."""
