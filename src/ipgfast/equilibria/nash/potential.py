"""``method="potential"``: the maximiser of an exact potential is a pure equilibrium."""

from __future__ import annotations

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.joint_starts import peak_of_potential
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.model.arrays import Vector
from ipgfast.model.outcome import Status

#: Best responses that may follow the maximisation, to take up what a solver's tolerance left.
_MAX_ROUNDS = 100


def solve_potential(run: Run, verdict: NashVerdict) -> Status:
    """Offer the potential's maximiser. Returns the status that applies if it is not accepted."""
    strategies, proven = peak_of_potential(run, "method='potential'", is_exact=True)
    _settle(run, verdict, strategies, proven)
    return Status.PRECISION_LIMIT if proven else Status.TIME_LIMIT


def _settle(run: Run, verdict: NashVerdict, strategies: list[Vector], proven: bool) -> None:
    """Certify the maximiser. Each deviation that is left raises the potential, so it is taken."""
    meter = run.meter
    played = [meter.playable(p, x) for p, x in enumerate(strategies)]
    for _ in range(_MAX_ROUNDS):
        for strategy in played:
            run.sample.add(strategy)
        profile = Profile(meter.compiled, played, [1.0] * len(played))
        verdict.offer(profile)
        if not proven:
            return
        moves = meter.respond_all(profile)
        if verdict.accepts(profile, moves):
            return
        mover = max(moves, key=lambda move: move.gain - move.eps).strategy
        played[mover.player] = mover
