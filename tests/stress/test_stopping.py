"""Every entry point stops when it is told to. How soon is measured in bench/test_limits.py."""

import sys

import pytest

from bench.families import dense_knapsack
from bench.further import reservoirs
from ipgfast import games
from tests.stress.hard import coordination, market_split, stop, zero_sum
from tests.stress.workloads import BACKENDS

MIP = market_split()
ENTRIES = [
    "verify",
    "solve_correlated",
    "best_pure",
    "pure_equilibria",
    "price_of_anarchy",
    "price_of_stability",
    "social_optimum",
    "mixed_equilibria",
    "all_equilibria",
    "best_mixed",
    "solve_many",
]
CASES = [
    *[("solve", MIP, {"backend": backend}) for backend in BACKENDS],
    *[("solve", MIP, {"method": method}) for method in ("sgm", "msgm", "potential", "half")],
    *[("solve", zero_sum(80), {"method": "direct", "search": s}) for s in ("pns", "pns-python")],
    ("solve", games.random_knapsack(12, 300), {"search": "lemke"}),
    ("solve", market_split(bend=1e-6), {"backend": "auto"}),
    ("solve", dense_knapsack(3, 250, 0), {"search": "auto"}),
    ("solve", reservoirs(2, 96, 0), {"method": "auto"}),
    ("best_pure", coordination(5, 200), {"objective": "worst"}),
    *[(entry, zero_sum(80), {"backend": "auto"}) for entry in ("all_equilibria", "best_mixed")],
    *[(entry, MIP, {}) for entry in ENTRIES],
]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("by", "ending"), [("time_limit", "returned"), ("ctrl-c", "KeyboardInterrupt")]
)
@pytest.mark.parametrize(
    ("entry", "game", "options"), CASES, ids=["-".join([e, *o.values()]) for e, _, o in CASES]
)
def test_a_call_that_would_take_hours_stops(entry, game, options, by, ending):
    if by == "ctrl-c" and sys.platform == "win32":
        pytest.skip("Ctrl-C cannot be sent to one process")
    stopped = stop(entry, game, options, after=0.3, by=by)
    assert stopped.ending == ending
    assert stopped.delay > -0.01, "the game is too easy to show anything"
