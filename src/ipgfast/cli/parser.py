"""The arguments. An option that is not given is ``None``, so the library's default applies."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from typing import Any, Final, NoReturn

from ipgfast import __version__
from ipgfast.model.errors import InvalidGameError

# The library's own lists would load NumPy. A test keeps these the same.
METHODS: Final = ("auto", "sgm", "msgm", "direct", "potential", "half")
SEARCHES: Final = ("auto", "pns", "pns-python", "lemke")
BACKENDS: Final = ("auto", "highs", "gurobi", "scip")
FORMATS: Final = (
    "json", "npy", "knapsack", "kidney", "wmd", "csv", "nfg", "gam",
    "bimatrix", "zero-sum", "profiles",
)  # fmt: skip
STARTS: Final = ("alone", "social", "potential", "optimistic")

#: The library's function for each, and what it finds.
CONCEPTS: Final = {
    "nash": ("solve", "a Nash equilibrium, mixed if need be (the default)"),
    "correlated": ("solve_correlated", "a correlated equilibrium"),
    "pure": ("best_pure", "the best pure equilibrium, or the proof that there is none"),
    "nearest-pure": ("nearest_pure", "the pure profile whose largest regret is least"),
    "all-pure": ("pure_equilibria", "every pure equilibrium, best first"),
    "mixed": ("best_mixed", "the best Nash equilibrium, pure or mixed, with a bound"),
    "all": ("all_equilibria", "every extreme equilibrium, pure or mixed"),
    "several": ("mixed_equilibria", "distinct mixed equilibria from seeded starts, best first"),
    "social": ("social_optimum", "the social optimum"),
    "stability": ("price_of_stability", "the price of stability, over pure or --mixed equilibria"),
    "anarchy": ("price_of_anarchy", "the price of anarchy, over pure or --mixed equilibria"),
}
PLOTS: Final = ("strategies", "regret", "lot-sizing", "kidney", "network")

_FLAG: Final[dict[str, Any]] = {"action": "store_const", "const": True}

_FORMAT_HELP = (
    f"{', '.join(FORMATS[:-3])}; default: told from the content. "
    f"For a payoff table in CSV: {', '.join(FORMATS[-3:])}"
)

_EXIT_CODES = """exit codes:
  0  an equilibrium, or any other success
  1  the check failed, or there is no such equilibrium
  2  bad input
  3  a limit came first
  4  a solver is missing or failed
  130, 143  stopped by Ctrl-C, by SIGTERM"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a similar option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InvalidGameError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="ipgfast",
        description="Equilibria of integer programming games.\n\nexample:\n"
        "  ipgfast generate knapsack --players 2 --items 20 | ipgfast solve -",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"ipgfast {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose, add_arguments in (
        ("solve", "solve a game, or a batch of games", _solve),
        ("verify", "check a saved result by fresh best responses", _verify),
        ("generate", "write a random game", _generate),
        ("info", "describe a game", _info),
        ("plot", "draw a saved result", _plot),
    ):
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        command.add_argument(
            "-v", "--verbose", action="count", default=0, help="log each run; twice, each round"
        )
        add_arguments(command)
    arguments, rest = parser.parse_known_args(argv)
    # argparse takes no more files once an option has come between them.
    files = getattr(arguments, "files", None)
    if rest and (files is None or any(word.startswith("-") for word in rest)):
        commands.choices[arguments.command].error(f"unrecognised arguments: {' '.join(rest)}")
    if files is not None:
        files += rest
    return arguments


def _solve(parser: argparse.ArgumentParser) -> None:
    concepts = "\n".join(f"  {name:<14}{meaning}" for name, (_, meaning) in CONCEPTS.items())
    parser.epilog = f"concepts:\n{concepts}\n\n{_EXIT_CODES}"
    parser.usage = "%(prog)s [options] GAME [GAME ...]"
    add = parser.add_argument
    add("files", nargs="+", metavar="GAME", help="a file, a folder, or - for standard input")
    add("-o", "--output", metavar="FILE", help="save the result as JSON, or a batch as CSV")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")

    add = parser.add_argument_group("what to find").add_argument
    add("--concept", choices=CONCEPTS, default="nash", metavar="NAME", help="see below")
    add("--objective", type=_objective, metavar="GOAL", help="welfare, worst, none (any), or 2,1")
    add("--pure", **_FLAG, help="nash: any pure equilibrium, or the proof that there is none")
    add("--relative", **_FLAG, help="nearest-pure: regret as a share of the best payoff")
    add("--mixed", **_FLAG, help="stability, anarchy: over all equilibria, not just pure ones")
    add("--close-gap", **_FLAG, help="correlated: go on until the objective meets its bound")
    add("--count", **_whole(1), help="all, all-pure, several: at most this many")
    add("--exact", action="store_true", help="also print probabilities and payoffs as fractions")
    add("--report", action="store_true", help="kidney games: also print transplants and gains")

    add = parser.add_argument_group("how to find it").add_argument
    add("--method", choices=METHODS)
    add("--search", choices=SEARCHES, help="how a sampled game is solved")
    add("--start", help=f"{', '.join(STARTS)}, all (correlated), or a saved result to go on from")
    add("--max-iterations", **_whole(1), help="stop after this many rounds")
    add("--starts", **_whole(1), help="several: how many times to solve")
    add("--seed", **_whole(0))
    _add_responses(add)

    add = parser.add_argument_group("batches: several games, or a .csv output").add_argument
    add("--results", metavar="FOLDER", help="keep each game's whole result there")
    add("--workers", **_whole(1), help="local processes; default: one a core")
    add("--scheduler", metavar="ADDRESS", help="solve on the Dask cluster at this address")
    _add_reading(parser)


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXIT_CODES
    add = parser.add_argument
    add("game", metavar="GAME", help="a file, or - for standard input")
    add("result", metavar="RESULT", help="a file, or - for standard input")
    add("--exact", action="store_true", help="prove the regrets in fractions, trusting no solver")
    add("--json", action="store_true", help="print JSON")
    _add_responses(add)
    _add_reading(parser)


def _generate(parser: argparse.ArgumentParser) -> None:
    families = parser.add_subparsers(dest="family", metavar="FAMILY", required=True)

    def family(name: str, purpose: str, **sizes: int) -> Callable[..., Any]:
        add = families.add_parser(name, help=purpose, description=purpose).add_argument
        for size, default in sizes.items():
            add(f"--{size}", **_whole(1), default=default, help=f"default: {default}")
        add("--seed", **_whole(0), default=0, help="default: 0")
        add("-o", "--output", metavar="FILE", help="JSON or .nfg; default: standard output")
        add("--count", **_whole(1), help="a game a seed, into the folder --output")
        return add

    add = family("knapsack", "a knapsack game", players=2, items=20)
    add("--capacity", type=float, metavar="SHARE", help="a share of the sum of the weights")
    add("--copies", type=_copies, help="of each item: a number, a list such as 1,2,1, or random")
    add = family("lot-sizing", "a lot-sizing game", players=2, periods=10)
    add("--holding-cost", type=float, metavar="COST", help="default: 0")
    add("--capacity", type=_amount, metavar="UNITS", help="of each period's production")
    add = family("kidney", "a kidney exchange game", countries=2, pairs=20)
    add("--max-cycle", **_whole(2), help="default: 3")
    add("--cycle-limit", **_whole(0), help="refuse a pool with more cycles")
    add = family("critical-node", "a critical node game", nodes=25)
    for who in ("defender", "attacker"):
        add(f"--{who}-budget", type=_amount, metavar="SHARE", help="of the sum of the weights")
    for name, meaning in (
        ("delta", "what the defender keeps of a node that is attacked only"),
        ("eta", "what the defender keeps of one that is attacked and defended"),
        ("epsilon", "what the defender keeps of one that is defended only"),
        ("gamma", "what the attacker loses on one that both leave alone"),
    ):
        add(f"--{name}", type=float, metavar="SHARE", help=meaning)
    family("normal-form", "a payoff table", players=3, strategies=3)
    weights = {"type": _numbers, "metavar": "LIST", "help": "one a player, such as 0.6,0.2,0.2"}
    add = family("congestion", "a congestion game", players=3, resources=20)
    add("--subsets", **_whole(1), help="how many each player draws; default: 10")
    add("--degree", **_whole(0), help="of the delays; default: 1")
    add("--weights", **weights)
    add("--network", **_FLAG, help="paths through a grid whose arcs are the resources")
    add = family("network-formation", "a network formation game", players=3, nodes=50)
    add("--weights", **weights)


def _info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help="a file, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print JSON")
    _add_reading(parser)


def _plot(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] [GAME] RESULT"
    add = parser.add_argument
    add("files", nargs="+", metavar="[GAME] RESULT", help="only graphs need the game")
    add("--kind", choices=PLOTS, help="default: that of the game's family, or strategies")
    add("--player", help="the name or index of the one player to draw")
    add("-o", "--output", metavar="FILE", help="PNG, PDF, SVG, ...; default: beside the result")
    _add_reading(parser)


def _add_responses(add: Callable[..., Any]) -> None:
    add("--backend", choices=BACKENDS, help="what answers the best responses")
    add("--eps", type=_amount, help="the gain that a player may leave unused")
    add("--well-supported", **_FLAG, help="eps for each strategy played")
    add("--time-limit", type=_amount, metavar="SECONDS")
    add("--threads", **_whole(1))


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading a game").add_argument
    add("--format", choices=FORMATS, metavar="NAME", help=_FORMAT_HELP)
    add("--encoding", help="if it is neither UTF-8 nor UTF-16")
    add(
        "--copies",
        action=argparse.BooleanOptionalAction,
        help="knapsack text: whether a further last column is each item's copies",
    )
    add("--owners", help="graphs: how many (default: 2), a file, or a list such as A,A,B")
    add("--max-cycle", **_whole(2), help="graphs: the most pairs in a cycle")
    add("--first-pair", type=int, choices=(0, 1), help="graphs: where the numbering starts")
    add(
        "--unweighted",
        dest="weighted",
        action="store_const",
        const=False,
        help="graphs: count transplants",
    )
    add("--altruists", metavar="LIST", help="graphs: donors without a patient, such as 7,8")
    add("--cycle-limit", **_whole(0), help="graphs: refuse more cycles than this")


def _whole(least: int) -> dict[str, Any]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, at least {least}")
        return int(text)

    return {"type": convert, "metavar": "N"}


def _amount(text: str) -> float:
    try:
        if (value := float(text)) >= 0:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number, at least 0")


def _copies(text: str) -> str | int | list[int]:
    if text == "random":
        return text
    if not all(word.strip().isdecimal() for word in text.split(",")):
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers, nor random")
    return list(map(int, text.split(","))) if "," in text else int(text)


def _numbers(text: str) -> list[float]:
    return list(map(_amount, text.split(",")))


def _objective(text: str) -> str | list[float]:
    try:
        return [float(weight) for weight in text.split(",")]
    except ValueError:
        return text
