"""Reads Gambit's .nfg, in which the first player's strategy changes fastest."""

from __future__ import annotations

import math
import re
from typing import NoReturn

import numpy as np

from ipgfast.documents import limits
from ipgfast.games._finite import table_game
from ipgfast.games._names import distinct
from ipgfast.io.tables.payoffs import payoff, read_run
from ipgfast.io.text import check_decoded, count
from ipgfast.model.arrays import Table
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.text import counted

#: Space and comments, and then a quoted text, a mark, a word, or the end.
_TOKEN = re.compile(r'(?:\s|#[^\n]*)*+("(?:[^"\\]|\\.)*+"|[{},"]|[^\s{},"#]+|\Z)', re.S)


class _Tokens:
    """``word`` is the next token, which is empty at the end, and ``line`` is where it begins."""

    def __init__(self, text: str) -> None:
        self._text, self._start, self._end, self.line, self.word = text, 0, 0, 1, ""
        self.take()

    def take(self) -> str:
        taken, found = self.word, _TOKEN.match(self._text, self._end)
        assert found is not None
        self.line += self._text.count("\n", self._start, found.start(1))
        self.word, (self._start, self._end) = found[1], found.span(1)
        if self.word == '"':
            raise InvalidGameError(f"line {self.line}: a quotation mark is never closed")
        return taken

    def fail(self, expected: str) -> NoReturn:
        if not self.word:
            raise InvalidGameError(f"the file is truncated: line {self.line} lacks {expected}")
        raise InvalidGameError(f"line {self.line}: expected {expected}, not {self.word!r:.40}")

    def skip(self, expected: str, *words: str) -> None:
        if self.word not in words:
            self.fail(expected)
        self.take()

    @property
    def is_text(self) -> bool:
        return self.word.startswith('"')

    @property
    def is_word(self) -> bool:
        return self.word[:1] not in '{},"'

    def text(self, expected: str) -> str:
        if not self.is_text:
            self.fail(f"{expected} in quotation marks")
        check_decoded(self.word, self.line)
        return re.sub(r'\\(["\\])', r"\1", self.take()[1:-1])

    def texts(self, what: str) -> list[str]:
        self.skip(f"'{{' before {what}", "{")
        found = [self.text(what)]
        while self.is_text:
            found.append(self.text(what))
            limits.check_limit(len(found), limits.MAX_LINES, what)
        self.skip(f"'}}' after {what}", "}")
        return found

    def rest(self) -> str:
        return re.sub("#.*", "", self._text[self._start :])


def read_nfg(text: str, name: str) -> Game:
    """The title's first line names the game, and ``name`` does if that is empty."""
    tokens = _Tokens(text)
    tokens.skip("NFG, with which Gambit's format begins", "NFG")
    tokens.skip("the version 1", "1")
    tokens.skip("R or D", "R", "D")
    title = tokens.text("the title").strip().partition("\n")[0].strip()
    players = tokens.texts("the players' names")
    limits.check_limit(len(players), limits.MAX_AXES, "players of a table")
    shape, labels = _strategies(tokens, len(players))
    limits.check_table(shape)
    if tokens.is_text:
        tokens.take()  # the comment
    if tokens.word == "{":
        rows = _by_outcome(tokens, len(players), math.prod(shape))
    else:
        values = read_run(tokens.rest(), tokens.line, len(players) * math.prod(shape), "payoffs")
        rows = values.reshape(-1, len(players))
    tables = [column.reshape(shape, order="F") for column in rows.T]
    names = [own if given else None for given, own in zip(players, distinct(players), strict=True)]
    return table_game(tables, names, labels, title or name)


def _strategies(tokens: _Tokens, players: int) -> tuple[list[int], list[list[str] | None]]:
    """How many each player has, and their names. An empty one becomes its number, from 1."""
    tokens.skip("'{' before the strategies", "{")
    shape, labels = [], list[list[str] | None]()
    for p in range(1, players + 1):
        if tokens.word == "{":
            names = tokens.texts(f"the strategies of player {p}")
            shape.append(len(names))
            numbered = distinct(own or i for i, own in enumerate(names, 1))
            labels.append(numbered if any(names) else None)
        elif tokens.is_word and (
            size := count(tokens.word, tokens.line, "strategies", limits.MAX_ENTRIES)
        ):
            shape.append(size)
            labels.append(None)
            tokens.take()
        else:
            tokens.fail(f"the strategies of player {p}")
    tokens.skip(f"'}}' after the strategies of {counted(players, 'player')}", "}")
    return shape, labels


def _by_outcome(tokens: _Tokens, players: int, profiles: int) -> Table:
    """The payoffs, with a row a profile. Outcomes count from 1, and 0 pays nothing."""
    tokens.take()
    values = [0.0] * players
    while tokens.word == "{":
        tokens.take()
        if tokens.is_text:
            tokens.take()  # its name
        for _ in range(players):
            if not tokens.is_word:
                tokens.fail(f"a payoff for each of {counted(players, 'player')}")
            values.append(payoff(tokens.word, tokens.line))
            tokens.take()
            if tokens.word == ",":
                tokens.take()
        tokens.skip(f"'}}' after {counted(players, 'payoff')}", "}")
        limits.check_limit(len(values), limits.MAX_LINES, "payoffs of outcomes")
    tokens.skip("'}' after the outcomes", "}")
    outcomes = np.reshape(values, (-1, players))
    chosen = read_run(tokens.rest(), tokens.line, profiles, "outcomes' numbers")
    if (is_bad := (chosen < 0) | (chosen >= len(outcomes)) | (chosen % 1 != 0)).any():
        i = int(is_bad.argmax())
        raise InvalidGameError(
            f"the list from line {tokens.line} on gives profile {i + 1} the outcome {chosen[i]:g}, "
            f"but the file has {counted(len(outcomes) - 1, 'outcome')}"
        )
    return outcomes[chosen.astype(np.intp)]
