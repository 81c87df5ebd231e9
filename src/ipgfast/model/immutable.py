"""A base for objects that check their arguments once and never change."""

from __future__ import annotations

from typing import Any, TypeVar

T = TypeVar("T", bound="Immutable")


class Immutable:
    """Refuses assignment. A subclass's ``__init__`` fills ``vars(self)`` instead."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")

    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that build this object again."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())


def _rebuild(kind: type, arguments: dict[str, Any]) -> Any:
    return kind(**arguments)


def changed(original: T, **changes: Any) -> T:
    """The object built again, with some other arguments."""
    return type(original)(**original._arguments() | changes)


def unchecked_copy(original: T, **changes: Any) -> T:
    """A copy with some other attributes, which must be in the form that ``__init__`` gives them."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **changes)
    return copy
