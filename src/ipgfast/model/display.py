"""Results as text, HTML and records."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ipgfast.model.result import CorrelatedResult, Result


def summary(result: Result | CorrelatedResult) -> str:
    return f"{result.status}: payoffs {result.payoffs}, regrets {result.regrets}"


def html(result: Result | CorrelatedResult) -> str:
    return f"<pre>{escape(summary(result))}</pre>"


def rows(result: Result | CorrelatedResult) -> list[dict[str, Any]]:
    return [{"player": p, "payoff": float(payoff)} for p, payoff in enumerate(result.payoffs)]
