"""Equilibria of integer programming games.

The public interface is the names in ``__all__`` here, in `ipgfast.games` and in `ipgfast.plot`.
Every other module is private. Names load on first use, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ipgfast.model import delegates

__version__ = "0.1.0"

_EXPORTS = {
    "algorithms.correlated.solve": ["solve_correlated"],
    "algorithms.multistart": ["mixed_equilibria"],
    "algorithms.selection.prices": ["Price", "price_of_anarchy", "price_of_stability"],
    "algorithms.selection.pure": ["best_pure", "pure_equilibria"],
    "algorithms.joint.social": ["SocialOptimum", "social_optimum"],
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
    tau_based_nash="ipgfast.algorithms.correlated.tau_nash",
    write_game="ipgfast.io.game_json",
    write_result="ipgfast.io.result_json",
)

if TYPE_CHECKING:
    from ipgfast import games as games
    from ipgfast import plot as plot
    from ipgfast.algorithms.correlated.solve import solve_correlated as solve_correlated
    from ipgfast.algorithms.joint.social import SocialOptimum as SocialOptimum
    from ipgfast.algorithms.joint.social import social_optimum as social_optimum
    from ipgfast.algorithms.multistart import mixed_equilibria as mixed_equilibria
    from ipgfast.algorithms.selection.prices import Price as Price
    from ipgfast.algorithms.selection.prices import price_of_anarchy as price_of_anarchy
    from ipgfast.algorithms.selection.prices import price_of_stability as price_of_stability
    from ipgfast.algorithms.selection.pure import best_pure as best_pure
    from ipgfast.algorithms.selection.pure import pure_equilibria as pure_equilibria
    from ipgfast.algorithms.solve import solve as solve
    from ipgfast.algorithms.subroutines import Subroutines as Subroutines
    from ipgfast.algorithms.verify import verify as verify
    from ipgfast.batch import solve_many as solve_many
    from ipgfast.io.read import read as read
    from ipgfast.io.read import read_result as read_result
    from ipgfast.model.custom import CustomPlayer as CustomPlayer
    from ipgfast.model.errors import InfeasiblePlayerError as InfeasiblePlayerError
    from ipgfast.model.errors import InvalidGameError as InvalidGameError
    from ipgfast.model.errors import IPGError as IPGError
    from ipgfast.model.errors import SolverError as SolverError
    from ipgfast.model.errors import UnboundedPayoffError as UnboundedPayoffError
    from ipgfast.model.exact import ExactEquilibrium as ExactEquilibrium
    from ipgfast.model.game import Game as Game
    from ipgfast.model.player import Player as Player
    from ipgfast.model.result import CorrelatedResult as CorrelatedResult
    from ipgfast.model.result import Result as Result
    from ipgfast.model.result import Round as Round
    from ipgfast.model.result import Stats as Stats
    from ipgfast.model.result import Status as Status
    from ipgfast.model.result import Verification as Verification
    from ipgfast.model.strategy import MixedStrategy as MixedStrategy
else:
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
