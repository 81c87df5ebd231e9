"""GameTracer's .gam: the number of players, their numbers of strategies, and each one's payoffs."""

from __future__ import annotations

import math
import re

from ipgfast.documents import limits
from ipgfast.games import normal_form
from ipgfast.io.tables.payoffs import read_run
from ipgfast.io.text import count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game


def read_gam(text: str, name: str) -> Game:
    text = re.sub("#.*", "", text)
    words, line, end = re.finditer(r"\S+", text), 1, 0

    def next_count(what: str, most: int) -> int:
        nonlocal line, end
        if (word := next(words, None)) is None:
            raise InvalidGameError(f"the file is truncated: it lacks a number of {what}")
        line, end = line + text.count("\n", end, word.start()), word.end()
        if not (found := count(word[0], line, what, most)):
            raise InvalidGameError(f"line {line}: the number of {what} must be at least 1")
        return found

    players = next_count("players", limits.MAX_AXES)
    shape = [next_count("strategies", limits.MAX_ENTRIES) for _ in range(players)]
    limits.check_table(shape)
    values = read_run(text[end:], line, players * math.prod(shape), "payoffs")
    rows = values.reshape(players, -1)
    return normal_form([row.reshape(shape, order="F") for row in rows], name=name)
