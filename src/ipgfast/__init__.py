"""Equilibria of integer programming games.

The public interface is the names in ``__all__`` here, in `ipgfast.games` and in `ipgfast.plot`.
Every other module is private. Names load on first use, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ipgfast.model.hooks import Hook

__version__ = "0.1.0"

_EXPORTS = {
    "equilibria.correlated.solve": ["solve_correlated"],
    "equilibria.mixed.multistart": ["mixed_equilibria"],
    "equilibria.mixed.solve": ["all_equilibria", "best_mixed"],
    "equilibria.pure.prices": ["Price", "price_of_anarchy", "price_of_stability"],
    "equilibria.pure.solve": ["best_pure", "nearest_pure", "pure_equilibria"],
    "equilibria.social": ["SocialOptimum", "social_optimum"],
    "equilibria.nash.solve": ["solve"],
    "equilibria.nash.subroutines": ["Subroutines"],
    "equilibria.verify": ["verify"],
    "batch": ["solve_many"],
    "io.read": ["read", "read_result"],
    "model.custom": ["CustomPlayer"],
    "model.errors": [
        "IPGError",
        "InfeasiblePlayerError",
        "InfeasibleSharedError",
        "InvalidGameError",
        "SolverError",
        "UnboundedPayoffError",
    ],
    "model.exact": ["ExactEquilibrium"],
    "model.game": ["Game"],
    "model.player": ["Player"],
    "model.outcome": ["Round", "Stats", "Status"],
    "model.result": ["CorrelatedResult", "Result", "Verification"],
    "model.shared": ["SharedConstraint"],
    "model.strategy": ["MixedStrategy"],
    "model.terms.load": ["Load"],
    "model.terms.multiway": ["Multiway"],
    "model.terms.polynomial": ["Polynomial"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
_SUBMODULES = ("games", "plot")


def _wire(hook: object) -> None:
    from ipgfast._wiring import wire

    wire(hook)


Hook.wire = _wire

if TYPE_CHECKING:
    from ipgfast import games as games
    from ipgfast import plot as plot
    from ipgfast.batch import solve_many as solve_many
    from ipgfast.equilibria.correlated.solve import solve_correlated as solve_correlated
    from ipgfast.equilibria.mixed.multistart import mixed_equilibria as mixed_equilibria
    from ipgfast.equilibria.mixed.solve import all_equilibria as all_equilibria
    from ipgfast.equilibria.mixed.solve import best_mixed as best_mixed
    from ipgfast.equilibria.nash.solve import solve as solve
    from ipgfast.equilibria.nash.subroutines import Subroutines as Subroutines
    from ipgfast.equilibria.pure.prices import Price as Price
    from ipgfast.equilibria.pure.prices import price_of_anarchy as price_of_anarchy
    from ipgfast.equilibria.pure.prices import price_of_stability as price_of_stability
    from ipgfast.equilibria.pure.solve import best_pure as best_pure
    from ipgfast.equilibria.pure.solve import nearest_pure as nearest_pure
    from ipgfast.equilibria.pure.solve import pure_equilibria as pure_equilibria
    from ipgfast.equilibria.social import SocialOptimum as SocialOptimum
    from ipgfast.equilibria.social import social_optimum as social_optimum
    from ipgfast.equilibria.verify import verify as verify
    from ipgfast.io.read import read as read
    from ipgfast.io.read import read_result as read_result
    from ipgfast.model.custom import CustomPlayer as CustomPlayer
    from ipgfast.model.errors import InfeasiblePlayerError as InfeasiblePlayerError
    from ipgfast.model.errors import InfeasibleSharedError as InfeasibleSharedError
    from ipgfast.model.errors import InvalidGameError as InvalidGameError
    from ipgfast.model.errors import IPGError as IPGError
    from ipgfast.model.errors import SolverError as SolverError
    from ipgfast.model.errors import UnboundedPayoffError as UnboundedPayoffError
    from ipgfast.model.exact import ExactEquilibrium as ExactEquilibrium
    from ipgfast.model.game import Game as Game
    from ipgfast.model.outcome import Round as Round
    from ipgfast.model.outcome import Stats as Stats
    from ipgfast.model.outcome import Status as Status
    from ipgfast.model.player import Player as Player
    from ipgfast.model.result import CorrelatedResult as CorrelatedResult
    from ipgfast.model.result import Result as Result
    from ipgfast.model.result import Verification as Verification
    from ipgfast.model.shared import SharedConstraint as SharedConstraint
    from ipgfast.model.strategy import MixedStrategy as MixedStrategy
    from ipgfast.model.terms.load import Load as Load
    from ipgfast.model.terms.multiway import Multiway as Multiway
    from ipgfast.model.terms.polynomial import Polynomial as Polynomial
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
