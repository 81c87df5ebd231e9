from ipgfast._core.finite.cache import Cache
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast._core.responses.kernel import Kernel

def play(
    cache: Cache, kernels: list[Kernel | None], start: Profile, turns: int, calm: int
) -> dict[Strategy, float] | None:
    """Let each player in turn reply to the others' past play, and add every reply to the cache.

    It ends early once no reply has changed for ``calm`` turns. Returns the latest replies, or
    ``None`` if a payoff overflows.
    """
