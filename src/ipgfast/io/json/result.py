"""Nash and correlated results in our own JSON."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, cast, get_args

import numpy as np

from ipgfast.documents import arrays, limits
from ipgfast.documents import tree as document
from ipgfast.documents.tree import Node
from ipgfast.io.files import FilePath, write_json
from ipgfast.io.json.shared import read_readings, readings_to_json
from ipgfast.io.text import check_decoded
from ipgfast.model.arrays import Table, Vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.outcome import Names, Round, Stats, Status
from ipgfast.model.result import Bounded, CorrelatedResult, Result
from ipgfast.model.strategy import MixedStrategy, as_distribution
from ipgfast.model.tolerances import FEASIBILITY

_SHARED_KEYS = (
    "format", "version", "concept", "status", "game", "payoffs", "regrets", "eps", "welfare",
    "notes", "stats", "players", "history", "shared", "defined",
)  # fmt: skip
_OWN_KEYS = {
    "nash": ("bound", "bounded", "shadow_prices", "strategies"),
    "correlated": ("probabilities", "profiles"),
}


def write_result(result: Result | CorrelatedResult, path: FilePath) -> None:
    write_json(path, result_to_json(result))


def result_to_json(result: Result | CorrelatedResult) -> str:
    """The text that ``result.write`` saves."""
    names, readings = result._names, result._readings
    stats = {f.name: _plain(getattr(result.stats, f.name)) for f in fields(Stats)}
    players = [
        {
            "name": names.players[p],
            "size": rows.shape[1],
            "variable_names": names.variables[p],
            "sample": [arrays.strategy_to_json(x) for x in rows],
        }
        for p, rows in enumerate(result.sample)
    ]
    # These stand among the statistics because version 1 passes over unknown ones.
    stats["attained"] = _plain(result._attained)
    if isinstance(result, CorrelatedResult):
        stats["bound"] = _plain(result.bound)
    members = {
        "concept": "nash" if isinstance(result, Result) else "correlated",
        "status": str(result.status),
        "game": names.game,
        "payoffs": arrays.vector_to_json(result.payoffs),
        "regrets": arrays.vector_to_json(result.regrets),
        "eps": arrays.vector_to_json(result.eps),
        "welfare": arrays.number_to_json(result.welfare),
        "notes": result.notes,
        **_profile_to_json(result),
        **({} if readings is None else readings_to_json(readings)),
        "stats": stats,
        "players": players,
        "history": {
            key: [_plain(getattr(entry, key)) for entry in result.history] for key in Round._fields
        },
    }
    return document.dumps(document.RESULT, members, 2 if _novelty(members) else 1)


def result_from_json(text: str, game: Game | None = None) -> Result | CorrelatedResult:
    check_decoded(text)
    root = document.parse(text, document.RESULT)
    concept = root["concept"].string()
    if concept not in _OWN_KEYS:
        root["concept"].expected("'nash' or 'correlated'")
    root.allow(_SHARED_KEYS + _OWN_KEYS[concept])
    if novelty := _novelty(root.members()):
        document.check_version(root, 2, novelty)
    names, sample = _read_players(root)
    if game is not None:
        _check_fit(sample, game)
    shared: dict[str, Any] = {
        "status": _read_status(root["status"]),
        **{
            key: arrays.read_vector(root[key], len(sample)) for key in ("payoffs", "regrets", "eps")
        },
        "sample": sample,
        "history": root.optional("history", _read_history) or (),
        "stats": root.optional("stats", _read_stats) or Stats(),
        "notes": root.optional("notes", Node.strings) or (),
        "game": game,
        "_names": names,
        "_kept": (readings := read_readings(root)),
        "_attained": root.optional("stats", Node.optional, "attained", Node.number),
    }
    if concept == "correlated":
        profiles = tuple(_read_profile(item, sample) for item in root["profiles"].items())
        probabilities = _read_probabilities(root["probabilities"], len(profiles))
        bound = root.optional("stats", Node.optional, "bound", Node.number)
        return CorrelatedResult(
            profiles=profiles, probabilities=probabilities, bound=bound, **shared
        )
    rows = len(readings.labels) if readings else 0
    return Result(
        strategies=_read_mixed_strategies(root["strategies"], sample),
        bound=root.optional("bound", Node.number),
        shadow_prices=root.optional("shadow_prices", arrays.read_vector, rows),
        _bounded=root.optional("bounded", _read_bounded) or "objective",
        **shared,
    )


def _novelty(members: dict[str, Any]) -> str | None:
    """Something among a file's members that version 1 cannot hold."""
    if members.get("status") == Status.LEAST_REGRET:
        return f"the status '{Status.LEAST_REGRET}'"
    keys = "bounded", "shadow_prices", "shared", "defined"
    return next((f"the key {key!r}" for key in keys if members.get(key) is not None), None)


def _profile_to_json(result: Result | CorrelatedResult) -> dict[str, Any]:
    """A strategy that is in the sample is written once, and referred to by its row there."""
    positions = [{x.tobytes(): i for i, x in enumerate(rows)} for rows in result.sample]

    def refer(p: int, x: Vector) -> Any:
        i = positions[p].get(x.tobytes())
        return arrays.strategy_to_json(x) if i is None else i

    if isinstance(result, CorrelatedResult):
        return {
            "probabilities": arrays.vector_to_json(result.probabilities),
            "profiles": [[refer(p, x) for p, x in enumerate(xs)] for xs in result.profiles],
        }
    strategies = [
        {
            "probabilities": arrays.vector_to_json(strategy.probabilities),
            "support": [refer(p, x) for x in strategy.support],
        }
        for p, strategy in enumerate(result.strategies)
    ]
    prices = result.shadow_prices if result._readings else None
    return {
        "bound": _plain(result.bound),
        "bounded": None if result._bounded == "objective" else result._bounded,
        "shadow_prices": None if prices is None else arrays.vector_to_json(prices),
        "strategies": strategies,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    if isinstance(value, float | np.floating):
        return arrays.number_to_json(float(value))
    return int(value) if isinstance(value, np.integer) else value


def _read_players(root: Node) -> tuple[Names, tuple[Table, ...]]:
    limits.check_limit(len(root["players"].entries()), limits.MAX_PLAYERS, "players")
    if not root["players"].entries():
        root["players"].fail("is empty")
    names, variables, sample = [], [], []
    for node in root["players"].items():
        node.allow(("name", "size", "variable_names", "sample"))
        size = node["size"].count(limits.MAX_ENTRIES)
        names.append(node.optional("name", Node.string))
        variables.append(node.optional("variable_names", Node.strings, size))
        sample.append(frozen(arrays.read_strategies(node["sample"], size)))
    return Names(root.optional("game", Node.string), tuple(names), tuple(variables)), tuple(sample)


def _check_fit(sample: tuple[Table, ...], game: Game) -> None:
    saved, given = [rows.shape[1] for rows in sample], [player.size for player in game.players]
    if saved != given:
        raise InvalidGameError(
            f"the result is of another game: its players have {saved} variables, "
            f"and the game's have {given}"
        )


def _read_status(node: Node) -> Status:
    if node.string() not in list(Status):
        node.expected(f"one of {', '.join(Status)}")
    return Status(node.value)


def _read_bounded(node: Node) -> Bounded:
    if node.string() not in get_args(Bounded):
        node.expected(f"one of {', '.join(map(repr, get_args(Bounded)))}")
    return cast(Bounded, node.value)


def _read_mixed_strategies(node: Node, sample: tuple[Table, ...]) -> tuple[MixedStrategy, ...]:
    if not node.entries():
        return ()
    strategies = []
    for item, rows in zip(node.items(len(sample)), sample, strict=True):
        item.allow(("probabilities", "support"))
        support = arrays.read_strategies(item["support"], rows.shape[1], rows)
        if not len(support):
            item["support"].fail("is empty")
        probabilities = _read_probabilities(item["probabilities"], len(support))
        strategies.append(MixedStrategy._trusted(support, probabilities))
    return tuple(strategies)


def _read_profile(node: Node, sample: tuple[Table, ...]) -> tuple[Vector, ...]:
    profile = []
    for item, rows in zip(node.items(len(sample)), sample, strict=True):
        if isinstance(item.value, dict):  # the other forms are spelt out, or shared with the sample
            node.budget.spend(rows.shape[1], item.path)
        profile.append(frozen(arrays.read_strategy(item, rows.shape[1], rows)))
    return tuple(profile)


def _read_probabilities(node: Node, size: int) -> Vector:
    """Ours come back bit for bit. Those that someone rounded are rescaled."""
    given = arrays.read_vector(node, size)
    if size == 0:
        return frozen(given)
    with node.blamed(), np.errstate(over="ignore"):
        checked = as_distribution(given, size)
    return frozen(given) if given.min() >= 0 and abs(given.sum() - 1) <= FEASIBILITY else checked


def _read_stats(node: Node) -> Stats:
    """Counters may come and go between releases, so unknown and absent ones are no fault."""
    by_type = {int: Node.count, float: Node.number, tuple: Node.counts}
    readers: dict[str, Any] = {field.name: by_type[type(field.default)] for field in fields(Stats)}
    readers["backends"] = Node.strings
    stats: dict[str, Any] = {key: node.optional(key, read) for key, read in readers.items()}
    return Stats(**{key: value for key, value in stats.items() if value is not None})


def _read_history(node: Node) -> tuple[Round, ...]:
    node.allow(Round._fields)
    iterations = node["iteration"].counts()
    rounds = len(iterations)
    seconds = arrays.read_vector(node["seconds"], rounds).tolist()
    samples = [item.counts() for item in node["sample_sizes"].items(rounds)]
    supports = [item.counts() for item in node["support_sizes"].items(rounds)]
    regrets = arrays.read_vector(node["regret"], rounds).tolist()
    return tuple(map(Round, iterations, seconds, samples, supports, regrets))
