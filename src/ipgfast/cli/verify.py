"""``ipgfast verify``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from ipgfast.cli.exits import Exit
from ipgfast.cli.files import given, load_game, load_result, reading_options, to_json
from ipgfast.equilibria.verify import verify
from ipgfast.model import display
from ipgfast.model.outcome import Names
from ipgfast.model.result import Verification
from ipgfast.model.text import printable

_OPTIONS = ("eps", "backend", "time_limit", "threads", "well_supported")
_VERDICTS = {
    Exit.OK: "equilibrium: no player gains more than eps",
    Exit.NOT_EQUILIBRIUM: "not an equilibrium",
    Exit.LIMIT: "undecided: time ran out",
}


def run(arguments: Namespace) -> Exit:
    game = load_game(arguments.game, reading_options(arguments))
    result = load_result(arguments.result, game)
    check = verify(game, result, **given(arguments, _OPTIONS))
    code = Exit.LIMIT if all(x is None for x in check.deviations) else Exit.NOT_EQUILIBRIUM
    if check.is_equilibrium:
        code = Exit.OK
    if arguments.json:
        print(to_json({"is_equilibrium": check.is_equilibrium, **asdict(check)}), end="")
        return code
    print(_VERDICTS[code])
    for p, player in enumerate(game.players):
        _print_player(check, Names.of(game), p, player.size)
    for note in check.notes:
        print(f"note: {printable(note)}")
    if code == Exit.NOT_EQUILIBRIUM and (check.regrets <= result.eps).all():
        print(f"note: the result was computed with --eps {result.eps.max():g}, which it meets")
    return code


def _print_player(check: Verification, names: Names, p: int, size: int) -> None:
    print(
        f"{display.player_name(names, p)}: payoff {display.number(check.payoffs[p])}, "
        f"regret {display.regret(check.regrets[p])}, eps {display.regret(check.eps[p])}"
    )
    if (deviation := check.deviations[p]) is not None:
        lines = display.strategy_lines(deviation, display.variable_names(names, p, size))
        print("  better  " + "\n          ".join(lines))
