"""Pure equilibria of small games with continuous variables, against a listing of all vertices.

    python -m tests.campaign.pure_continuous FIRST_SEED COUNT [BACKEND]

For each choice of the integers, the oracle solves the first-order conditions for every choice of
tight constraints and zero multipliers. The data are small whole numbers, which tie often. The game
that ipgfast gets is the same in other units.
"""

import sys
from functools import cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

import ipgfast
from ipgfast.model.shared import SharedConstraint

CLOSE = 1e-9
#: Seconds, after which a call is taken to be lost.
LIMIT = 120


class Case(NamedTuple):
    """Player p earns ``linear[p]·x + xᵀ products[p] x``, and meets the rows that bind them."""

    owners: np.ndarray
    integer: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    linear: np.ndarray
    products: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    is_equation: np.ndarray
    binds: np.ndarray
    #: The player whose own row it is, or -1 for a shared one.
    holders: np.ndarray

    def payoffs(self, x):
        return self.linear @ x + self.products @ x @ x


def draw(rng):
    count = rng.choice([2, 2, 2, 3])
    owners, integer = [], []
    extra = rng.integers(-1, count) if count == 2 else -1
    for p in range(count):
        free = (p == 0 or rng.random() < 0.9) + int(p == extra)
        whole = int(rng.random() < 0.65 or not free) + int(count == 2 and rng.random() < 0.15)
        owners, integer = owners + [p] * (whole + free), integer + [True] * whole + [False] * free
    owners, integer = np.array(owners), np.array(integer)
    size, span = len(owners), rng.choice([2, 4, 9])
    lb = np.where(rng.random(size) < 0.15, -1.0, 0.0)
    ub = np.where(integer, rng.choice([1, 1, 1, 2], size), rng.integers(1, 7, size)).astype(float)
    linear, products = np.zeros((count, size)), np.zeros((count, size, size))
    is_market = rng.random() < 0.35
    rows = []

    def numbers(*shape, density=0.7):
        return rng.integers(-span, span + 1, shape) * (rng.random(shape) < density)

    for p in range(count):
        mine = owners == p
        free, whole = mine & ~integer, mine & integer
        linear[p] = 2 * numbers(size) * (mine | (rng.random(size) < 0.2))
        if is_market:
            linear[p, free] = rng.integers(4, 7 + span, free.sum())
            linear[p, whole] = -rng.integers(0, 2 + span, whole.sum())
            products[p] = -1.0 * np.outer(~integer, free)
        else:
            products[p] = numbers(size, size) * np.outer(~mine | integer, mine)
            root = rng.integers(-1, 3, (rng.integers(3), size)) * free
            products[p] -= root.T @ root
        if free.any() and whole.any() and rng.random() < (0.9 if is_market else 0.4):
            row = 1.0 * free
            row[whole.argmax()] = -ub[free].max()
            rows.append((row, 0, False, mine.any() & (np.arange(count) == p), p))
        elif mine.sum() > 1 and rng.random() < 0.5:
            row = rng.integers(-1, 3, size) * mine
            rows.append((row, rng.integers(0, 4), rng.random() < 0.2, np.arange(count) == p, p))
    for _ in range(min(rng.choice([0, 0, 0, 1, 1, 2]), 4 - (~integer).sum())):
        row = rng.choice([-1, 0, 1, 1, 1, 2], size) * (~integer | (rng.random(size) < 0.3))
        present = np.bincount(owners, row != 0, count) > 0
        binds = present & (rng.random(count) < 0.85)
        if present.sum() > 1 and binds.any():
            sign = rng.choice([1, 1, 1, -1])
            rows.append((sign * row, sign * rng.integers(0, 7), rng.random() < 0.1, binds, -1))
    shapes = (-1, size), -1, -1, (-1, count), -1
    kinds = float, float, bool, bool, int
    parts = (np.array([r[i] for r in rows], kinds[i]).reshape(shapes[i]) for i in range(5))
    return Case(owners, integer, lb, ub, linear, products, *parts)


def game_of(case, units, worths):
    """A variable is ``units`` times the case's, and a payoff ``worths`` times."""
    players, masks = [], [case.owners == p for p in range(len(worths))]
    rows = case.rows / units
    for p, mine in enumerate(masks):
        linear = worths[p] * case.linear[p] / units
        products = worths[p] * case.products[p] / np.outer(units, units)
        own, others = products[mine][:, mine], [k for k in range(len(masks)) if k != p]
        below, equal = ((case.holders == p) & (case.is_equation == kind) for kind in (False, True))
        players.append(
            ipgfast.Player(
                linear[mine],
                A_ub=rows[below][:, mine],
                b_ub=case.limits[below],
                A_eq=rows[equal][:, mine],
                b_eq=case.limits[equal],
                lb=(case.lb * units)[mine],
                ub=(case.ub * units)[mine],
                integrality=case.integer[mine],
                Q=-own - own.T,
                interactions={k: products[masks[k]][:, mine] for k in others},
                externalities={k: linear[masks[k]] for k in others},
            )
        )
    shared = [
        SharedConstraint(
            {p: rows[i, mine] for p, mine in enumerate(masks) if rows[i, mine].any()},
            lb=case.limits[i] if case.is_equation[i] else None,
            ub=case.limits[i],
            binds=np.flatnonzero(case.binds[i]).tolist(),
        )
        for i in np.flatnonzero(case.holders < 0)
    ]
    return ipgfast.Game(players, shared=shared)


class Vertices:
    """Of the first-order conditions of some players, in their continuous variables."""

    def __init__(self, case, players, kept):
        size = len(case.owners)
        self.free = free = ~case.integer & np.isin(case.owners, players)
        eye, n = np.eye(size)[free], free.sum()
        rows, limits = case.rows[kept], case.limits[kept]
        self.sides = np.vstack([rows, eye, -eye])
        self.limits = np.concatenate([limits, case.ub[free], -case.lb[free]])
        self.equal = np.append(case.is_equation[kept], np.zeros(2 * n, bool))
        binds = np.vstack([case.binds[kept], np.ones((2 * n, len(case.linear)), bool)])
        pulls, self.priced = [], []
        for k, p in product(range(len(self.sides)), players):
            if binds[k, p] and (pull := (self.sides[k] * (case.owners == p))[free]).any():
                pulls.append(pull)
                self.priced.append(k)
        columns, m = np.flatnonzero(free), len(pulls)
        both = case.products + case.products.transpose(0, 2, 1)
        self.slopes = both[case.owners[columns], columns]
        self.margins = case.linear[case.owners[columns], columns]
        self.matrix = np.block(
            [
                [self.slopes[:, free], -np.reshape(pulls, (m, n)).T],
                [self.sides[:, free], np.zeros((len(self.sides), m))],
                [np.zeros((m, n)), np.eye(m)],
            ]
        )
        systems = _zeros(len(rows), n, tuple(self.priced))[:, :, None] * self.matrix
        grams = self.matrix.T @ systems
        regular = np.linalg.cond(grams, 1) < 1e13 if n else np.ones(len(grams), bool)
        self.zeros = _zeros(len(rows), n, tuple(self.priced))[regular]
        self.inverses = np.linalg.inv(grams[regular])

    def at(self, x):
        """Each has the other variables of ``x``, and comes with its slacks and multipliers."""
        held, n = np.where(self.free, 0.0, x), self.free.sum()
        sides = -self.margins - self.slopes @ held, self.limits - self.sides @ held
        right = np.concatenate([*sides, np.zeros(len(self.priced))])
        solutions, errors = 0.0, self.zeros * right
        for _ in range(4):  # least squares, refined
            solutions += np.einsum("bij,bj->bi", self.inverses, errors @ self.matrix)
            errors = self.zeros * (right - solutions @ self.matrix.T)
        solutions = solutions[(np.abs(errors) < CLOSE).all(axis=1)]
        points, prices = np.tile(held, (len(solutions), 1)), solutions[:, n:]
        points[:, self.free] = solutions[:, :n]
        slacks = self.limits - points @ self.sides.T
        prices = np.where(self.equal[self.priced], 0.0, prices)
        good = (np.where(self.equal, -np.abs(slacks), slacks) > -CLOSE).all(axis=1)
        good &= (prices > -CLOSE).all(axis=1)
        return points[good], slacks[good][:, self.priced], prices[good]


@cache
def _zeros(rows, n, priced):
    """Which margins, slacks and multipliers are zero: enough of them, and one in each pair."""
    sides, ways = rows + 2 * n, []
    for k in range(sides):
        own = [sides + i for i, side in enumerate(priced) if side == k]
        subsets = (s for size in range(len(own) + 1) for s in combinations(own, size))
        ways.append([tuple(own), *((k, *subset) for subset in subsets)])
    bounds = [
        [a + b for a, b in product(ways[k], ways[k + n]) if k not in a or k + n not in b]
        for k in range(rows, rows + n)
    ]
    choices = (sum(choice, ()) for choice in product(*ways[:rows], *bounds))
    kept = [choice for choice in choices if len(choice) >= len(priced)]
    zeros = np.zeros((len(kept), sides + len(priced)), bool)
    for row, choice in zip(zeros, kept, strict=True):
        row[list(choice)] = True
    return np.hstack([np.ones((len(kept), n), bool), zeros])


class Oracle:
    def __init__(self, case):
        self.case, self.players = case, range(len(case.linear))
        self.alone = [Vertices(case, [p], case.binds[:, p]) for p in self.players]
        everyone = Vertices(case, list(self.players), np.ones(len(case.limits), bool))
        #: By choice of the integers: equilibria, and whether the conditions leave a continuum.
        self.found, self.moving = {}, set()
        for x in self.choices(case.lb, case.integer):
            points, slacks, prices = everyone.at(x)
            first = np.unique(np.hstack([points, prices]).round(9), axis=0, return_index=True)[1]
            candidates = list(points[first])
            for i, k in combinations(first, 2):
                is_face = ((slacks[i] + slacks[k]) * (prices[i] + prices[k]) < CLOSE).all()
                if is_face and np.abs(points[i] - points[k]).max() > CLOSE:
                    self.moving.add(self.key(x))
                    candidates += list(np.linspace(points[i], points[k], 7)[1:-1])
            distinct = {tuple(y.round(8)): y for y in candidates}.values()
            if equilibria := [y for y in distinct if self.regrets(y).max() < CLOSE]:
                self.found[self.key(x)] = equilibria

    def key(self, x):
        return tuple(x[self.case.integer].round())

    def choices(self, x, columns):
        ranges = map(np.arange, self.case.lb[columns], self.case.ub[columns] + 1)
        for values in product(*ranges):
            y = x.copy()
            y[columns] = values
            yield y

    def is_feasible(self, x):
        excess = self.case.rows @ x - self.case.limits
        return (np.where(self.case.is_equation, np.abs(excess), excess) < CLOSE).all()

    def regrets(self, x, relative=False):
        case, best = self.case, self.case.payoffs(x)
        for p in self.players:
            for y in self.choices(x, case.integer & (case.owners == p)):
                for point in self.alone[p].at(y)[0][:1]:
                    best[p] = max(best[p], case.payoffs(point)[p])
        gains = best - case.payoffs(x)
        return np.where(gains > CLOSE, gains / (np.abs(best) + 1e-300), 0) if relative else gains

    def samples(self, rng):
        case = self.case
        for x in self.choices(case.lb, case.integer):
            for _ in range(4):
                y = np.where(case.integer, x, rng.uniform(case.lb - 1, case.ub + 1))
                if self.is_feasible(y := y.clip(case.lb, case.ub)):
                    yield y


def check(seed, backend="auto"):
    """Raise an AssertionError unless every answer agrees. Returns what kind of game it was."""
    rng = np.random.default_rng(seed)
    case = draw(rng)
    oracle, count = Oracle(case), len(case.linear)
    units, worths = np.ones(len(case.owners)), np.ones(count)
    if rng.random() < 0.4:
        units = np.where(case.integer, 1, rng.choice([1e-4, 0.1, 1, 7, 1e5], len(units)))
        worths = rng.choice([1e-5, 1, 1e6]) * rng.choice([0.3, 1, 10], count)
    game, options = (
        game_of(case, units, worths),
        {"backend": backend, "threads": 1, "time_limit": LIMIT},
    )
    objective = ["welfare", "worst", rng.integers(-2, 4, count)][rng.integers(3)]
    weights = {"welfare": 1, "worst": -1}[objective] if isinstance(objective, str) else objective
    weights = weights * worths / worths.max()

    def point(result):
        x = np.concatenate([own.support[0] for own in result.strategies]) / units
        assert oracle.is_feasible(x)
        return x

    def value(x):
        return weights @ case.payoffs(x)

    try:
        results = list(ipgfast.pure_equilibria(game, objective, **options))
    except ipgfast.InfeasiblePlayerError:
        assert not oracle.found and not list(oracle.samples(rng))
        return "infeasible"
    assert all(result.status == "equilibrium" for result in results), results[-1].status
    listed = list(map(point, results))
    assert all(oracle.regrets(x).max() < 1e-7 for x in listed)
    assert all(value(x) > value(y) - 1e-7 for x, y in pairwise(listed))
    assert all(np.abs(x - y).max() > 1e-7 for x, y in combinations(listed, 2))
    has_continuum = any("continuum" in note for result in results for note in result.notes)
    assert oracle.moving or not has_continuum
    for key, equilibria in oracle.found.items():
        mine = [x for x in listed if oracle.key(x) == key]
        if not all(any(np.abs(x - y).max() < 1e-9 for x in mine) for y in equilibria):
            assert key in oracle.moving and len(mine) == 1, "an equilibrium is missing"
            assert has_continuum or (
                len(equilibria) == 1 and np.allclose(mine, equilibria, atol=1e-5)
            )
            assert value(mine[0]) > max(map(value, equilibria)) - 1e-6
    best, first = (ipgfast.best_pure(game, own, **options) for own in (objective, None))
    assert best.status == first.status == ("equilibrium" if listed else "no_pure_equilibrium")
    if listed:
        assert max(oracle.regrets(point(own)).max() for own in (best, first)) < 1e-7
        assert abs(value(point(best)) - value(listed[0])) < 1e-4 * has_continuum + 1e-7
    samples = list(oracle.samples(rng))
    if not listed:
        relative = bool(rng.random() < 0.3)

        def regret(x):
            return (oracle.regrets(x, relative) * (1 if relative else worths / worths.max())).max()

        nearest = ipgfast.nearest_pure(game, relative=relative, **options)
        bound, reached = nearest.bound / (1 if relative else worths.max()), regret(point(nearest))
        assert all(regret(x) > bound - 1e-5 for x in samples)
        if not relative or reached < 1:
            assert nearest.status == "least_regret" and abs(reached - bound) < 1e-6, nearest.status
    elif rng.random() < 0.2:
        eps = rng.choice([0.01, 0.5, 2]) * worths.max()
        loose = ipgfast.best_pure(game, objective, eps=eps, **options)
        assert loose.status == "equilibrium", loose.status
        assert (oracle.regrets(point(loose)) * worths).max() < eps * (1 + 1e-6)
        within = [x for x in samples if (oracle.regrets(x) * worths).max() <= eps]
        assert value(point(loose)) > max(map(value, within + listed)) - 1e-5
    return "continuum" if has_continuum else "isolated" if listed else "none"


def main(first, count, backend="auto"):
    kinds = {}
    for seed in range(int(first), int(first) + int(count)):
        try:
            kind = check(seed, backend)
        except Exception as error:
            kind, trace = "failed", error.__traceback__
            while trace.tb_next:
                trace = trace.tb_next
            place = f"{trace.tb_frame.f_code.co_name}:{trace.tb_lineno}"
            print(f"seed {seed}: {error!r} in {place}", flush=True)
        kinds[kind] = kinds.get(kind, 0) + 1
    print(kinds)
    return int("failed" in kinds)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
