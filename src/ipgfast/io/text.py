"""The one place that turns bytes into clean text, and text into numbers."""

from __future__ import annotations

import codecs
import math
import re
from dataclasses import dataclass

import numpy as np

from ipgfast.documents import limits
from ipgfast.model.arrays import Indices, Table
from ipgfast.model.errors import InvalidGameError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
#: What editors and old tools leave at the end of a file.
_PADDING = "\0\x1a"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with ``\\n`` line ends. A byte-order mark overrules ``encoding``.

    Bytes that are not UTF-8 do no harm in a comment, so they are kept, as lone surrogates. A
    reader calls `check_decoded` on the text that it uses.
    """
    _check_encoding(encoding)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked(data)
    try:
        text = data.decode(codec, "surrogateescape" if codec == "utf-8" else "strict")
    except UnicodeError as error:
        raise InvalidGameError(f"the file is not whole {codec} text: {error}") from None
    text = text.lstrip("\ufeff").rstrip(_PADDING)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InvalidGameError(f"line {line}: a NUL character, so this is not a text file")
    if not text or text.isspace():
        raise InvalidGameError("the file is empty")
    limits.check_limit(text.count("\n"), limits.MAX_LINES, "lines")
    return text


def is_decoded(text: str) -> bool:
    return not _UNDECODED.search(text)


def check_decoded(text: str, first_line: int = 1) -> None:
    """Refuse bytes whose meaning depends on a code page that nobody named."""
    found = None if text.isascii() else _UNDECODED.search(text)
    if found:
        line = first_line + text.count("\n", 0, found.start())
        raise InvalidGameError(
            f"line {line}: byte 0x{ord(found[0]) - 0xDC00:02X} is not UTF-8; save the file as "
            "UTF-8, or give its encoding, such as 'cp1252'"
        )


def as_number(word: str) -> float | None:
    """The finite number that a word spells, if any."""
    word = word.replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(word) and math.isfinite(value := float(word)):
        return value
    return None


def number(word: str, line: int) -> float:
    value = as_number(word)
    if value is None:
        check_decoded(word, line)
        hint = "; write decimals with a point, and no separators" if "," in word else ""
        raise InvalidGameError(f"line {line}: {word!r:.40} is not a finite number{hint}")
    return value


def count(word: str, line: int, what: str, limit: int) -> int:
    value = number(word, line)
    if value < 0 or not value.is_integer():
        raise InvalidGameError(f"line {line}: {what} must be a whole number, not {word:.40}")
    if value > limit:
        raise InvalidGameError(
            f"line {line}: {word:.40} {what} is more than the limit of {limit:,}"
        )
    return int(value)


@dataclass(frozen=True)
class Lines:
    """The lines that carry data, with their numbers in the file."""

    texts: list[str]
    numbers: Indices

    @classmethod
    def of(cls, text: str) -> Lines:
        """Leave out blank lines, and everything after a ``#``."""
        texts = [line.partition("#")[0].strip() for line in text.split("\n")]
        kept = np.fromiter(map(bool, texts), dtype=bool, count=len(texts))
        return cls(list(filter(None, texts)), np.flatnonzero(kept) + 1)

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, part: slice) -> Lines:
        return Lines(self.texts[part], self.numbers[part])

    def words(self, row: int, width: int, expected: str) -> list[str]:
        words = self.texts[row].split(maxsplit=width)
        if len(words) != width:
            raise InvalidGameError(
                f"line {self.numbers[row]}: expected {expected}, not {self.texts[row]!r:.60}"
            )
        return words

    def header(self, **most: int) -> list[int]:
        """The first line's number in the file, and then the counts on it, each within its limit."""
        if not self:
            raise InvalidGameError("the file has only comments")
        line = int(self.numbers[0])
        words = self.words(0, len(most), f"the numbers of {' and of '.join(most)}")
        return [line, *(count(w, line, key, most[key]) for w, key in zip(words, most, strict=True))]

    def check_length(self, promised: int, what: str, header: int) -> None:
        """Hold these lines to the count that line ``header`` gave."""
        promise = f"line {header} promises {promised} {what}"
        if len(self) > promised:
            raise InvalidGameError(f"line {self.numbers[promised]}: one line too many: {promise}")
        if len(self) < promised:
            end = f"at line {self.numbers[-1]}, with {len(self)}" if self else "with none"
            raise InvalidGameError(f"the file is truncated: {promise}, but it ends {end}")

    def table(self, width: int, expected: str) -> Table:
        """The lines as rows of ``width`` finite numbers."""
        if not self.texts:
            return np.empty((0, width))
        self.words(0, width, expected)
        try:
            table = np.loadtxt(self.texts, comments=None, ndmin=2)
            if table.shape == (len(self), width) and np.isfinite(table).all():
                return table
        except ValueError:
            pass
        # The slow way takes rarer spellings, and can say which line is at fault.
        rows = (self.words(row, width, expected) for row in range(len(self)))
        lines = self.numbers.tolist()
        values = (number(word, n) for words, n in zip(rows, lines, strict=True) for word in words)
        return np.fromiter(values, dtype=np.float64).reshape(-1, width)


def _check_encoding(encoding: object) -> None:
    try:
        if encoding is not None:
            "a".encode(encoding)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise InvalidGameError(f"unknown encoding {encoding!r}") from None


def _unmarked(data: bytes) -> str:
    """All our formats are mostly ASCII, so the wide encodings show by where their zeros fall."""
    head = data[:4096]
    zero = [2 * head[i::4].count(0) > len(head[i::4]) for i in range(4)]
    patterns = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get((zero[0], zero[1], zero[2], zero[3]), "utf-8")
