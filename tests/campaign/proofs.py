"""The exact check, as a judge of what the campaigns' games were answered."""

import numpy as np

import ipgfast
from tests.campaign.model import require

_SECONDS = 5


def proved(game, given, **options):
    """The exact check, or ``None`` if it does not take the game or the rounded strategies."""
    try:
        return ipgfast.verify(game, given, exact=True, **({"time_limit": _SECONDS} | options))
    except ipgfast.InvalidGameError as error:
        if not any(words in str(error) for words in ("an exact check", "in exact ar", "a root")):
            raise
        return None


def judge(game, result, well_supported=False, **options):
    """No strategy may gain more than twice eps against what a result calls an equilibrium."""
    check = proved(game, result, well_supported=well_supported, **options)
    if check is not None:
        gains = check.least_regrets.astype(float)
        noise = 1e-12 * np.nan_to_num(abs(check.payoffs.astype(float)))
        require((gains <= 2 * result.eps + noise).all(), f"FALSE EQUILIBRIUM: it gains {gains}")
    return check
