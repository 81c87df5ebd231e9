from collections.abc import Callable
from typing import Any, TypeVar

from ipgfast.model.outcome import Round

_T = TypeVar("_T")

def assembled(kind: type[_T], fields: dict[str, Any]) -> _T:
    """A frozen dataclass from all its fields, unchecked. Its constructor is far slower."""

def are_identical(some: tuple[object, ...], others: tuple[object, ...]) -> bool:
    """Whether they hold the very same objects."""

class Rounds:
    """The compiled part of `Call`. If it ``is_watched``, each round goes to `_report`."""

    deadline: Any
    #: What a round reports of the sample, in a call that has one.
    sample_sizes: Callable[[], tuple[int, ...]]

    def __init__(self, deadline: Any, is_watched: bool) -> None: ...
    @property
    def history(self) -> list[Round]: ...
    def record(self, support_sizes: tuple[int, ...], regret: float, *, last: bool) -> None:
        """End a round. Unless it is the last one, raise the limit that forbids another."""

    def _report(self, entry: Round, last: bool) -> None: ...
