"""``ipgfast verify``."""

from __future__ import annotations

from argparse import Namespace

from ipgfast.cli.exits import Exit
from ipgfast.cli.files import given, load_game, load_result, reading_options, to_json
from ipgfast.equilibria.verify import verify
from ipgfast.model import display
from ipgfast.model.exact import brief
from ipgfast.model.game import Game
from ipgfast.model.outcome import Names
from ipgfast.model.result import CorrelatedResult, ExactVerification, Result, Verification
from ipgfast.model.text import printable

_OPTIONS = ("eps", "backend", "time_limit", "threads", "well_supported", "exact")
_VERDICTS = {
    Exit.OK: "equilibrium: no player gains more than eps",
    Exit.NOT_EQUILIBRIUM: "not an equilibrium",
    Exit.LIMIT: "undecided: time ran out",
}


def run(arguments: Namespace) -> Exit:
    game = load_game(arguments.game, reading_options(arguments))
    result = load_result(arguments.result, game)
    try:
        check = verify(game, result, **given(arguments, _OPTIONS))
    except KeyboardInterrupt as interrupt:
        if isinstance(so_far := getattr(interrupt, "result", None), Verification):
            _report(game, result, so_far, arguments.json)
        raise
    return _report(game, result, check, arguments.json)


def _report(
    game: Game, result: Result | CorrelatedResult, check: Verification, as_json: bool
) -> Exit:
    code = Exit.LIMIT if all(x is None for x in check.deviations) else Exit.NOT_EQUILIBRIUM
    if check.is_equilibrium:
        code = Exit.OK
    if as_json:
        facts = {"is_equilibrium": check.is_equilibrium}
        if isinstance(check, ExactVerification):
            facts["is_finished"] = check.is_finished
        print(to_json(facts | vars(check)), end="")
        return code
    print(check.verdict if isinstance(check, ExactVerification) else _VERDICTS[code])
    for p, player in enumerate(game.players):
        _print_player(check, Names.of(game), p, player.size)
    for note in check.notes:
        print(f"note: {printable(note)}")
    if code == Exit.NOT_EQUILIBRIUM and (check.regrets <= result.eps).all():
        print(f"note: the result was computed with --eps {result.eps.max():g}, which it meets")
    return code


def _print_player(check: Verification, names: Names, p: int, size: int) -> None:
    if isinstance(check, ExactVerification):
        payoff, regret, eps = (brief(own[p]) for own in (check.payoffs, check.regrets, check.eps))
        if check.least_regrets[p] < check.regrets[p]:
            regret = f"from {brief(check.least_regrets[p])} to {regret}"
    else:
        payoff = display.number(check.payoffs[p])
        regret, eps = display.regret(check.regrets[p]), display.regret(check.eps[p])
    print(f"{display.player_name(names, p)}: payoff {payoff}, regret {regret}, eps {eps}")
    if (deviation := check.deviations[p]) is not None:
        variables = display.variable_names(names, p, size)
        lines = display.strategy_lines(deviation.astype(float), variables)
        print("  better  " + "\n          ".join(lines))
