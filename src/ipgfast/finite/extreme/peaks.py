"""Where a quadratic function of the probabilities can be greatest, between extreme equilibria."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ipgfast.finite.extreme.game import Vertex
from ipgfast.model.terms.base import Check


def peaks(
    vertices: Sequence[Vertex], value: Callable[[Vertex], float], noise: float, check: Check
) -> Iterator[Vertex]:
    """Equilibria of which one, or else a vertex, has the greatest value.

    Some best equilibrium mixes vertices over whose hull the function is strictly concave, and is
    its top there. That holds for any few of them too, so such sets are grown one by one. A
    curvature below ``noise`` counts as none.
    """
    values, count = np.array(list(map(value, vertices))), len(vertices)
    # A mixture w has the value `values @ w + w @ bulges @ w`.
    bulges = np.zeros((count, count))
    for a, one in enumerate(vertices):
        check()
        for b, other in enumerate(vertices[:a]):
            if {*one.played, *other.played} <= {*one.best_responses} & {*other.best_responses}:
                middle = value(_mixture([one, other], [0.5, 0.5]))
                bulges[a, b] = bulges[b, a] = 2 * middle - values[a] - values[b]
    stack = [[a] for a in range(count)]
    while stack:
        chosen = stack.pop()
        for new in np.flatnonzero((bulges[chosen, : chosen[-1]] > noise).all(axis=0)).tolist():
            check()
            first, rest = chosen[0], [*chosen[1:], new]
            toward = bulges[first, rest]
            curvature = toward + toward[:, None] - bulges[np.ix_(rest, rest)]
            if np.linalg.eigvalsh(curvature)[0] > noise:
                stack.append([first, *rest])
                shares = np.linalg.solve(curvature, (values[rest] - values[first]) / 2 + toward)
                if shares.min() > 0 and shares.sum() < 1:
                    yield _mixture([vertices[a] for a in stack[-1]], [1 - shares.sum(), *shares])


def _mixture(vertices: Sequence[Vertex], shares: Iterable[float]) -> Vertex:
    """It has no key, and lists no best responses."""
    total: dict[int, float] = {}
    for vertex, share in zip(vertices, shares, strict=True):
        for i, probability in zip(vertex.played, vertex.probabilities, strict=True):
            total[i] = total.get(i, 0.0) + share * probability
    played = sorted(total)
    return Vertex(played, [total[i] for i in played], [], ())
