"""Random pools after Saidman, Roth, Sönmez, Ünver and Delmonico, Transplantation 81 (2006).

The shares are the paper's, as the generator in JohnDickerson/KidneyExchange quotes them.
"""

from __future__ import annotations

from typing import Final

import numpy as np

from ipgfast.model.arrays import Indices, Table

#: The shares of O, A, B and AB. A type's index has a bit for each of its antigens.
_BLOOD_TYPES: Final = (0.4814, 0.3373, 0.1428, 0.0385)
#: The shares of patients with low, medium and high sensitisation, and for each the chance of a
#: positive crossmatch with a stranger.
_SENSITISATION: Final = (0.7019, 0.2000, 0.0981)
_POSITIVE_CROSSMATCH: Final = (0.05, 0.45, 0.90)
#: The shares of patients who are women, and of donors who are the patient's spouse.
_WOMEN, _SPOUSES = 0.4090, 0.4897
#: Pregnancy makes a negative crossmatch with the husband less likely, by this factor.
_HUSBAND_FACTOR: Final = 0.75


def draw_arcs(pairs: int, rng: np.random.Generator) -> Indices:
    """A row (u, v) for each donor u who suits the patient of another pair v."""
    pool = np.empty((0, 3))
    while len(pool) < pairs:
        pool = np.vstack([pool, _incompatible_pairs(pairs, rng)])
    donors, patients = pool[:pairs, :2].astype(np.intp).T
    positive = pool[:pairs, 2]
    suits = np.array([_matches(d, patients) & (rng.random(pairs) >= positive) for d in donors])
    np.fill_diagonal(suits, False)
    return np.argwhere(suits)


def _incompatible_pairs(candidates: int, rng: np.random.Generator) -> Table:
    """The donor's type, the patient's type and their chance of a positive crossmatch, in rows."""
    donors, patients = rng.choice(4, (2, candidates), p=_BLOOD_TYPES)
    positive = rng.choice(_POSITIVE_CROSSMATCH, candidates, p=_SENSITISATION)
    is_wife = rng.random(candidates) < _WOMEN * _SPOUSES
    negative = (1 - positive) * np.where(is_wife, _HUSBAND_FACTOR, 1)
    compatible = _matches(donors, patients) & (rng.random(candidates) < negative)
    pairs: Table = np.column_stack([donors, patients, positive])[~compatible]
    return pairs


def _matches(donors: Indices, patients: Indices) -> np.ndarray:
    return np.asarray((donors & ~patients) == 0)
