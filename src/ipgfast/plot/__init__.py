"""Pictures of results. They need matplotlib: ``pip install ipgfast[plot]``.

Each function draws on ``ax``, or on a new figure if there is none, and returns the axes.
"""

from ipgfast.plot._kidney import kidney_exchange
from ipgfast.plot._lot_sizing import lot_sizing
from ipgfast.plot._network import network
from ipgfast.plot._regret import regret
from ipgfast.plot._strategies import strategies

__all__ = ["kidney_exchange", "lot_sizing", "network", "regret", "strategies"]
