"""Quick replies for the dynamics, and what each costs."""

from __future__ import annotations

import math

from ipgfast._core.responses.kernel import Kernel
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.responses.kernels.quadratic import QuadraticResponder

#: About nanoseconds for a reply, and for each entry of the rows: by a kernel, and by a search.
_QUICK_WORK, _SLOW_WORK = (25_000, 40), (200_000, 300)
#: A search takes this many times as long with a `Q`, and a proof so many times as long as a reply.
_CURVED, _PROOF = 6, 4


class Replies:
    def __init__(self, ledger: Ledger) -> None:
        joint, meter = ledger.joint, ledger.run.meter
        self._joint, self._responses = joint, ledger.responses
        #: For each player whom compiled code can ask directly.
        self.kernels: list[Kernel | None] = list(meter.kernels)
        if joint.shared is not None:
            self.kernels = [None] * len(self.kernels)
        self._rows = Feasibility(joint.program, joint.program.whole_rows())
        #: The responders that count their own work.
        self._counters = {
            p: own for p, own in meter.responders.items() if isinstance(own, QuadraticResponder)
        }
        self._works = []
        for p, program in enumerate(joint.programs):
            is_quick = joint.shapes[p] is not None and p not in meter.slow
            fixed, each = _QUICK_WORK if is_quick else _SLOW_WORK
            factor = 1 if is_quick or program.Q is None or p in self._counters else _CURVED
            self._works.append(factor * (fixed + each * (program.rows.nnz + program.size)))
        #: The work of checking a profile.
        self.check_work = _PROOF * sum(self._works)

    def better(
        self, p: int, objective: Vector, x: Vector, slack: float
    ) -> tuple[Vector | None, int]:
        """As the ``reply`` of a `Walker`, with its work. An infinitely low slack forces a move."""
        counter = self._counters.get(p)
        before = counter.spent if counter else 0
        strategy = self._reply(p, objective, x, slack)
        return strategy, self._works[p] + (counter.spent - before if counter else 0)

    def _reply(self, p: int, objective: Vector, x: Vector, slack: float) -> Vector | None:
        program, present = self._joint.programs[p], x[self._joint.blocks[p]]
        target = program.value(objective, present) + slack
        try:
            if slack == -math.inf:
                return self._responses.reply(p, objective, x, math.inf, None)
            strategy = self._responses.reply(p, objective, x, target, present)
        except UnboundedPayoffError:  # beside a point that is no equilibrium, or under noise
            return None
        if strategy is None or program.value(objective, strategy) <= target:
            return present
        return strategy

    def is_profile(self, x: Vector) -> bool:
        """Whether the point meets every row and bound, which a failed reply may leave broken."""
        program = self._joint.program
        if (x < program.lb).any() or (x > program.ub).any() or self._rows.violated(x).any():
            return False
        return self._responses.is_profile(x)
