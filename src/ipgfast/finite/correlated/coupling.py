"""Independent play as a short list of profiles.

Where payoffs are sums over pairs of players, a distribution in which each two are independent is as
good as the product of their mixed strategies, and it needs only polynomially many profiles.

Lay out each player's strategies on a circle of length one. Draw a and b uniformly, and let player
p play what lies at a + p b. Any two of those points are independent and uniform. The profiles are
the cells into which the strategies' ends cut the square of (a, b), and their areas the
probabilities.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ipgfast.finite.correlated.game import Distribution
from ipgfast.finite.correlated.tolerances import REFINED_NOISE
from ipgfast.model.arrays import Indices, Vector
from ipgfast.runtime.deadline import Deadline

#: The product itself reads best, so it is used up to this many profiles even where it is longer.
_SHORT = 10_000
#: Entries of the arrays that are built between two looks at the clock.
_CHUNK = 500_000


def independent(mixed: Sequence[Vector], deadline: Deadline, whole: bool = False) -> Distribution:
    """A distribution with these marginals, in which each two players are independent.

    With ``whole`` it is their product.
    """
    sizes = [len(own) for own in mixed]
    mixing = [p for p, size in enumerate(sizes) if size > 1]
    pairs = itertools.combinations(enumerate(mixing), 2)
    cells = sum((j - i) * sizes[p] * sizes[k] for (i, p), (j, k) in pairs)
    build = _product if whole or math.prod(sizes) <= max(_SHORT, cells) else _arrangement
    choices, probabilities = build([mixed[p] for p in mixing], deadline)
    profiles = np.zeros((len(probabilities), len(mixed)), np.intp)
    profiles[:, mixing] = choices
    return Distribution(profiles, probabilities / probabilities.sum())


def _product(mixed: Sequence[Vector], deadline: Deadline) -> tuple[Indices, Vector]:
    probabilities = np.ones(1)
    for own in mixed:
        probabilities = np.outer(probabilities, own).ravel()
    choices = np.indices([len(own) for own in mixed], np.intp)
    return choices.reshape(len(mixed), len(probabilities)).T, probabilities


def _arrangement(mixed: Sequence[Vector], deadline: Deadline) -> tuple[Indices, Vector]:
    starts = [np.append(0, np.cumsum(own[:-1])) for own in mixed]
    # The values of b at which two ends pass each other. Between them, every length is linear in b.
    crossings = [np.array([0.0, 1.0])]
    for p, k in itertools.combinations(range(len(mixed)), 2):
        gaps = (starts[k][:, None] - starts[p]).reshape(-1, 1) % 1
        crossings.append(((gaps + np.arange(k - p)) / (k - p)).ravel())
    cuts = np.unique(np.concatenate(crossings))
    middles, widths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    step = max(1, _CHUNK // (len(mixed) * sum(map(len, mixed))))
    areas: dict[bytes, float] = {}
    for at in range(0, len(middles), step):
        deadline.check()
        choices, shares = _strips(starts, middles[at : at + step], widths[at : at + step])
        for profile, share in zip(map(bytes, choices), shares.tolist(), strict=True):
            areas[profile] = areas.get(profile, 0.0) + share
    profiles = np.frombuffer(b"".join(areas), np.intp).reshape(len(areas), len(mixed))
    probabilities = np.array(list(areas.values()))
    kept = probabilities > REFINED_NOISE
    return profiles[kept], probabilities[kept]


def _strips(starts: Sequence[Vector], middles: Vector, widths: Vector) -> tuple[Indices, Vector]:
    """The profiles in some strips of b, with their areas there. A profile may come repeatedly."""
    ends = np.hstack([(own - p * middles[:, None]) % 1 for p, own in enumerate(starts)])
    order = ends.argsort(axis=1, kind="stable")
    lengths = np.empty_like(ends)
    ranked = np.take_along_axis(ends, order, axis=1)
    np.put_along_axis(lengths, order, np.diff(ranked, append=ranked[:, :1] + 1), axis=1)
    # A row for each end follows the cell just past it from strip to strip, and that seldom changes.
    points, areas = (ends + lengths / 2).T, (lengths * widths[:, None]).T.ravel()
    choices = np.array(
        [
            own.searchsorted((points + p * middles) % 1, "right").ravel()
            for p, own in enumerate(starts)
        ]
    )
    changes = np.flatnonzero(np.append(True, (choices[:, 1:] != choices[:, :-1]).any(axis=0)))
    return np.ascontiguousarray(choices[:, changes].T - 1), np.add.reduceat(areas, changes)
