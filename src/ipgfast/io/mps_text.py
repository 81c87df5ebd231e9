"""Rewrites MPS and LP text into the plain form that HiGHS reads without surprises.

Left to itself, HiGHS reads ``OBJSENSE MAXIMIZE`` as a minimisation and a ``LAZYCONS`` section as
rows, invents a variable for a misspelt name, and rejects names such as ``x[1]``, which Gurobi
writes. Lines stay where they are, so that a message can name them.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ipgfast.io.text import check_decoded, number
from ipgfast.model.errors import InvalidGameError

_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_REFUSED = (
    "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "LAZYCONS",
    "USERCUTS", "OBJNAME", "SCENARIOS",
)  # fmt: skip
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}

_ALIAS = re.compile(r"ipg_(\d+)_")
_LP_COMMENT = re.compile(r"\\.*")
_LP_NAME = r"""[^\s\[\]:+\-*^<>=/]"""
#: A number, which is passed over; or a name, with any indices in square brackets.
_LP_WORD = re.compile(
    rf"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?|({_LP_NAME}++(?:\[[^\s\[\]^*]*+\]{_LP_NAME}*+)*+)",
    re.ASCII,
)
_LP_RISKY = re.compile(r"\[|^(?!inf$|infinity$)(inf|nan)|ipg_|[^\0-\x7f]", re.I)
_LP_HEADING = re.compile(
    r"^ *(bin|binary|binaries|gen|generals?|integers?|bounds?|semis?|semi-continuous|sos|end)"
    r"(?![^ \n])",
    re.I | re.M,
)


@dataclass
class Clean:
    """Text for HiGHS, in which awkward names have aliases."""

    text: str = ""
    #: What an MPS file says about its sense, which is kept from HiGHS.
    maximize: bool | None = None
    #: The variables that an LP file calls binary, whatever bounds it gives them.
    binaries: set[str] = field(default_factory=set)
    _names: list[str] = field(default_factory=list)

    def alias(self, name: str) -> str:
        self._names.append(name)
        return f"ipg_{len(self._names) - 1}_"

    def restore(self, text: str) -> str:
        """A name or a message from HiGHS, in the file's own names."""
        return _ALIAS.sub(lambda found: self._names[int(found[1])], text)


def looks_like_mps(text: str) -> bool:
    return re.search(r"^[ \t]*COLUMNS[ \t]*$", text, re.I | re.M) is not None


def clean_lp(text: str) -> Clean:
    text = re.sub(r"[^\S\n]", " ", _LP_COMMENT.sub("", text)).replace("\N{MINUS SIGN}", "-")
    check_decoded(text)
    clean, aliases = Clean(), dict[str, str]()

    def rename(found: re.Match[str]) -> str:
        name = found[1]
        if name is None or not _LP_RISKY.search(name):
            return found[0]
        if name not in aliases:
            aliases[name] = clean.alias(name)
        return aliases[name]

    clean.text = _LP_WORD.sub(rename, text) + "\n"
    _, *sections = _LP_HEADING.split(clean.text)
    if not sections or sections[-2].lower() != "end" or sections[-1].strip():
        last = text.rstrip().count("\n") + 1
        raise InvalidGameError(f"line {last}: the last word is not End; is the file truncated?")
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading.lower().startswith("bin"):
            clean.binaries.update(map(clean.restore, body.split()))
    return clean


def clean_mps(text: str) -> Clean:
    return _MpsCleaner().clean(text)


class _MpsCleaner:
    def __init__(self) -> None:
        self._clean = Clean()
        self._rows: dict[str, str] = {}
        self._columns: dict[str, str] = {}
        self._free: list[str] = []  # the objective, and then rows that bind nothing
        self._section, self._line = "", 0

    def clean(self, text: str) -> Clean:
        written = []
        for self._line, line in enumerate(text.split("\n"), 1):
            words = line.split()
            if words and words[0].upper().startswith("*SENSE:"):  # all that PuLP writes about it
                self._clean.maximize = _SENSES.get(words[0].upper().removeprefix("*SENSE:"))
            if not words or words[0].startswith("*"):
                continue
            if self._is_heading(words, indented=line[0].isspace()):
                written.append(self._heading(words))
            elif self._section not in ("", "NAME"):
                check_decoded(line, self._line)
                written.append(self._entry(words))
        if self._section != "ENDATA":
            last = text.rstrip().count("\n") + 1
            raise InvalidGameError(f"line {last}: the file ends without ENDATA; is it truncated?")
        self._clean.text = "\n".join(["NAME", *filter(None, written), ""])
        return self._clean

    def _fault(self, complaint: str) -> InvalidGameError:
        return InvalidGameError(f"line {self._line}: {complaint}")

    def _is_heading(self, words: list[str], indented: bool) -> bool:
        word = words[0].upper()
        if len(words) > 1:
            return word in _WITH_ARGUMENT and not (indented and self._rows)
        return word in _SECTIONS + _QUADRATIC + _REFUSED

    def _heading(self, words: list[str]) -> str:
        section = words[0].upper()
        if self._section == "ENDATA":
            raise self._fault("the file goes on after ENDATA")
        if section in _REFUSED or (section == "QSECTION" and words[1:] != self._free[:1]):
            raise self._fault(
                f"the section {section} is not supported: a player has linear constraints and one "
                "linear or quadratic objective"
            )
        self._section = section
        if section == "OBJSENSE" and len(words) > 1:
            self._entry(words[1:])
        if section == "QSECTION":
            return f"QSECTION {self._row(words[1])}"
        return "" if section in ("NAME", "OBJSENSE") else section

    def _entry(self, words: list[str]) -> str:
        section, count = self._section, len(words)
        if section == "OBJSENSE" and count == 1 and words[0].upper() in _SENSES:
            self._clean.maximize = _SENSES[words[0].upper()]
            return ""
        if section == "ROWS" and count == 2 and words[0].upper() in ("N", "L", "G", "E"):
            return self._new_row(words[0].upper(), words[1])
        if section == "COLUMNS" and count == 3 and words[1].upper().strip("'\"") == "MARKER":
            return f" M 'MARKER' '{self._marker(words[2])}'"
        if section == "COLUMNS" and count in (3, 5):
            return self._coefficients(words)
        if section in ("RHS", "RANGES") and 2 <= count <= 5:
            return self._by_row("R", words[count % 2 :])
        if section == "BOUNDS" and 2 <= count <= 4:
            return self._bound(words[0].upper(), words[1:])
        if section in _QUADRATIC and count == 3:
            return f" {self._column(words[0])} {self._column(words[1])} {self._number(words[2])}"
        raise self._fault(
            f"{' '.join(words)!r:.60} does not fit the section {section} (a name has no spaces)"
        )

    def _marker(self, word: str) -> str:
        marker = word.upper().strip("'\"")
        if marker not in ("INTORG", "INTEND"):
            raise self._fault(f"unknown marker {word:.40}")
        return marker

    def _new_row(self, kind: str, name: str) -> str:
        if name in self._rows:
            raise self._fault(f"the row {name!r:.40} is declared twice")
        self._rows[name] = self._clean.alias(name)
        if kind == "N":
            self._free.append(name)
            if len(self._free) > 1:
                self._rows[name] = ""
                return ""
        return f" {kind} {self._rows[name]}"

    def _coefficients(self, words: list[str]) -> str:
        name = words[0]
        if name not in self._columns:
            self._columns[name] = self._clean.alias(name)
        elif name != next(reversed(self._columns)):
            raise self._fault(f"the entries of the column {name!r:.40} are not together")
        column = self._columns[name]
        return self._by_row(column, words[1:]) or f" {column} {self._row(self._free[0])} 0"

    def _by_row(self, start: str, words: list[str]) -> str:
        pairs = zip(map(self._row, words[::2]), map(self._number, words[1::2]), strict=True)
        return "\n".join(f" {start} {row} {value}" for row, value in pairs if row)

    def _bound(self, kind: str, words: list[str]) -> str:
        """The name of the set of bounds may be left out."""
        if kind in ("FR", "MI", "PL", "BV"):
            named = len(words) == 3 or (len(words) == 2 and words[1] in self._columns)
            return f" {kind} B {self._column(words[named])}"
        if kind not in ("UP", "LO", "FX", "LI", "UI", "SC", "SI") or len(words) < 2:
            raise self._fault(f"{kind!r:.40} with a column and a value is not a bound")
        return f" {kind} B {self._column(words[-2])} {self._number(words[-1])}"

    def _row(self, name: str) -> str:
        if name not in self._rows:
            raise self._fault(f"{name!r:.40} is not among the ROWS")
        return self._rows[name]

    def _column(self, name: str) -> str:
        if name not in self._columns:
            raise self._fault(f"{name!r:.40} is not among the COLUMNS")
        return self._columns[name]

    def _number(self, word: str) -> str:
        word = word.lower()
        if self._section in ("RHS", "RANGES", "BOUNDS") and word.lstrip("+-") in (
            "inf",
            "infinity",
        ):
            return "-1e30" if word.startswith("-") else "1e30"
        return repr(number(re.sub(r"(?<=[\d.])d", "e", word) if "d" in word else word, self._line))
