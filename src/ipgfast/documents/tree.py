"""Our JSON files as checked trees, in which every complaint names its key."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, Final, NoReturn, TypeVar

import numpy as np

from ipgfast.documents import limits
from ipgfast.model.errors import InvalidGameError

T = TypeVar("T")

#: The newest version that this release reads. A file is written in the oldest that can hold it.
VERSION: Final = 2
GAME: Final = "ipgfast-game"
RESULT: Final = "ipgfast-result"

#: Strict JSON has no words for these.
NON_FINITE: Final = {"inf": np.inf, "-inf": -np.inf, "nan": np.nan}

_OTHER_READER = {
    GAME: "this file holds a game, not a result",
    RESULT: "this file holds a result, not a game",
}
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_MAX_COUNT = 2**63 - 1
_KINDS = {dict: "an object", list: "a list", type(None): "null"}


class Node:
    """A value, and the path of keys that leads to it."""

    __slots__ = ("budget", "path", "value")

    def __init__(self, value: Any, path: str, budget: limits.Allowance) -> None:
        self.value, self.path, self.budget = value, path, budget

    def fail(self, complaint: str) -> NoReturn:
        raise InvalidGameError(f"{self.path or 'the top level'} {complaint}")

    def expected(self, what: str) -> NoReturn:
        found = _KINDS.get(type(self.value)) or f"{json.dumps(self.value):.40}"
        self.fail(f"must be {what}, not {found}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this key before the complaints of the model's own checks."""
        try:
            yield
        except InvalidGameError as error:
            raise InvalidGameError(f"{self.path}: {error}") from None

    def __getitem__(self, key: str) -> Node:
        child = self.get(key)
        if child is None:
            self.fail(f"lacks the key {key!r}")
        return child

    def get(self, key: str) -> Node | None:
        """An optional member. ``null`` is the same as leaving it out."""
        value = self.members().get(key)
        if value is None:
            return None
        return Node(value, f"{self.path}.{key}" if self.path else key, self.budget)

    def optional(self, key: str, read: Callable[..., T], *arguments: Any) -> T | None:
        """What ``read`` makes of that member and the arguments, if there is such a member."""
        child = self.get(key)
        return None if child is None else read(child, *arguments)

    def members(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            self.expected("an object")
        return self.value

    def allow(self, keys: Collection[str]) -> None:
        """Refuse other keys: a misspelt one would drop part of the game in silence."""
        for key in self.members():
            if key not in keys:
                self.fail(f"has the unknown key {key!r:.40}; it may have {', '.join(keys)}")

    def entries(self, length: int | None = None) -> list[Any]:
        if not isinstance(self.value, list):
            self.expected("a list")
        if length is not None and len(self.value) != length:
            self.fail(f"must have {length} entries, not {len(self.value)}")
        return self.value

    def items(self, length: int | None = None) -> Iterator[Node]:
        for i, value in enumerate(self.entries(length)):
            yield Node(value, f"{self.path}[{i}]", self.budget)

    def string(self) -> str:
        if not isinstance(self.value, str):
            self.expected("a string")
        return self.value

    def strings(self, length: int | None = None) -> tuple[str, ...]:
        return tuple(item.string() for item in self.items(length))

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.expected("true or false")
        return self.value

    def number(self) -> float:
        if isinstance(self.value, str) and self.value in NON_FINITE:
            return NON_FINITE[self.value]
        if type(self.value) not in (int, float):
            self.expected("a number")
        try:
            return float(self.value)
        except OverflowError:
            self.fail("is too large a number")

    def count(self, most: int = _MAX_COUNT) -> int:
        value = self.value
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if type(value) is not int or not 0 <= value <= most:
            limited = most < _MAX_COUNT or (type(value) is int and value > most)
            self.expected(f"a whole number from 0 to {most:,}" if limited else "a count")
        return value

    def counts(self, length: int | None = None) -> tuple[int, ...]:
        return tuple(item.count() for item in self.items(length))


def parse(text: str, format: str) -> Node:
    """The top level of a file of the given format, in a version that this release knows."""
    _check_size(text)
    try:
        root = Node(json.loads(text, object_pairs_hook=_without_repeats), "", limits.Allowance())
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is truncated" if cut else f"invalid JSON: {error.msg}"
        raise InvalidGameError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InvalidGameError:
        raise
    except ValueError:
        raise InvalidGameError("a number has thousands of digits") from None
    found = root["format"].string()
    if found != format:
        raise InvalidGameError(_OTHER_READER.get(found, f"format is {found!r:.40}, not {format!r}"))
    version = root["version"].count()
    if not 1 <= version <= VERSION:
        advice = ": upgrade ipgfast" if version else ""
        raise InvalidGameError(
            f"the file has format version {version}, and this release reads versions 1 to "
            f"{VERSION}{advice}"
        )
    return root


def check_version(root: Node, needed: int, why: str) -> None:
    """Refuse a file that claims a version in which its content does not exist."""
    if root["version"].count() < needed:
        root["version"].expected(f"{needed} in a file with {why}")


def dumps(format: str, members: dict[str, Any], version: int = 1) -> str:
    """Strict JSON in plain ASCII, with a line a key."""
    return _layout({"format": format, "version": version, **members}, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(k)}: {_layout(v, inner)}" for k, v in value.items() if v is not None]
        start, end = "{}"
    elif isinstance(value, list) and dict in map(type, value):
        lines = [_layout(entry, inner) for entry in value]
        start, end = "[]"
    else:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    if not lines:
        return start + end
    return f"{start}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{end}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InvalidGameError(f"the key {key!r:.40} appears twice in one object")
        members[key] = value
    return members


def _check_size(text: str) -> None:
    """Measure the tree before the parser builds it."""
    limits.check_limit(text.count(","), limits.MAX_ENTRIES, "values")
    data = text.encode("ascii", "ignore").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    limits.check_limit(len(marks) // 2, limits.MAX_LINES, "lists, objects and strings")
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = (2 * opens.view(np.int8) - 1).cumsum(dtype=np.int32).max(initial=0)
    limits.check_limit(int(depth), limits.MAX_DEPTH, "levels of nesting")
