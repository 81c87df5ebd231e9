"""Gives the model's hooks the functions that serve them."""

from ipgfast.equilibria.correlated.tau_nash import tau_based_nash
from ipgfast.equilibria.mixed.exact import exact_equilibrium
from ipgfast.io.json.game import upgraded, write_game
from ipgfast.io.json.result import write_result
from ipgfast.io.modelling.gurobi import game_from_gurobi
from ipgfast.io.modelling.pyomo import game_from_pyomo
from ipgfast.io.programs.player import player_from_file
from ipgfast.model import game, player, result


def wire() -> None:
    game.FROM_GUROBI.function = game_from_gurobi
    game.FROM_PYOMO.function = game_from_pyomo
    game.UPGRADE.function = upgraded
    game.WRITE.function = write_game
    player.FROM_FILE.function = player_from_file
    result.EXACT.function = exact_equilibrium
    result.NASH.function = tau_based_nash
    result.WRITE.function = write_result
