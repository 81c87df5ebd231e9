"""The campaign for the exact check: single programs against brute force in fractions.

Run it as ``python -m tests.campaign.exact --games N --seed S``.
"""

import itertools
import sys
from fractions import Fraction

import numpy as np

import ipgfast
from ipgfast.model.terms.base import unhurried
from ipgfast.proof.program import Program
from ipgfast.proof.rules import Multipliers, Proof
from tests.campaign import runner, trial
from tests.campaign.model import require
from tests.campaign.sets import pick

_SECONDS = 20


def _fractions(whole):
    return whole.astype(object) * Fraction(1)


class Case:
    """One player's problem in fractions, with a strategy. Its optimum is found by brute force."""

    def __init__(self, rng, kind, numbers):
        size = int(rng.integers(1, 4 if kind in ("mixed", "concave") else 10))
        self.integer = rng.random(size) < {"mixed": 0.4, "concave": 0.5}.get(kind, 1)
        self.lb = _fractions(rng.integers(-2, 1, size) * (size < 6))
        self.ub = self.lb + _fractions(rng.integers(0, 12, size).clip(max=1 + 2 * (size < 6)))
        self.start = self.lb + (self.ub - self.lb) * _fractions(rng.integers(0, 2, size))
        spread, count = pick(rng, {1: 1, 3: 1, 20: 2}), int(rng.integers(0, 4))
        unit = pick(rng, {1: 3, Fraction(1, 10): 1, Fraction(1, 3): 1, Fraction(1, 10**9): 1})
        whole = rng.integers(-spread * rng.integers(2), spread + 1, (count, size))
        if numbers == "huge" and rng.random() < 0.3:
            whole, unit = whole * 10**12 + rng.integers(-1, 2, whole.shape), 1
        self.A, self.is_equal = _fractions(whole) * unit, rng.random(count) < 0.2
        spare = rng.integers(0, spread + 1, count) * ~self.is_equal
        self.b = self.A @ self.start + _fractions(spare) * unit
        # Gains near a combination of the rows leave many strategies almost tied.
        gains = rng.integers(0, 3, count) @ (whole if abs(whole).sum() < 10**6 else 0 * whole)
        noise = rng.integers(-2, 3, size) * (rng.random(size) < 0.6)
        if numbers == "huge":
            gains = np.where(gains, gains, rng.integers(-2, 3, size)) * 10**13
        scale = {"tiny": Fraction(1, 10**14), "decimal": Fraction(1, 10)}.get(numbers, 1)
        self.c = _fractions(gains + noise) * scale
        roots = rng.integers(-2, 3, (rng.integers(1, size + 1), size)) * (kind == "concave")
        self.Q = _fractions(roots.T @ roots) * scale

    def player(self, hides_bounds=False):
        """Hidden bounds are stated as rows."""
        A, b, eye = self.A[~self.is_equal], self.b[~self.is_equal], np.eye(len(self.c))
        bounds = {"lb": None} if hides_bounds else {"lb": self.lb, "ub": self.ub}
        if hides_bounds:
            A, b = np.vstack([A, eye, -eye]), np.concatenate([b, self.ub, -self.lb])
        return ipgfast.Player(
            self.c, A_ub=A, b_ub=b, A_eq=self.A[self.is_equal], b_eq=self.b[self.is_equal],
            integrality=self.integer, Q=self.Q if self.Q.any() else None, **bounds,
        )  # fmt: skip

    def value(self, x):
        return self.c @ x - (x @ self.Q @ x / 2 if self.Q.any() else 0)

    def holds(self, x):
        excess = self.A @ x - self.b
        is_within = (self.lb <= x).all() and (x <= self.ub).all() and not any(x[self.integer] % 1)
        return is_within and (excess <= 0).all() and not any(excess[self.is_equal])

    def optimum(self):
        """Some optimum is the only stationary point of a face."""
        ranges = [range(int(a), int(b) + 1) for a, b in zip(self.lb, self.ub, strict=True)]
        if self.integer.all():
            points = (np.array(x, object) for x in itertools.product(*ranges))
            return max(self.value(x) for x in points if self.holds(x))
        choices = [
            own if is_whole else (own[0], own[-1], None)
            for own, is_whole in zip(ranges, self.integer, strict=True)
        ]
        faces = itertools.product(
            itertools.product(*choices), itertools.product((False, True), repeat=len(self.b))
        )
        points = (self._stationary(fixed, np.array(tight, bool)) for fixed, tight in faces)
        return max(self.value(x) for x in points if x is not None and self.holds(x))

    def _stationary(self, fixed, tight):
        free, x = [own is None for own in fixed], np.array([own or 0 for own in fixed], object)
        if tight.sum() > sum(free):
            return None
        A = self.A[tight]
        top = np.column_stack([self.Q[free][:, free], A[:, free].T, (self.c - self.Q @ x)[free]])
        zeros = np.zeros((len(A), len(A)), object)
        table = np.vstack([top, np.column_stack([A[:, free], zeros, self.b[tight] - A @ x])])
        for i in range(len(table)):
            if not len(rows := i + np.flatnonzero(table[i:, i])):
                return None
            table[[i, rows[0]]] = table[[rows[0], i]]
            row = table[i] / Fraction(table[i, i])
            table = table - np.outer(table[:, i], row)
            table[i] = row
        x[free] = table[: sum(free), -1]
        return x


def honest(rng, case):
    game = ipgfast.Game([case.player(hides_bounds=rng.random() < 0.2)])
    check, best = (
        ipgfast.verify(game, [case.start], exact=True, time_limit=_SECONDS),
        case.optimum(),
    )
    require(check.is_finished, "it did not finish")
    require(check.payoffs[0] == case.value(case.start), f"wrong payoff: {check.payoffs[0]}")
    require(check.payoffs[0] + check.regrets[0] == best, f"WRONG REGRET: {check.regrets[0]}")
    (x,) = check.deviations
    require(check.is_equilibrium if x is None else case.holds(x), "false deviation")
    require(x is None or case.value(x) == best, "the deviation is no best response")
    return "equilibrium" if x is None else "deviation"


def lying(rng, case):
    """Steps drawn at random must leave the optimum between the bounds."""
    player, best = case.player(), case.optimum()
    program = Program.of(player, [] if player.Q is None else [player.Q], "", unhurried)
    proof, size = Proof(program, case.c, case.start, unhurried), len(case.c)
    for _ in range(60):
        point, least, most = proof.finding()
        require(case.holds(point) and case.value(point) == least, "false strategy")
        require(least <= best <= most, f"FALSE BOUND: {best} is not from {least} to {most}")
        if not proof.boxes:
            return "finished"
        prices = rng.integers(-3, 4, len(proof.program.rows)) * pick(rng, {0: 1, 1: 3, 10**13: 1})
        multipliers = Multipliers(rng.integers(-1, 4), prices)
        step = pick(rng, {"offer": 2, "split": 4, "turn": 1, "bound": 4, "meet": 0.5, "cut": 2})
        if step == "offer":
            proof.offer(rng.integers(-6, 7, size) / pick(rng, {1: 1, 2: 1}))
        elif step == "split":
            proof.split(rng.integers(-size, size), rng.integers(-6, 6) / 2)
        elif step == "turn":
            proof.turn_to(rng.integers(len(proof.boxes)))
        elif step == "bound":
            proof.bound(multipliers)
        elif step == "meet":
            proof.meet(multipliers, pick(rng, {3: 1, 1000: 1}))
        else:
            proof.cut([(multipliers, rng.random(size) < 0.5)])
    return "open"


def plan(rng):
    return {
        "advice": pick(rng, {"honest": 2, "lying": 1}),
        "kind": pick(rng, {"integer": 2, "mixed": 1, "concave": 1}),
        "numbers": pick(rng, {"whole": 2, "decimal": 1, "huge": 2, "tiny": 1}),
    }


def play(rng, labels):
    case = Case(rng, labels["kind"], labels["numbers"])
    return (honest if labels["advice"] == "honest" else lying)(rng, case)


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.exact"))
