"""A batch's CSV file, which is also its memory of what is done.

A row is one line, appended in one write and synced. So whenever the process is killed, the file
holds whole rows and at most a torn last line, which the next run drops.
"""

from __future__ import annotations

import csv
import io
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Final, TypeAlias

from ipgfast.io.files import write_atomically
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.text import printable

COLUMNS: Final = (
    "file", "status", "welfare", "regret", "pure", "iterations", "seconds", "payoffs",
    "result", "error", "options", "limits", "checksum", "job", "bound", "equilibria",
)  # fmt: skip
#: The first release wrote only these. Its files get the others, empty, when a batch goes on.
_FIRST_COLUMNS: Final = COLUMNS[:14]

Row: TypeAlias = Mapping[str, object]

#: A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


class Journal:
    """The open file. Earlier rows for which ``keep`` is false are dropped, to be done again."""

    def __init__(self, path: Path, keep: Callable[[Mapping[str, str]], bool]) -> None:
        self._path = path
        self._lock: int | None = None
        try:
            while self._tidy(keep):
                pass  # that replaced the file, so the new one has to be locked in its turn
        except BaseException:
            self.close()
            raise

    def append(self, row: Row) -> None:
        with self._path.open("ab") as file:
            file.write(row_line(row).encode())
            file.flush()
            os.fsync(file.fileno())

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _tidy(self, keep: Callable[[Mapping[str, str]], bool]) -> bool:
        """Lock the file and read its rows. Returns whether it had to be written again."""
        self._acquire()
        content = self._path.read_bytes()
        lines = _parse(content, self._path)
        kept = [(line, row) for line, row in lines if keep(row)]
        self.rows = [row for _, row in kept]
        tidy = (header_line() + "".join(line for line, _ in kept)).encode()
        if tidy != content:
            write_atomically(self._path, tidy)
        return tidy != content

    def _acquire(self) -> None:
        """Two batches on one file would double its rows. The lock goes when its process does."""
        self.close()
        self._path.open("ab").close()
        if sys.platform == "win32":
            return
        import fcntl

        self._lock = os.open(self._path, os.O_RDWR)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_ours = False
        except OSError:  # some network file systems have no locks
            is_ours = True
        else:
            is_ours = os.path.samestat(os.fstat(self._lock), self._path.stat())
        if not is_ours:
            raise InvalidGameError(f"{self._path}: another batch is writing to this file")


def header_line() -> str:
    return _line(COLUMNS)


def row_line(row: Row) -> str:
    return _line(_cell(row.get(column)) for column in COLUMNS)


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _line(cells: Iterable[object]) -> str:
    """Text is always quoted, so it stays one cell in a spreadsheet that splits at semicolons."""
    return ",".join(map(_quoted, cells)) + "\n"


def _quoted(cell: object) -> str:
    text = "" if cell is None else str(cell)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;" ') else text


def _parse(content: bytes, path: Path) -> list[tuple[str, dict[str, str]]]:
    """Each whole row, as its line and as its cells."""
    whole, _, torn = content.rpartition(b"\n")
    if not whole and header_line().encode().startswith(torn):
        return []
    lines = whole.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").split("\n")
    if (columns := tuple(_cells(lines[0]))) not in (COLUMNS, _FIRST_COLUMNS):
        raise InvalidGameError(f"{path} exists and is not the CSV of a batch: choose another file")
    rows, added = [], len(COLUMNS) - len(columns)
    for number, line in enumerate(lines[1:], 2):
        if len(cells := _cells(line)) == len(columns):
            row = dict(zip(COLUMNS, cells + [""] * added, strict=True))
            rows.append((line + "," * added + "\n", row))
        elif line.strip():
            raise InvalidGameError(
                f"{path}, line {number}: a row has {len(columns)} cells; mend or delete this one"
            )
    return rows


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader(io.StringIO(line)), [])
    except csv.Error:
        return []
