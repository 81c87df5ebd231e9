"""Results as text, HTML and records."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ipgfast.model.arrays import Table, Vector
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Names, Outcome
from ipgfast.model.shared.readings import Readings
from ipgfast.model.strategy import Rows, in_blocks
from ipgfast.model.text import counted, printable

# A summary stays about a screen long, however large the game. `rows` has everything.
_MOST_PLAYERS = 10
_MOST_CHOICES = 6
_MOST_LINES = 3
_WIDTH = 68

_MEANINGS = {
    "time_limit": "time ran out",
    "iteration_limit": "the last round allowed has ended",
    "stopped": "the run was stopped",
    "no_pure_equilibrium": "it is proved that there is none",
    "least_regret": "there is no pure equilibrium, and no pure profile is nearer to one",
    "half_approximate": "a half-approximate profile, with a regret above eps",
    "precision_limit": "rounding keeps a regret above eps",
}


class _Section(NamedTuple):
    """A player, or what the players share: a heading above lines that each have a label."""

    heading: str
    lines: list[tuple[str, str]]


def summary(result: Outcome) -> str:
    lines = [_headline(result), _totals(result), *_as_text(_sections(result))]
    lines += [f"note: {printable(note)}" for note in result.notes]
    return "\n".join(lines)


def html(result: Outcome) -> str:
    def cell(tag: str, text: str, span: int = 1) -> str:
        return f'<{tag} colspan="{span}" style="text-align:left">{escape(text)}</{tag}>'

    table = [cell("th", _headline(result), 2), cell("td", _totals(result), 2)]
    for section in _sections(result):
        table.append(cell("th", section.heading, 2))
        table += [cell("td", label) + cell("td", text) for label, text in section.lines]
    table += [cell("td", f"note: {printable(note)}", 2) for note in result.notes]
    body = "\n".join(f"<tr>{row}</tr>" for row in table)
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">\n{body}\n</table>'


def rows(result: Outcome) -> list[dict[str, Any]]:
    """A record for each variable of each pure strategy that is played or recommended."""
    names = result._names
    records = []
    for p, (support, probabilities) in enumerate(result._marginals()):
        player = p if names.players[p] is None else names.players[p]
        kind = "strategy" if hasattr(result, "strategies") else "profile"
        variables = variable_names(names, p, support.shape[1])
        for index, chance in enumerate(probabilities.tolist()):
            shared = {"player": player, kind: index, "probability": chance}
            entries: list[Any] = list(zip(variables, support[index].tolist(), strict=True))
            # A player with no variables still has a strategy, and so a record.
            records += [{**shared, "variable": v, "value": a} for v, a in entries or [(None, None)]]
    return records


def player_name(names: Names, p: int) -> str:
    name = names.players[p]
    return f"player {p}" if name is None else printable(name)


def variable_names(names: Names, p: int, size: int) -> Sequence[str]:
    return names.variables[p] or [f"x{i}" for i in range(size)]


def number(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value + 0.0:.7g}"


def regret(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value + 0.0:.3g}"


def strategy_lines(
    x: Vector, variables: Sequence[str], most: int = _MOST_LINES, *, flags: bool | None = None
) -> list[str]:
    """The variables that are not zero, as far as ``most`` lines go. Flags go by name alone."""
    flags = _are_flags(x) if flags is None else flags
    chosen = np.flatnonzero(x).tolist()
    entries = (printable(variables[i]) + ("" if flags else f"={number(x[i])}") for i in chosen)
    return _packed(entries, len(chosen), most) if chosen else ["all zero"]


def shared_lines(game: Game, profile: Sequence[Vector]) -> list[str]:
    """What a summary says of the shared rows and the defined variables, for a bare profile."""
    structure = structure_of(game)
    if not profile:
        return []
    sure = {p: (x[None], np.ones(1)) for p, x in enumerate(profile)}
    readings = Readings.of(structure.shared, structure.defined, np.concatenate(profile), sure)
    return _as_text(_common(readings, None, is_pure=True))


def _packed(entries: Iterable[str], total: int, most: int = _MOST_LINES) -> list[str]:
    lines = [""]
    for count, entry in enumerate(entries):
        if count == 0:
            lines[-1] = entry
        elif len(lines[-1]) + len(entry) <= _WIDTH:
            lines[-1] += f", {entry}"
        elif len(lines) < most:
            lines[-1:] = [f"{lines[-1]},", entry]
        else:
            lines[-1] += f" and {total - count} more"
            break
    return lines


def _as_text(sections: Iterable[_Section]) -> list[str]:
    lines = []
    for section in sections:
        lines.append(section.heading)
        width = max([len(label) for label, _ in section.lines], default=0)
        lines += [f"  {label:<{width}}  {text}" for label, text in section.lines]
    return lines


def _are_flags(values: Vector | Table) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def _headline(result: Outcome) -> str:
    status = str(result.status)
    if status != "equilibrium":
        meaning = _MEANINGS.get(status, "the run ended")
        if status in ("time_limit", "iteration_limit", "stopped"):
            meaning += (
                "; this is the best so far" if result._marginals() else " with no profile to show"
            )
    elif hasattr(result, "is_pure"):
        meaning = f"a {'pure' if result.is_pure else 'mixed'} Nash equilibrium"
        if (readings := result._readings) is not None and readings.labels:
            meaning = meaning.replace("Nash", "generalized Nash")
    else:
        meaning = (
            f"a correlated equilibrium on {counted(len(result._marginals()[0][1]), 'profile')}"
        )
    return f"{status}: {meaning}"


def _totals(result: Outcome) -> str:
    parts = [] if result._names.game is None else [f"game {printable(result._names.game)}"]
    if not math.isnan(result.welfare):
        parts.append(f"welfare {number(result.welfare)}")
    return ", ".join([*parts, *_standing(result), counted(result.stats.iterations, "round")])


def _standing(result: Outcome) -> Iterator[str]:
    """How a search for the best stands: what it has, its bound, and the gap."""
    bound, attained = getattr(result, "bound", None), getattr(result, "_attained", None)
    if attained is not None:
        if (bounded := getattr(result, "_bounded", "objective")) != "objective":
            yield f"largest {bounded} {number(attained)}"
        elif number(attained) != number(result.welfare):
            yield f"objective {number(attained)}"
    if bound is not None and math.isfinite(bound):
        yield f"bound {number(bound)}"
        if attained is not None and math.isfinite(attained):
            yield f"gap {number(abs(bound - attained))}"


def _sections(result: Outcome) -> Iterator[_Section]:
    played = result._marginals()
    is_nash = hasattr(result, "strategies")
    for p, (support, probabilities) in enumerate(played[:_MOST_PLAYERS]):
        heading = (
            f"{player_name(result._names, p)}: payoff {number(result.payoffs[p])}, "
            f"regret {regret(result.regrets[p])}"
        )
        variables = variable_names(result._names, p, support.shape[1])
        yield _Section(heading, _choices(support, probabilities, variables, numbered=not is_nash))
    if len(played) > _MOST_PLAYERS:
        yield _Section(f"... and {counted(len(played) - _MOST_PLAYERS, 'more player')}", [])
    if (readings := result._readings) is not None:
        is_pure = all(np.count_nonzero(probabilities) == 1 for _, probabilities in played)
        yield from _common(readings, getattr(result, "shadow_prices", None), is_pure=is_pure)


def _common(readings: Readings, prices: Vector | None, *, is_pure: bool) -> Iterator[_Section]:
    def listed(label: str, pairs: Sequence[tuple[str, float]]) -> list[tuple[str, str]]:
        entries = (f"{printable(name)}={number(value)}" for name, value in pairs)
        return list(zip_longest([label], _packed(entries, len(pairs)), fillvalue=""))

    labels, activities, tight, defined = readings
    if labels:
        lines = listed("tight", [(labels[i], activities[i]) for i in tight]) if tight else []
        if prices is not None and prices.any():
            lines += listed("shadow prices", [(labels[i], prices[i]) for i in prices.nonzero()[0]])
        yield _Section(f"shared rows: {len(tight)} of {len(labels)} tight", lines)
    if defined:
        label = "values" if is_pure else "expected"
        yield _Section("defined variables", listed(label, list(defined.items())))


def _choices(
    support: Table | Rows, probabilities: Vector, variables: Sequence[str], *, numbered: bool
) -> list[tuple[str, str]]:
    """What every strategy shares, then what the likeliest ones add to it."""
    order = [i for i in np.argsort(-probabilities, kind="stable").tolist() if probabilities[i] > 0]
    first, end = support[order[0]], 0
    flags, fixed = True, np.ones(len(first), dtype=bool)
    for block in in_blocks(support):
        played = block[probabilities[end : (end := end + len(block))] > 0]
        flags &= _are_flags(played)
        fixed &= (played == first).all(axis=0)
    lines: list[tuple[str, str]] = []
    if fixed.all() or first[fixed].any():
        shared = strategy_lines(first * fixed, variables, flags=flags)
        lines += zip_longest(["always"], shared, fillvalue="")
    if fixed.all():
        return lines
    nothing = "nothing more" if lines else "all zero"
    for i in order[:_MOST_CHOICES]:
        rest = support[i] * ~fixed
        label = f"profile {i}: " * numbered + _probability(probabilities[i])
        (text,) = strategy_lines(rest, variables, 1, flags=flags) if rest.any() else [nothing]
        lines.append((label, text))
    if hidden := order[_MOST_CHOICES:]:
        others = f"... {len(hidden)} more {'profiles' if numbered else 'strategies'}"
        lines.append((_probability(probabilities[hidden].sum()), others))
    return lines


def _probability(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-4 else f"{value:.0e}"
