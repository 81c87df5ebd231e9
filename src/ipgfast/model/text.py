"""Small helpers for text that people read. Light enough for ``ipgfast --help`` to import."""

from __future__ import annotations


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out so that no terminal obeys them."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
