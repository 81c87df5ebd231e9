"""The answers of ``ipgfast solve`` that are not a single result."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ipgfast.cli.concepts import Request
from ipgfast.cli.exits import Exit, code_of_status
from ipgfast.cli.files import given, to_json
from ipgfast.games import kidney_report
from ipgfast.io.files import write_atomically
from ipgfast.model import display
from ipgfast.model.game import Game
from ipgfast.model.result import CorrelatedResult, Names, Result
from ipgfast.model.text import printable


def run(game: Game, request: Request, arguments: Namespace) -> Exit:
    facts, text = _social(game, request)
    print(to_json(facts) if arguments.json else text + "\n", end="")
    if arguments.output is not None:
        write_atomically(arguments.output, to_json(facts))
    return code_of_status(facts["status"])


def exact_text(result: Result) -> str:
    exact = result.exact()
    lines = ["in fractions:"]
    for p, (payoff, chances) in enumerate(zip(exact.payoffs, exact.probabilities, strict=True)):
        listed = ", ".join(map(str, sorted(chances, reverse=True)))
        name = display.player_name(result._names, p)
        lines.append(f"  {name}: payoff {payoff}, probabilities {listed}")
    return "\n".join(lines)


def kidney_text(result: Result | CorrelatedResult, arguments: Namespace) -> str:
    report = kidney_report(result, **given(arguments, ("backend", "time_limit")))
    cycles = [
        f"  {chance:.4f}  {' > '.join(map(str, cycle))}"
        for cycle, chance in zip(report.cycles, report.probabilities, strict=True)
    ]
    return "\n".join(map(printable, ["", *str(report).split("\n"), "cycles:", *cycles]))


def _social(game: Game, request: Request) -> tuple[dict[str, Any], str]:
    optimum, names = request.answer(game), Names.of(game)
    keys = "status", "welfare", "payoffs", "profile"
    what = "the social optimum" if optimum.status == "optimal" else "the best so far"
    lines = [f"{optimum.status}: {what} has welfare {display.number(optimum.welfare)}"]
    for p, x in enumerate(optimum.profile):
        lines.append(
            f"{display.player_name(names, p)}: payoff {display.number(optimum.payoffs[p])}"
        )
        variables = display.variable_names(names, p, len(x))
        lines += [f"  {line}" for line in display.strategy_lines(x, variables)]
    return {key: getattr(optimum, key) for key in keys}, "\n".join(lines)
