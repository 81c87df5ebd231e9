"""A call that works on a sample of a game."""

from __future__ import annotations

from typing import Any

from ipgfast._core.poll import Stopwatch
from ipgfast._core.runtime.rounds import assembled
from ipgfast.equilibria.sample import Sample
from ipgfast.finite.game import SearchCounts
from ipgfast.mip.adapters.licences import Licences
from ipgfast.mip.solvers import Solvers
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Names, Stats, Status
from ipgfast.regret.meter import RegretMeter
from ipgfast.runtime.call import Call, logger
from ipgfast.runtime.options import Options


class Run(Call):
    """Holds the game's solvers, its `RegretMeter` and its `Sample`, and counts the work."""

    __slots__ = ("counts", "game", "meter", "problems", "sample", "searching", "structure")

    backtracks = 0

    def __init__(self, game: Game, options: Options, licences: Licences | None = None) -> None:
        Call.__init__(self, options)
        solvers = None
        if licences is not None:
            solvers = Solvers(options.backend, self.deadline, self.threads, licences)
        self.meter = meter = RegretMeter(structure_of(game), solvers, self)
        #: The game as the user gave it, and the form that is worked on, which has no offsets.
        self.game, self.structure = game, meter.structure
        self.problems = self.structure.problems
        self.sample = Sample(meter, self.deadline)
        self.sample_sizes = self.sample.cache.sizes
        self.counts = SearchCounts()
        self.searching = Stopwatch()

    def __exit__(self, *exception: object) -> None:
        Call.__exit__(self)
        self.meter.end()

    @property
    def solvers(self) -> Solvers:
        return self.meter.solvers

    def outcome(self, status: Status, notes: tuple[str, ...] = ()) -> dict[str, Any]:
        """The fields of a result that do not depend on the solution concept."""
        game, meter, cache, counts = self.game, self.meter, self.sample.cache, self.counts
        history = tuple(self.history)
        work = {
            "iterations": len(history),
            "backtracks": self.backtracks,
            "sample_sizes": cache.sizes(),
            "seconds": self.deadline.elapsed(),
            "search_seconds": self.searching.seconds,
            "response_seconds": meter.responding.seconds,
            "supports_tested": counts.supports_tested,
            "lp_solves": counts.lp_solves,
            "pivots": counts.pivots,
            "backends": meter.backends,
        }
        stats = assembled(Stats, work)
        if self.logs:
            logger.info("%s after %d rounds and %.3g s", status, stats.iterations, stats.seconds)
        return {
            "status": status,
            "sample": cache.tables(),
            "history": history,
            "stats": stats,
            "notes": meter.rules.notes + notes,
            "game": game,
            "_names": Names.of(game),
        }
