"""The games of a batch, and what its CSV says about each."""

from __future__ import annotations

import hashlib
import math
import os
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ipgfast.cli.concepts import Request
from ipgfast.cli.exits import Exit, code_of_status
from ipgfast.cli.files import STDIN, given, reading_options
from ipgfast.cli.journal import COLUMNS, Row
from ipgfast.io.files import split_name
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.outcome import Status
from ipgfast.model.result import CorrelatedResult, Result

#: These decide only whether a run ends in time, so they are no part of what a job is.
_LIMITS = ("time_limit", "max_iterations")
#: These change no answer.
_NEUTRAL = ("threads", "progress", "cycle_limit")
_DIGITS = 16


class Listing(NamedTuple):
    """The equilibria that were listed for a game, and how long the whole list took."""

    results: list[Result]
    seconds: float
    is_best_first: bool

    @property
    def best(self) -> Result:
        found = [own for own in self.results if own.strategies and not self.is_best_first]
        return max(found, key=lambda own: own.welfare, default=self.results[0])

    @property
    def status(self) -> Status:
        return self.results[-1].status if self.results else Status.NO_PURE_EQUILIBRIUM

    def write(self, folder: Path) -> None:
        """The results go in files 1.json, 2.json and so on, in place of an earlier run's."""
        folder.mkdir(exist_ok=True)
        for earlier in folder.glob("*.json"):
            if earlier.stem.isdecimal():
                earlier.unlink()
        for number, result in enumerate(self.results, 1):
            result.write(folder / f"{number}.json")


@dataclass(frozen=True)
class Job:
    """One file with one set of options."""

    file: str
    key: str
    options: str
    limits: str
    checksum: str
    result_path: Path | None

    def is_done(self, row: Mapping[str, str]) -> bool:
        """Whether running the job again could not improve on its row."""
        is_cut_short = code_of_status(row["status"]) == Exit.LIMIT
        return (
            row["status"] != "error"
            and not (is_cut_short and row["limits"] != self.limits)
            and self.checksum in (row["checksum"], "")  # a file that is gone keeps its row
            and (self.result_path is None or self.result_path.exists())
        )

    def result_row(self, answer: Result | CorrelatedResult | Listing) -> Row:
        """The row of a list describes its best result."""
        if isinstance(answer, Listing):
            cells = _cells(answer.best) if answer.results else {}
            cells |= {
                "iterations": answer.results[-1].stats.iterations if answer.results else None,
                "seconds": round(answer.seconds, 6),
                "equilibria": sum(own.status == Status.EQUILIBRIUM for own in answer.results),
            }
        else:
            cells = _cells(answer)
        path = None if self.result_path is None else str(self.result_path)
        return self._row(status=str(answer.status), result=path, **cells)

    def failure_row(self, cause: str) -> Row:
        return self._row(status="error", error=cause)

    def _row(self, **cells: object) -> Row:
        own = {"file": self.file, "options": self.options, "limits": self.limits}
        return dict.fromkeys(COLUMNS) | own | {"checksum": self.checksum, "job": self.key} | cells


def list_jobs(arguments: Namespace, request: Request) -> dict[str, Job]:
    """The jobs by key. A file that is named twice is one job."""
    reading = reading_options(arguments)
    chosen = {"concept": request.concept, **request.options, **reading}
    chosen |= given(arguments, ["count"])
    limits = _spelt({name: chosen.pop(name) for name in _LIMITS if name in chosen})
    options = _spelt({name: value for name, value in chosen.items() if name not in _NEUTRAL})
    owners = [reading["owners"]] if isinstance(reading.get("owners"), str) else []
    home = Path(arguments.output or "here").resolve().parent
    jobs: dict[str, Job] = {}
    for file in _files(arguments.files, [arguments.output, *owners]):
        key = _digest(os.fsencode(f"{_place(file, home)}\n{options}"))
        name = f"{split_name(file)[0][:100]}-{key[-8:]}" + ".json" * request.gives_one_result
        path = None if arguments.results is None else Path(arguments.results, name)
        jobs.setdefault(key, Job(file, key, options, limits, _checksum(file, *owners), path))
    return jobs


def _cells(result: Result | CorrelatedResult) -> dict[str, object]:
    bound = result.bound
    return {
        "welfare": _known(result.welfare),
        "regret": _known(float(result.regrets.max())),
        "pure": result.is_pure if isinstance(result, Result) else len(result.profiles) == 1,
        "iterations": result.stats.iterations,
        "seconds": round(result.stats.seconds, 6),
        "payoffs": None if math.isnan(result.welfare) else result.payoffs.tolist(),
        "bound": bound if bound is not None and math.isfinite(bound) else None,
    }


def _files(names: list[str], others: list[str | None]) -> Iterator[str]:
    """A folder stands for its files, except hidden ones and those with another part to play."""
    excluded = {Path(name).resolve() for name in others if name is not None}
    for name in names:
        if name == STDIN:
            raise InvalidGameError("a batch cannot read standard input")
        if not os.path.isdir(name):
            yield name
            continue
        inside = [p for p in sorted(Path(name).iterdir()) if p.is_file() and p.name[0] != "."]
        if not (games := [str(path) for path in inside if path.resolve() not in excluded]):
            raise InvalidGameError(f"{name}: the folder has no game files")
        yield from games


def _place(file: str, home: Path) -> str:
    """The same from any working directory, and after the games and the CSV move together."""
    path = Path(file).absolute()
    path = path.parent.resolve() / path.name
    return Path(os.path.relpath(path, home) if path.drive == home.drive else path).as_posix()


def _checksum(*files: str) -> str:
    """Empty if a file cannot be read, which solving it will report."""
    if not all(map(os.path.isfile, files)):
        return ""
    digests = []
    try:
        for name in files:
            with open(name, "rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").digest())
    except OSError:
        return ""
    return _digest(b"".join(digests))


def _digest(data: bytes) -> str:
    """It starts with a letter, so that no spreadsheet rounds it as a number."""
    return "h" + hashlib.sha256(data).hexdigest()[:_DIGITS]


def _spelt(options: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in sorted(options.items()))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
