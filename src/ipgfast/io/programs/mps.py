"""Reads MPS text, fixed or free. What solvers would read in different ways is refused."""

from __future__ import annotations

import math
import re
from textwrap import dedent

from ipgfast.io.programs.draft import Draft, limit, unsupported
from ipgfast.io.text import as_number, check_decoded, number
from ipgfast.model.errors import InvalidGameError

_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_SECTIONS = (
    "NAME", "OBJSENSE", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_QUADRATIC,
    "ENDATA",
)  # fmt: skip
_REFUSED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
    "OBJNAME": "several objectives",
    "SCENARIOS": "scenarios",
}
_REFUSED_BOUNDS = {"SC": "semi-continuous", "SI": "semi-integer", "PI": "partially integer"}
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION", "SCENARIOS")
_SENSE = re.compile(r"(MAX|MIN)(IMI[SZ]E)?", re.I)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")


def looks_like_mps(text: str) -> bool:
    return re.search(r"^[ \t]*COLUMNS[ \t]*$", text, re.I | re.M) is not None


def read_mps(text: str) -> Draft:
    return _Reader().read(text)


class _Reader:
    def __init__(self) -> None:
        self._draft = Draft()
        self._kinds: dict[str, str] = {}  # of the rows
        self._goal = ""  # the first row of kind N; later ones bind nothing
        self._values: dict[str, dict[tuple[str, str], float]] = {s: {} for s in _SECTIONS}
        self._sets: dict[str, str] = {}
        self._bounded: set[int] = set()
        self._marked, self._section, self._line = False, "", 0

    def read(self, text: str) -> Draft:
        for self._line, line in enumerate(dedent(text).split("\n"), 1):
            words = line.split()
            if words and words[0].upper().startswith("*SENSE:"):  # all that PuLP writes about it
                self._draft.maximize = words[0].upper().startswith("*SENSE:MAX")
            elif not words or line[0] == "*":
                continue
            elif not words[0].strip("*") and as_number(words[-1]) is None:
                continue  # an indented comment, which cannot be an entry
            elif self._section == "ENDATA":
                raise self._fault("the file goes on after ENDATA")
            elif self._is_heading(words, indented=line[0].isspace()):
                self._heading(words[0].upper(), words[1:])
            elif self._section not in ("", "NAME"):
                check_decoded(line, self._line)
                self._entry(words)
            elif _SENSE.fullmatch(words[-1]):
                raise self._fault(f"{words[-1]} must be in a section OBJSENSE")
        if self._section != "ENDATA":
            self._line = text.rstrip().count("\n") + 1
            raise self._fault("the file ends without ENDATA; is it truncated?")
        self._finish_rows()
        self._finish_bounds()
        self._finish_products(by_pyomo="Pyomo MPS Writer" in text[:200])
        return self._draft

    def _fault(self, complaint: str) -> InvalidGameError:
        return InvalidGameError(f"line {self._line}: {complaint}")

    def _is_heading(self, words: list[str], indented: bool) -> bool:
        word = words[0].upper()
        if len(words) == 1:
            return word in _SECTIONS or word in _REFUSED
        is_entry = self._kinds and (indented or len(words) > 2)
        return word in _WITH_ARGUMENT and not is_entry

    def _heading(self, section: str, rest: list[str]) -> None:
        if section == "QSECTION" and rest not in ([], [self._goal]):
            raise unsupported("quadratic constraints (QSECTION)", self._line)
        if section in _REFUSED:
            raise unsupported(f"{_REFUSED[section]} ({section})", self._line)
        self._section = section
        if section == "OBJSENSE" and rest:
            self._entry(rest)

    def _entry(self, words: list[str]) -> None:
        section, count, kind = self._section, len(words), words[0].upper()
        if section == "OBJSENSE" and count == 1 and _SENSE.fullmatch(kind):
            self._draft.maximize = kind.startswith("MAX")
        elif section in ("ROWS", "LAZYCONS") and count == 2 and kind in ("N", "L", "G", "E"):
            if words[1] in self._kinds:
                raise self._fault(f"the row {words[1]!r:.40} is declared twice")
            self._kinds[words[1]] = kind
            self._goal = self._goal or (words[1] if kind == "N" else "")
        elif section == "ROWS" and count == 6 and kind == "N":
            raise unsupported("several objectives", self._line)
        elif section == "COLUMNS" and count == 3 and self._is_marker(words[1]):
            marker = words[2].upper().strip("'\"")
            if marker not in ("INTORG", "INTEND"):
                raise self._fault(f"the marker {words[2]:.40} is not supported")
            self._marked = marker == "INTORG"
        elif section == "COLUMNS" and count in (3, 5):
            self._new_column(words[0])
            self._by_row(words[0], words[1:])
        elif section in ("RHS", "RANGES") and 2 <= count <= 5:
            self._check_set(words[: count % 2])
            self._by_row(section, words[count % 2 :])
        elif section == "BOUNDS" and 2 <= count <= 4:
            self._bound(kind, words[1:])
        elif section in _QUADRATIC and count == 3:
            for name in words[:2]:
                self._column(name)
            self._store(*words)
        else:
            raise self._fault(
                f"{' '.join(words)!r:.60} does not fit the section {section} (a name has no spaces)"
            )

    def _is_marker(self, word: str) -> bool:
        return word not in self._kinds and word.upper().strip("'\"") == "MARKER"

    def _new_column(self, name: str) -> None:
        i = self._draft.column(name)
        if i != len(self._draft.columns) - 1:
            raise self._fault(f"the entries of the column {name!r:.40} are not together")
        if self._marked:
            self._draft.integer.add(i)

    def _column(self, name: str) -> int:
        if name not in self._draft.columns:
            raise self._fault(f"{name!r:.40} is not among the COLUMNS")
        return self._draft.columns[name]

    def _check_set(self, names: list[str]) -> None:
        """Some solvers read only the first set of a section, and others all."""
        for name in names:
            if self._sets.setdefault(self._section, name) != name:
                raise self._fault(f"{name!r:.40} is a second set of {self._section}; keep one")

    def _by_row(self, owner: str, words: list[str]) -> None:
        for row, word in zip(words[::2], words[1::2], strict=True):
            if row not in self._kinds:
                raise self._fault(f"{row!r:.40} is not among the ROWS")
            self._store(owner, row, word)

    def _store(self, first: str, second: str, word: str) -> None:
        values = self._values[self._section]
        if (first, second) in values:
            raise self._fault(f"{first!r:.40} has a second entry for {second!r:.40}")
        is_limit = self._section in ("RHS", "RANGES") and second != self._goal
        word = _FORTRAN_EXPONENT.sub("e", word)
        values[first, second] = (limit if is_limit else number)(word, self._line)

    def _bound(self, kind: str, words: list[str]) -> None:
        """The name of the set may be left out, and so may a value that means nothing."""
        draft = self._draft
        if kind in _REFUSED_BOUNDS:
            raise unsupported(f"{_REFUSED_BOUNDS[kind]} variables ({kind})", self._line)
        if kind in ("FR", "MI", "PL", "BV"):
            place = int(len(words) == 3 or (len(words) == 2 and words[1] in draft.columns))
            low, high = -math.inf, math.inf
        elif kind in ("UP", "LO", "FX", "LI", "UI") and len(words) > 1:
            place = len(words) - 2
            low = high = limit(_FORTRAN_EXPONENT.sub("e", words[-1]), self._line)
        else:
            raise self._fault(f"{kind!r:.40} with a column and a value is not a bound")
        self._check_set(words[:place])
        i = self._column(words[place])
        self._bounded.add(i)
        if kind in ("BV", "LI", "UI"):
            (draft.binary if kind == "BV" else draft.integer).add(i)
        sides = ("FR MI FX LO LI", draft.lb, low), ("FR PL FX UP UI", draft.ub, high)
        for kinds, bounds, value in sides:
            if kind in kinds and bounds.setdefault(i, value) != value:
                raise self._fault(f"{words[place]!r:.40} has that bound already")

    def _finish_rows(self) -> None:
        draft, sides, ranges = self._draft, self._values["RHS"], self._values["RANGES"]
        places = {}
        for name, kind in self._kinds.items():
            if kind != "N":
                side = sides.get(("RHS", name), 0.0)
                width = ranges.get(("RANGES", name), 0.0 if kind == "E" else math.inf)
                width = {"L": -abs(width), "G": abs(width), "E": width}[kind]
                other = width if math.isinf(width) else side + width
                places[name] = len(draft.limits)
                draft.limits.append((name, min(side, other), max(side, other)))
        draft.objective.constant = -sides.get(("RHS", self._goal), 0.0)
        for (column, row), value in self._values["COLUMNS"].items():
            if row in places:
                draft.entries.append((places[row], draft.columns[column], value))
            elif row == self._goal:
                draft.objective.linear.append((draft.columns[column], value))

    def _finish_bounds(self) -> None:
        draft = self._draft
        draft.binary |= draft.integer - self._bounded
        for name, i in draft.columns.items():
            if draft.ub.get(i, 0) < 0 and i not in draft.lb:
                raise InvalidGameError(
                    f"{name!r:.40} has a negative upper bound and no lower one, which some solvers "
                    "take for 0 and others for minus infinity; add a bound MI or LO"
                )

    def _finish_products(self, by_pyomo: bool) -> None:
        """The objective has ½ xᵀHx. QMATRIX lists all of H, and QUADOBJ one triangle of it.

        QSECTION may do either, and so may the QUADOBJ of Pyomo, depending on its version.
        """
        columns = self._draft.columns
        for section in _QUADRATIC:
            values = self._values[section]
            for (u, v), value in values.items():
                mirror = values.get((v, u))
                if u != v and mirror is not None and section == "QUADOBJ" and not by_pyomo:
                    raise InvalidGameError(
                        f"QUADOBJ lists {u!r:.40} and {v!r:.40} in both orders; call the section "
                        "QMATRIX if it is the whole matrix"
                    )
                if mirror != value and (mirror is not None or section == "QMATRIX"):
                    raise InvalidGameError(f"{section} is not symmetric in {u!r:.40} and {v!r:.40}")
                share = value if mirror is None else value / 2
                self._draft.objective.products.append((columns[u], columns[v], share))
