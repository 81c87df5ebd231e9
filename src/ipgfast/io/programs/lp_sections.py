"""Cuts LP text into sections and tokens.

Writers do not keep to the format's rules for names: several write ``A-B``, ``2x`` or ``end`` as it
was given. But each signs its files and has a fixed layout, which tells such a name from a
difference, a product or a heading.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from ipgfast.io.text import check_decoded
from ipgfast.model.errors import InvalidGameError

_SIGNATURE = re.compile(
    r"^\\ ?(?:(?P<Gurobi>LP format . for model browsing)|(?P<SCIP>SCIP STATISTICS)"
    r"|(?P<HiGHS>File written by HiGHS)|(?P<Pyomo>\* Source Pyomo)|(?P<CPLEX>Problem name:)"
    r"|(?P<PuLP>\* .* \*\\\s+M..imize\s*\n\S+:))",  # Xpress signs as CPLEX does
    re.M,
)
_PULP_HEADINGS = ("Subject To", "Bounds", "Generals", "Binaries", "End")
_HEADINGS = {
    "objective": r"(max|min)(imi[sz]e|imum)?",
    "rows": r"subject +to|such +that|s\.t\.?|st\.?|lazy +constraints",
    "bounds": r"bounds?",
    "generals": r"(?!general +constraints)(generals?|gens?)",
    "integers": r"integers?|ints?",
    "binaries": r"binary|binaries|bins?",
    "end": r"end",
    # The rest are refused under these names, unless they are empty.
    "semi-continuous variables": r"semi[- ]*(continuous|integers?)|semis?|s\.[ci]\.",
    "partially integer variables": r"partial +integers?|p\.i\.",
    "SOS constraints": r"sos[12]?",
    "general constraints": r"general +constraints?|gencons",
    "piecewise-linear functions": r"pwl(obj)?",
    "user cuts": r"(user|model) +cuts",
    "delayed rows": r"delayed +rows",
    "scenarios": r"scenario",
}
_KINDS = {f"k{i}": kind for i, kind in enumerate(_HEADINGS)}
#: A keyword begins the line, and what follows does not show it to be a name.
_HEADING = re.compile(
    rf" *(?:{'|'.join(f'(?P<{key}>{_HEADINGS[kind]})' for key, kind in _KINDS.items())})"
    r"(?!\S)(?! *[:<>=*^]| +free *$)",
    re.I,
)
_HYPHENATED = re.compile(r"(?<!\S)[^\W\d]\w*+(?:-\w++)++(?!\S| *:)")
LISTS = ("generals", "integers", "binaries")

_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_OPERATOR = r"(?P<arrow><?->)|(?P<relation>[<>]=?|=[<>=]?)|(?P<sign>[-+])"


def _by_rule(banned: str) -> re.Pattern[str]:
    letter = rf"[^\s\[\]:+\-*^<>={banned}]"
    name = rf"(?!/){letter}++(?:\[[^\s\[\]^*]*+\]{letter}*+)*+"
    return re.compile(
        rf"(?:^ *|(?<= ))(?P<label>[^\s:<>=]++) *+:|(?P<number>{_NUMBER})|{_OPERATOR}"
        rf"|(?P<name>{name})|(?P<mark>\S)"
    )


BY_RULE = _by_rule("/")
_BY_SPACES = re.compile(
    rf"(?P<label>\S+) ?:(?!\S)"
    rf"|(?:(?P<number>[-+]?{_NUMBER}|[-+](?i:inf|infinity))|{_OPERATOR})(?!\S)"
    r"|(?P<mark>[][*^/](?=/?2?(?!\S)))|(?P<name>\S+)"
)
#: CPLEX and Xpress change a name that breaks the rules. Only they allow a slash in one.
_PATTERNS = {None: BY_RULE, "CPLEX": _by_rule("")}


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Section(NamedTuple):
    kind: str
    heading: Token
    tokens: list[Token]


def writer_of(text: str) -> str | None:
    found = _SIGNATURE.search(text)
    return found.lastgroup if found else None


def is_spaced(writer: str | None) -> bool:
    """Whether only a space ends a name in that writer's files."""
    return writer not in _PATTERNS


def split_sections(text: str, writer: str | None) -> list[Section]:
    text = re.sub(r"(?<!\S)\\.*" if is_spaced(writer) else r"\\.*", "", text)
    check_decoded(text)
    lines = [(n, line.rstrip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines or lines[-1][1].strip().lower() != "end":
        last = lines[-1][0] if lines else 1
        raise InvalidGameError(f"line {last}: the last word is not End; is the file truncated?")
    if writer is None:
        _check_hyphens(lines)
    pattern = _PATTERNS.get(writer, _BY_SPACES)
    headings = [_HEADING.match(line) for _, line in lines]
    rests = [
        _tokens(pattern, n, line[found.end() if found else 0 :])
        for (n, line), found in zip(lines, headings, strict=True)
    ]
    names = {token.text for rest in rests for token in rest if token.kind == "name"}
    indents = [len(line) - len(line.lstrip()) for _, line in lines]
    sections: list[Section] = []
    margin = 0  # the indentation of the last heading
    for i, ((n, line), found) in enumerate(zip(lines[:-1], headings, strict=False)):
        if found:
            word = Token(_KINDS[str(found.lastgroup)], found[0].strip(), n)
            is_known = word.text in names
            if not sections:
                is_name = False
            elif indents[i] > margin and (is_known or is_spaced(writer)):
                is_name = True
            elif writer == "PuLP" and word.text not in _PULP_HEADINGS:
                is_name = is_known  # it alone has names at the margin
            elif is_spaced(writer) and writer != "PuLP":
                is_name = False
            elif _is_term(word, sections[-1].tokens, rests[i], is_known):
                is_name = True
            else:
                is_flat = max(indents[i - 1], indents[i + 1]) <= margin
                is_name = is_known and is_flat and _is_listed(word, sections)
            if is_name:
                rests[i] = _tokens(pattern, n, line)
            else:
                sections.append(Section(word.kind, word, []))
                margin = indents[i]
        elif not sections:
            raise InvalidGameError(
                f"line {n}: expected Maximize or Minimize, not {line.strip()!r:.60}"
            )
        sections[-1].tokens.extend(rests[i])
    if is_spaced(writer):
        _cut_unspaced(sections)
    return sections


def _tokens(pattern: re.Pattern[str], n: int, line: str) -> list[Token]:
    found = ((str(match.lastgroup), match) for match in pattern.finditer(line))
    return [Token(kind, match[kind], n) for kind, match in found]


def _cut_unspaced(sections: list[Section]) -> None:
    """Read ``x+y<=4``, typed into a writer's file, where it can mean nothing else.

    The word must end a row or a bound, and occur only there. Its variables must all occur
    elsewhere, and no name that breaks the rules, such as ``A-B``, may be hidden in it.
    """
    uses = Counter(t.text for section in sections for t in section.tokens if t.kind == "name")
    for kind, _, tokens in sections:
        for i in reversed(range(len(tokens) if kind in ("rows", "bounds") else 0)):
            word, following = tokens[i], tokens[i + 1 : i + 2]
            if word.kind != "name" or uses[word.text] > 1 or not re.search("[<>=]", word.text):
                continue
            is_wrapped = kind == "rows" and any(t.text[0] in "+-<>=" for t in following)
            if is_wrapped or any(t.line == word.line for t in following):
                continue
            parts = _tokens(BY_RULE, word.line, word.text)
            names = {part.text for part in parts if part.kind == "name"}
            inside = (name for name in uses if name != word.text and name in word.text)
            if names <= uses.keys() and all(map(_keeps_rules, inside)):
                tokens[i : i + 1] = parts


def _keeps_rules(name: str) -> bool:
    return [token.kind for token in _tokens(BY_RULE, 0, name)] == ["name"]


def _check_hyphens(lines: list[tuple[int, str]]) -> None:
    """``A-B`` among spaced terms may be a name, if its parts are never seen apart."""
    words = {word for _, line in lines for word in line.split()}
    for n, line in lines:
        for word in _HYPHENATED.findall(line) if " + " in line or " - " in line else ():
            if any(part[0].isalpha() and part not in words for part in word.split("-")):
                raise InvalidGameError(
                    f"line {n}: is {word!r:.40} one variable? If so rename it or write MPS; "
                    "if not, put spaces between its parts"
                )


def _is_term(word: Token, before: list[Token], rest: list[Token], is_known: bool) -> bool:
    """Whether a sign stands next to the keyword. Rows and bounds may begin with one."""
    if before and before[-1].kind == "sign":
        return True
    return (
        bool(rest) and rest[0].kind == "sign" and (is_known or word.kind not in ("rows", "bounds"))
    )


def _is_listed(word: Token, sections: list[Section]) -> bool:
    """For a word that is both a keyword and a variable, where no indentation tells which."""
    current = sections[-1]
    if current.kind not in LISTS:
        return False
    if not current.tokens or word.kind in ("end", *(section.kind for section in sections)):
        return True
    raise InvalidGameError(
        f"line {word.line}: is {word.text!r} a heading or the variable of that name? Indent the "
        "names under each heading"
    )
