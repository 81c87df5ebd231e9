"""Equilibria of integer programming games.

The public interface is the names in ``__all__`` here, in `ipgfast.games` and in `ipgfast.plot`.
Every other module is private. Names load on first use, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ipgfast.model import delegates

__version__ = "0.1.0"

_EXPORTS = {
    "algorithms.correlated": ["solve_correlated"],
    "algorithms.multistart": ["mixed_equilibria"],
    "algorithms.prices": ["price_of_anarchy", "price_of_stability"],
    "algorithms.pure": ["best_pure", "pure_equilibria"],
    "algorithms.social": ["SocialOptimum", "social_optimum"],
    "algorithms.solve": ["solve"],
    "algorithms.subroutines": ["Subroutines"],
    "algorithms.verify": ["verify"],
    "batch": ["solve_many"],
    "io.read": ["read", "read_result"],
    "model.custom": ["CustomPlayer"],
    "model.errors": [
        "IPGError",
        "InfeasiblePlayerError",
        "InvalidGameError",
        "SolverError",
        "UnboundedPayoffError",
    ],
    "model.exact": ["ExactEquilibrium"],
    "model.game": ["Game"],
    "model.player": ["Player"],
    "model.result": ["CorrelatedResult", "Result", "Round", "Stats", "Status", "Verification"],
    "model.strategy": ["MixedStrategy"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
_SUBMODULES = ("games", "plot")

delegates.register(
    exact_equilibrium="ipgfast.algorithms.exact",
    game_from_gurobi="ipgfast.io.gurobi",
    game_from_pyomo="ipgfast.io.pyomo",
    player_from_file="ipgfast.io.mps",
    tau_based_nash="ipgfast.algorithms.tau_nash",
    write_game="ipgfast.io.game_json",
    write_result="ipgfast.io.result_json",
)

if not TYPE_CHECKING:
    __all__ = [*_MODULES, "games"]

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return import_module(f"ipgfast.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module 'ipgfast' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"ipgfast.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*_MODULES, *_SUBMODULES, "__version__"]
