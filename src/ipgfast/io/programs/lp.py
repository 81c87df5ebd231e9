"""Reads LP text, in the dialect of CPLEX. Every token is accounted for, or the file is refused."""

from __future__ import annotations

import math
import re

from ipgfast.io.modelling.statement import Polynomial
from ipgfast.io.programs.draft import Draft, is_infinity, limit, unsupported
from ipgfast.io.programs.lp_sections import (
    BY_RULE,
    LISTS,
    Section,
    Token,
    is_spaced,
    split_sections,
    writer_of,
)
from ipgfast.io.text import number
from ipgfast.model.errors import InvalidGameError

#: Variables are numbered as they first appear in the sections, taken in this order.
_ORDER = ("objective", "rows", "bounds", *LISTS)
#: Punctuation that a person meant as such: at either end of a name, or a lone parenthesis.
_STRAY = re.compile(r"^[^\w!\"#$%&(?@'`{|~]|[,;]$|^[^(]*\)|\([^)]*$")


def read_lp(text: str) -> Draft:
    text = re.sub(r"[^\S\n]", " ", text).replace("\N{MINUS SIGN}", "-")
    writer = writer_of(text)
    sections = split_sections(text, writer)
    for i, (kind, heading, tokens) in enumerate(sections):
        if kind == "end":
            raise InvalidGameError(f"line {heading.line}: the file goes on after End")
        several = any(token.text.lower() == "multi-objectives" for token in tokens[:1])
        if kind == "objective" and (i or several or _has_priority(tokens)):
            raise unsupported("several objectives", heading.line)
        if kind not in _ORDER and tokens:
            raise unsupported(kind, heading.line)
    reader = _Reader(writer)
    for kind in _ORDER:
        for section in sections:
            if section.kind == kind:
                reader.read(section)
    reader.check_names()
    return reader.draft


def _has_priority(tokens: list[Token]) -> bool:
    return "priority=" in "".join(token.text for token in tokens[:8]).lower()


class _Reader:
    def __init__(self, writer: str | None) -> None:
        self.draft, self._writer = Draft(), writer
        self._tokens: list[Token] = []
        self._at = 0
        self._first: dict[str, Token] = {}  # where each variable first appears
        self._declared: set[str] = set()  # those that stand alone, as in a bound

    def read(self, section: Section) -> None:
        kind, heading, tokens = section
        self._tokens, self._at = [*tokens, *[Token("end", "", 0)] * 6], 0
        if kind == "objective":
            self.draft.maximize = heading.text.lower().startswith("max")
            self._take("label")
            self.draft.objective = self._expression(is_row=False)
            self._expect("end", "+ or -")
        while self._peek().kind != "end":
            if kind == "rows":
                self._row()
            elif kind == "bounds":
                self._bound()
            else:
                self._listed(kind)

    def check_names(self) -> None:
        """Refuse a name that is more likely something else, which a person typed."""
        for name, token in self._first.items():
            if not name.isprintable() or (self._writer is None and _STRAY.search(name)):
                raise InvalidGameError(f"line {token.line}: {name!r:.40} is not a variable's name")
            if is_spaced(self._writer) and name not in self._declared:
                finite = re.sub(r"(?i)[<>=][-+]?inf(inity)?$|^[-+]?inf(inity)?[<>=]", "=", name)
                parts = {found["name"] for found in BY_RULE.finditer(finite)} - {None}
                if parts and name not in parts and parts <= self._first.keys():
                    raise InvalidGameError(
                        f"line {token.line}: is {name!r:.40} one variable? If so rename it or "
                        "write MPS; if not, put spaces between its parts"
                    )

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead]

    def _take(self, kind: str, text: str | None = None) -> Token | None:
        token = self._tokens[self._at]
        if token.kind != kind or (text is not None and token.text.lower() != text):
            return None
        self._at += 1
        return token

    def _expect(self, kind: str, what: str, text: str | None = None) -> Token:
        token = self._take(kind, text)
        if token is None:
            raise self._fault(what)
        return token

    def _fault(self, expected: str) -> InvalidGameError:
        before, token = self._peek(-1), self._peek()
        if token.kind == "arrow":
            return unsupported("indicator constraints", token.line)
        if before.kind == "relation" and token.text.upper() in ("S1", "S2"):
            return unsupported("SOS constraints", token.line)
        after = f" after {before.text!r:.40}" if before.text else ""
        found = f"{token.text!r:.40}" if token.text else "the end of the section"
        hint = "; a name has no spaces" if before.kind == token.kind == "name" else ""
        if before.kind == "name" and is_spaced(self._writer) and not hint:
            hint = f"; in a file of {self._writer}, only spaces separate terms"
        return InvalidGameError(
            f"line {token.line or before.line}: expected {expected}{after}, not {found}{hint}"
        )

    def _variable(self, *, alone: bool = False) -> int:
        token = self._expect("name", "a variable")
        is_new = self._first.setdefault(token.text, token) is token
        if alone and not (is_new and re.search("[<>=]", token.text)):  # as in 0<=x <= 4
            self._declared.add(token.text)
        return self.draft.column(token.text)

    def _sign(self, is_first: bool) -> float | None:
        """That of the next term, if there is one. Only the first may go without."""
        token, sign = self._peek(), 1.0
        is_signed = token.kind in ("sign", "number") and token.text[0] in "+-"
        is_bare = token.kind in ("name", "number") or token.text == "["
        if not (is_signed or (is_first and is_bare)):
            return None
        while taken := self._take("sign"):
            sign = -sign if taken.text == "-" else sign
        return sign

    def _coefficient(self) -> float | None:
        token = self._take("number")
        return None if token is None else number(token.text, token.line)

    def _expression(self, *, is_row: bool) -> Polynomial:
        total, start = Polynomial(), self._at
        while (sign := self._sign(self._at == start)) is not None:
            if bracket := self._take("mark", "["):
                if is_row:
                    raise unsupported("quadratic constraints", bracket.line)
                self._products(total, sign)
                continue
            value = self._coefficient()
            if value is None or self._peek().kind == "name":
                total.linear.append((self._variable(), sign * (1 if value is None else value)))
            elif is_row and value and self._writer in ("Gurobi", "PuLP"):
                raise self._fault(f"a variable ({self._writer} writes no constant here)")
            else:
                total.constant += sign * value
        return total

    def _products(self, total: Polynomial, outer: float) -> None:
        start = self._at
        while (sign := self._sign(self._at == start)) is not None:
            value, i = self._coefficient(), self._variable()
            if self._take("mark", "^"):
                j = i
                self._expect("number", "2", "2")
            else:
                self._expect("mark", "* or ^", "*")
                j = self._variable()
            total.products.append((i, j, outer * sign * (1 if value is None else value) / 2))
        # Without the division, some solvers halve the terms and others do not.
        for kind, text in (("mark", "]"), ("mark", "/"), ("number", "2")):
            self._expect(kind, "'] / 2'", text)

    def _limit_length(self, ahead: int = 0) -> int:
        """How many tokens spell a limit at that place: 0 if none does."""
        signed = self._peek(ahead).kind == "sign"
        token = self._peek(ahead + signed)
        return 1 + signed if token.kind == "number" or is_infinity(token.text) else 0

    def _limit(self) -> float:
        length = self._limit_length()
        if not length:
            raise self._fault("a number")
        self._at += length
        word = "".join(token.text for token in self._tokens[self._at - length : self._at])
        return limit(word, self._peek(-1).line)

    def _sides(self, *, is_before: bool) -> dict[str, float]:
        """A relation and a limit, by the sides ``<`` (upper) and ``>`` (lower) that they state."""
        value = self._limit() if is_before else None
        relation = self._expect("relation", "+, -, <=, >= or =").text.strip("=") or "<>"
        if value is None:
            return dict.fromkeys(relation, self._limit())
        return dict.fromkeys({"<": ">", ">": "<"}.get(relation, relation), value)

    def _leading_sides(self) -> dict[str, float]:
        """A limit before the variables. ``inf <= 3`` and ``0 <= 3`` have none."""
        length = self._limit_length()
        if not length or self._peek(length).kind != "relation":
            return {}
        second = self._limit_length(length + 1)
        last, following = self._peek(length + second), self._peek(length + second + 1)
        is_name = last.kind == "name" and self._peek(length - 1).kind == "number"
        if second and following.line != last.line and not is_name:
            return {}
        return self._sides(is_before=True)

    def _all_sides(self, leading: dict[str, float]) -> dict[str, float]:
        if leading and self._peek().kind != "relation":
            return leading
        sides = self._sides(is_before=False)
        if sides.keys() & leading.keys():
            raise InvalidGameError(f"line {self._peek(-1).line}: two limits are on the same side")
        return leading | sides

    def _row(self) -> None:
        draft, label = self.draft, self._take("label")
        leading = self._leading_sides()
        total = self._expression(is_row=True)
        sides = self._all_sides(leading)
        if self._peek().line == self._peek(-1).line and self._peek().kind != "label":
            raise self._fault("the end of the line (the right-hand side is one number)")
        row = len(draft.limits)
        lower, upper = sides.get(">", -math.inf), sides.get("<", math.inf)
        name = label.text if label else f"row {row}"
        draft.limits.append((name, lower - total.constant, upper - total.constant))
        draft.entries += ((row, i, value) for i, value in total.linear)

    def _bound(self) -> None:
        leading = self._leading_sides()
        i = self._variable(alone=True)
        is_free = not leading and self._take("name", "free")
        sides = {">": -math.inf, "<": math.inf} if is_free else self._all_sides(leading)
        for side, value in sides.items():
            (self.draft.ub if side == "<" else self.draft.lb)[i] = value

    def _listed(self, kind: str) -> None:
        token, draft = self._peek(), self.draft
        if self._writer is None and "," in token.text and token.text not in draft.columns:
            raise self._fault("names with spaces between them")
        i = self._variable(alone=True)
        (draft.binary if kind == "binaries" else draft.integer).add(i)
        if kind == "integers" and self._writer == "CPLEX" and i not in draft.ub:
            raise InvalidGameError(
                f"line {token.line}: {token.text!r:.40} has no upper bound, which under Integers "
                "some solvers take for 1; list it under Generals or Binaries"
            )
