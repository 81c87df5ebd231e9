"""The answers of ``ipgfast solve`` that are not a single result."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from ipgfast.cli.concepts import Request
from ipgfast.cli.exits import Exit, code_of_status
from ipgfast.cli.files import given, to_json
from ipgfast.equilibria.mixed.multistart import CUT_SHORT
from ipgfast.games import kidney_report
from ipgfast.io.files import write_json
from ipgfast.io.json.result import result_to_json
from ipgfast.model import display
from ipgfast.model.game import Game
from ipgfast.model.outcome import Names
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.model.text import printable


def run(game: Game, request: Request, arguments: Namespace) -> Exit:
    if request.lists:
        return _list(request.answer(game), arguments)
    if request.concept == "several":
        return _several(game, request, arguments)
    facts, text = (_social if request.concept == "social" else _price)(game, request)
    print(to_json(facts) if arguments.json else text + "\n", end="")
    if arguments.output is not None:
        write_json(arguments.output, to_json(facts))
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


def _several(game: Game, request: Request, arguments: Namespace) -> Exit:
    try:
        results = request.answer(game)
    except KeyboardInterrupt as interrupt:
        _list(getattr(interrupt, "result", ()), arguments, is_cut_short=True)
        raise
    return _list(results, arguments, is_cut_short=not results or CUT_SHORT in results[0].notes)


def _list(results: Iterable[Result], arguments: Namespace, *, is_cut_short: bool = False) -> Exit:
    """Each result is saved and shown as it comes, so a run that is stopped keeps them."""
    code, found, interrupt = Exit.NOT_EQUILIBRIUM, 0, None
    documents = []
    try:
        for number, result in enumerate(islice(results, arguments.count), 1):
            code = code_of_status(result.status)
            found += code == Exit.OK
            if arguments.output is not None:
                path = Path(arguments.output)
                result.write(path.with_stem(f"{path.stem}-{number}"))
            if arguments.json:
                documents.append(result_to_json(result).rstrip())
            else:
                print(f"{number}. {result}\n", flush=True)
    except KeyboardInterrupt as signal:
        code, interrupt = Exit.LIMIT, signal
    code = Exit.LIMIT if is_cut_short else code
    tally = f"{found} {'equilibrium' if found == 1 else 'equilibria'}"
    tally += " before the list was cut short" * (code == Exit.LIMIT)
    print("[" + ",\n".join(documents) + "]" if arguments.json else tally)
    if interrupt is not None:
        raise interrupt
    return code


def _price(game: Game, request: Request) -> tuple[dict[str, Any], str]:
    price = request.answer(game)
    optimum, equilibrium = price.optimum, price.equilibrium
    is_cut_short = equilibrium.status == "equilibrium" and optimum.status != "optimal"
    status = str(optimum.status if is_cut_short else equilibrium.status)
    facts = {
        "status": status,
        "price": float(price),
        "social_optimum": optimum.welfare,
        "equilibrium_welfare": equilibrium.welfare,
    }
    text = (
        f"price of {request.concept}: {display.number(price)}\n"
        f"social optimum: welfare {display.number(optimum.welfare)} ({optimum.status})\n"
        f"{equilibrium}"
    )
    return facts, text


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
    lines += display.shared_lines(game, optimum.profile)
    return {key: getattr(optimum, key) for key in keys}, "\n".join(lines)
