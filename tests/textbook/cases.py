"""A whole game from a seed: firms of one kind, the markets that join them, and their units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.textbook import blemishes, changes
from tests.textbook.draft import Draft
from tests.textbook.kinds import KINDS
from tests.textbook.model import Firm


class Case(NamedTuple):
    kind: str
    firms: list[Firm]
    #: "solvable", "infeasible" or "unbounded", by construction.
    truth: str


def draw(seed, backend):
    """The back end matters only in that HiGHS gets no quadratic payoff with integer variables."""
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    # A best response with large integers is slow, so those games have fewer players.
    players = rng.choice([1, 2, 3], p=[0.8, 0.2, 0] if kind == "resources" else [0.43, 0.53, 0.04])
    markets = rng.choice({1: [2, 3, 4], 2: [2, 2, 2, 3], 3: [2]}[players])
    truth = str(rng.choice(["solvable", "infeasible", "unbounded"], p=[0.95, 0.03, 0.02]))
    drafts = [Draft(rng, [seed, 2], may_curve=backend != "highs") for _ in range(players)]
    for draft in drafts:
        KINDS[kind](draft, markets)
        blemishes.untidy(draft)
    if truth != "solvable":
        spoil = blemishes.make_infeasible if truth == "infeasible" else blemishes.make_unbounded
        spoil(drafts[rng.integers(players)])
    return Case(kind, _in_mixed_units(rng, _compete(rng, drafts)), truth)


def _compete(rng, drafts):
    """An offer lowers the price on its market for all, or adds to the congestion of its road.

    In some games the last firm is a follower, who gains from the custom that others attract to a
    market. The others avoid the follower who seeks them, so that they may have to mix.
    """
    amounts = [d.matrix([offer.amount for offer in d.offers]) for d in drafts]
    slopes = np.mean([[offer.worth / offer.most for offer in d.offers] for d in drafts], axis=0)
    has_follower = rng.random() < 0.45
    slopes *= rng.choice([1, 2] if has_follower else [0.1, 0.5, 1])
    slopes = np.array([float(f"{slope:.2g}") for slope in slopes])
    firms = []
    for p, draft in enumerate(drafts):
        firm, loss = draft.firm(), slopes[:, None] * amounts[p]
        interactions = {k: -theirs.T @ loss for k, theirs in enumerate(amounts) if k != p}
        if has_follower and p == len(drafts) - 1 > 0:
            # Alone on a market, the follower earns less.
            alone = firm.c - 0.5 * np.array([offer.most for offer in drafts[0].offers]) @ loss
            firm, interactions = replace(firm, c=alone), {k: -m for k, m in interactions.items()}
        Q = 2 * amounts[p].T @ loss if draft.is_cournot else firm.Q
        firms.append(replace(firm, Q=Q, interactions=interactions))
    return firms


def _in_mixed_units(rng, firms):
    """Grams or kilotonnes beside tonnes, and money in cents, thousands or millions."""
    factors = [np.where(firm.integer, 1, _some_units(rng, len(firm.c))) for firm in firms]
    converted = []
    for firm in changes.substitute(firms, factors=factors).firms:
        money = rng.choice([1, 100, 1e-3, 1e-6], p=[0.6, 0.1, 0.1, 0.2])
        interactions = {k: money * block for k, block in firm.interactions.items()}
        firm = replace(firm, c=money * firm.c, Q=money * firm.Q, interactions=interactions)
        converted.append(changes.scale_rows(firm, _some_units(rng, len(firm.b))))
    return converted


def _some_units(rng, count):
    other = rng.choice([1, 1e-3, 1e3, 1e6], p=[0.7, 0.1, 0.1, 0.1])
    return np.where(rng.random(count) < 0.4, other, 1.0)
