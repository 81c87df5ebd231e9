"""Branch and bound, as steps of a proof."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ipgfast.advice.branching import Branching
from ipgfast.advice.lot_sizing import plan_lots
from ipgfast.advice.pivoting import solve_exactly
from ipgfast.advice.relaxation import Estimate, Relaxation
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.model.exact import Exact
from ipgfast.proof.rules import Multipliers, Proof
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.solver_thread import SolverThread

#: A float is told from a whole number, or a bound from the target, if it is this far away.
_CLEAR = 1e-7
#: The work that the compiled search gets for a good first strategy: about nanoseconds. It soon
#: has one over wide integers, and would spend the rest on its own proof.
_FIRST_WORK, _WIDE_WORK = 5 * 10**8, 10**7
#: Meeting in the middle is for so many rows at most, and lists of this length: about 100 MB.
_FEW_ROWS, _LONGEST = 10, 2**18
#: A variable with more values than the first is better split, unless the lists are this short.
_NARROW, _SHORT = 32, 2**10
#: Rounds of cuts.
_ROUNDS = 20
#: The costs of sets of steps are counted in this many bins.
_BINS = 128


def advise(proofs: Sequence[Proof], deadline: Deadline) -> None:
    """Finish the proofs. They take turns, so that each has a bound if time runs out."""
    thread = SolverThread(deadline)

    def work() -> None:
        searches = [_Search(proof, thread).steps() for proof in proofs]
        while searches:
            searches = [search for search in searches if next(search, False)]

    if proofs:
        thread.run(work)


class _Search:
    _relaxation: Relaxation

    def __init__(self, proof: Proof, thread: SolverThread) -> None:
        self._proof, self._thread = proof, thread
        proof.check = thread.check  # it also tells of Ctrl-C
        #: By a box's `id`: what to tell `Branching`, and its parent's bound.
        self._splits: dict[int, tuple[partial[None], float]] = {}

    def steps(self) -> Iterator[bool]:
        proof = self._proof
        if proof.bound(Multipliers(1, [0] * len(proof.program.rows))):
            return
        yield from plan_lots(proof, self._complete)
        has_looked, rounds = False, _ROUNDS
        while proof.boxes:  # the relaxation is made afresh while the root shrinks or gets cuts
            self._relaxation = relaxation = Relaxation(proof, self._thread)
            self._branching = Branching(len(relaxation.free))
            estimate = self._estimate()
            yield True
            if proof.boxes and not has_looked and not proof.bends and self._is_open(estimate):
                has_looked = True
                self._look_for_a_strategy()
                estimate = self._estimate()
            if proof.boxes and _freedom(proof) >= 0.9 * len(relaxation.free):
                if not (rounds and self._cut(estimate)):
                    break
                rounds -= 1
        while proof.boxes:
            if len(proof.boxes) > len(proof.point) + 1:  # a dive over wide integers may never end
                proof.turn_to(max(range(len(proof.boxes)), key=lambda i: proof.boxes[i].ceiling))
            self._settle_or_split()
            yield True

    def _estimate(self) -> Estimate | None:
        """Bound the last box by the relaxation in floats."""
        proof, relaxation = self._proof, self._relaxation
        estimate = relaxation.solve(*proof.boxes[-1][:2])
        record, parent = self._splits.pop(id(proof.boxes[-1]), (None, 0.0))
        if estimate is None:
            return None
        if record is not None:
            record(min(parent - estimate.value, 2 * (parent - relaxation.target)))
        self._multipliers = relaxation.multipliers(estimate)
        if self._is_open(estimate) and not len(self._fractional(estimate)):
            proof.offer(relaxation.point(estimate.x))
        proof.bound(self._multipliers)
        return estimate

    def _is_open(self, estimate: Estimate | None) -> bool:
        """Whether the bound is clearly too high to drop the box."""
        return estimate is not None and estimate.value > self._relaxation.target + _CLEAR

    def _fractional(self, estimate: Estimate) -> np.ndarray:
        is_fractional = abs(estimate.x - np.rint(estimate.x)) > _CLEAR
        return np.flatnonzero(self._relaxation.integer & is_fractional)

    def _look_for_a_strategy(self) -> None:
        relaxation, program = self._relaxation, self._relaxation.program
        search = CompiledSearch(program, _Watch(self._thread))
        is_narrow = ((program.ub - program.lb)[program.integer] <= _NARROW).all()
        work = _FIRST_WORK if is_narrow else _WIDE_WORK
        found = search.attempt(relaxation.objective, np.inf, 0 * relaxation.objective, work)
        if found is not None:
            self._complete(relaxation.point(found.strategy))

    def _complete(self, point: Exact) -> None:
        """Offer the best strategy with the point's integers."""
        proof, best = self._proof, point
        if not proof.program.integer.all():
            lb, ub = (np.where(proof.program.integer, point, side) for side in proof.boxes[-1][:2])
            relaxation = Relaxation(proof, self._thread)
            relaxation.solve(lb, ub)
            if (solution := solve_exactly(proof, lb, ub, relaxation.guess())).point is None:
                return
            best = solution.point
        proof.offer(best)

    def _cut(self, estimate: Estimate | None) -> bool:
        """Odd cycles keep a bound up however one branches. Few rows are left to `_meet`."""
        proof, relaxation = self._proof, self._relaxation
        if estimate is None or not self._is_open(estimate) or len(estimate.duals) <= _FEW_ROWS:
            return False
        cuts = relaxation.cuts(estimate) if proof.is_discrete else []
        if cuts:
            proof.cut(cuts)
        return bool(cuts)

    def _settle_or_split(self) -> None:
        proof, relaxation, depth = self._proof, self._relaxation, len(self._proof.boxes)
        estimate = self._estimate()
        if len(proof.boxes) < depth:
            return
        if estimate is not None and self._is_open(estimate):
            if self._meet(self._multipliers):
                return
            if len(candidates := self._fractional(estimate)):
                k = self._branching.choose(relaxation, estimate, candidates)
                j, x = int(relaxation.free[k]), estimate.x[k]
                proof.split(j, relaxation.origin[j] + math.floor(x))
                if len(proof.boxes) > depth:
                    record = partial(self._branching.record, k)
                    sides = [partial(record, True, -x % 1), partial(record, False, x % 1)]
                    if x % 1 > 0.5:
                        proof.turn_to(-2)
                        sides.reverse()
                    for box, side in zip(proof.boxes[-2:], sides, strict=True):
                        self._splits[id(box)] = side, estimate.value
                    return
        multipliers, point = solve_exactly(proof, *proof.boxes[-1][:2], relaxation.guess())
        if point is not None:
            proof.offer(point)
        if proof.bound(multipliers) or self._meet(multipliers):
            return
        assert point is not None
        j = max(
            np.flatnonzero(proof.program.integer).tolist(),
            key=lambda j: min(point[j] % 1, -point[j] % 1),
        )
        proof.split(j, math.floor(point[j]))
        if point[j] % 1 > 0.5:
            proof.turn_to(-2)

    def _meet(self, multipliers: Multipliers) -> bool:
        """Meet in the middle, if the lists look short enough."""
        proof, program = self._proof, self._proof.program
        if not proof.is_discrete:
            return False
        (lb, ub, _), prices = proof.boxes[-1], np.array(multipliers.prices, object)
        if np.count_nonzero(prices) > _FEW_ROWS:
            return False
        rows = np.flatnonzero(program.can_break(lb, ub) | prices.astype(bool))
        if len(rows) > _FEW_ROWS:
            return False
        slack = proof.slack(multipliers)
        room, free = slack.room(proof.value + 1), np.flatnonzero(lb < ub).tolist()
        costs = {j: abs(slack.reduced[j]) for j in free}
        times = {
            j: min(ub[j] - lb[j], room // cost if cost else ub[j] - lb[j])
            for j, cost in costs.items()
        }
        half = sorted(free, key=costs.__getitem__)[::2]
        sets = _count_sets([(costs[j] * _BINS // (room + 1), times[j]) for j in half])
        reach = (sum(abs(program.rows[i].entries.get(j, 0)) * times[j] for j in half) for i in rows)
        longest = _LONGEST if max(times.values(), default=0) <= _NARROW else _SHORT
        is_short = min(sets, math.prod(own // 2 + 1 for own in reach)) <= longest
        return is_short and proof.meet(multipliers, 2 * longest)


class _Watch(Deadline):
    """The deadline of a job on a `SolverThread`, which Ctrl-C ends too."""

    def __init__(self, thread: SolverThread) -> None:
        super().__init__()
        self.at, self._thread = thread.deadline.at, thread

    def check(self) -> None:
        self._thread.check()


def _freedom(proof: Proof) -> int:
    lb, ub, _ = proof.boxes[-1]
    return int((lb < ub).sum())


def _count_sets(steps: list[tuple[int, int]]) -> float:
    """The ways to take steps of these costs, each up to so many times, within the bins."""
    counts = np.zeros(_BINS)
    counts[0] = 1
    for cost, most in steps:
        ways = np.zeros(_BINS)
        ways[0] = min(most + 1, 2**60)
        if cost:
            ways[: min(most * cost + 1, _BINS) : min(cost, _BINS)] = 1
        counts = np.minimum(np.convolve(counts, ways)[:_BINS], 2.0**60)
    return float(counts.sum())
