"""Gives the model's hooks the functions that serve them. Each loads at its first call."""

from ipgfast.model import game, player, result


def wire(hook: object) -> None:
    if hook is game.FROM_GUROBI:
        from ipgfast.io.modelling.gurobi import game_from_gurobi

        game.FROM_GUROBI.function = game_from_gurobi
    elif hook is game.FROM_PYOMO:
        from ipgfast.io.modelling.pyomo import game_from_pyomo

        game.FROM_PYOMO.function = game_from_pyomo
    elif hook in (result.EXACT, result.NASH):
        from ipgfast.equilibria.correlated.tau_nash import tau_based_nash
        from ipgfast.equilibria.mixed.exact import exact_equilibrium

        result.EXACT.function, result.NASH.function = exact_equilibrium, tau_based_nash
    else:
        from ipgfast.io.json.game import upgraded
        from ipgfast.io.json.result import write_result
        from ipgfast.io.programs.player import player_from_file
        from ipgfast.io.write import write_game

        game.WRITE.function, game.UPGRADE.function = write_game, upgraded
        result.WRITE.function, player.FROM_FILE.function = write_result, player_from_file
