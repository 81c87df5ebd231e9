"""From ``--concept`` and the options to a call of the library."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Final

import ipgfast
from ipgfast.cli.files import given
from ipgfast.cli.parser import CONCEPTS
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game

#: Each is an argument of some concepts' functions, under the same name.
OPTIONS: Final = (
    "objective", "method", "search", "backend", "eps", "well_supported", "start", "starts",
    "time_limit", "max_iterations", "seed", "threads", "pure", "relative", "mixed", "close_gap",
)  # fmt: skip


@dataclass(frozen=True)
class Request:
    """What to compute for a game. It can be sent to a worker."""

    concept: str
    options: dict[str, Any]

    @classmethod
    def of(cls, arguments: Namespace) -> Request:
        """An option that the concept has no use for is refused, not ignored."""
        request = cls(arguments.concept, given(arguments, OPTIONS))
        if request.options.get("objective") == "none":
            request.options["objective"] = None
        unused = [name for name in request.options if not request._takes(name)]
        if arguments.count is not None and not (request.lists or request.concept == "several"):
            unused.append("count")
        if arguments.exact and request.concept not in ("nash", "pure", "nearest-pure", "mixed"):
            unused.append("exact")
        if arguments.report and not request.gives_one_result:
            unused.append("report")
        if unused:
            flag = unused[0].replace("_", "-")
            raise InvalidGameError(f"--{flag} does not apply to --concept {request.concept}")
        return request

    @property
    def gives_one_result(self) -> bool:
        return self.concept in ("nash", "correlated", "pure", "nearest-pure", "mixed")

    @property
    def lists(self) -> bool:
        """Whether the answer is an iterator, whose last result says if a limit cut it short."""
        return self.concept in ("all", "all-pure")

    def can_resume(self, game: Game) -> bool:
        """Whether ``--start`` takes an unfinished result. No search for pure profiles does."""
        return self._takes("start") and not self.options.get("pure") and not game.shared

    def preferring(self, **options: Any) -> Request:
        """The same request with those of the options that the concept takes."""
        taken = {name: value for name, value in options.items() if self._takes(name)}
        return replace(self, options=self.options | taken)

    def answer(self, game: Game) -> Any:
        return self._function(game, **self.options)

    @property
    def _function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(ipgfast, CONCEPTS[self.concept][0])
        return function

    def _takes(self, option: str) -> bool:
        if self.concept in ("stability", "anarchy"):  # they pass their options on
            is_passed = option != "objective" and replace(self, concept="pure")._takes(option)
            return is_passed or option == "mixed"
        return option in inspect.signature(self._function).parameters
