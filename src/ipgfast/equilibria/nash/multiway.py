"""Equilibria of a sampled game that is not polymatrix."""

from __future__ import annotations

from collections.abc import Collection

from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.table import spread_seed
from ipgfast.equilibria.joined import JoinedTerms
from ipgfast.equilibria.nash.searches import Search, fits
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.finite.game import SupportQuery
from ipgfast.finite.multiway import ENDLESS, MultiwayGame, MultiwaySolver
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError, SolverError

#: Operations for an enumeration that the user did not ask for: about a hundredth of a second.
_SHORT_ENUMERATION = 20_000_000


def search_for(run: Run, kind: str, default: str, subroutines: Subroutines) -> Search:
    """The search of this kind for the run's game. ``"auto"`` is ``default`` if that is pairwise."""
    if not run.meter.custom or run.structure.is_pairwise:
        return Search(run, default if kind == "auto" else kind, subroutines)
    if kind == "auto" and (subroutines.sort_sizes or subroutines.sort_strategies):
        kind = "pns"
    return MultiwaySearch(run, kind, subroutines)


class MultiwaySearch(Search):
    """Enumerates supports if ``kind`` is ``"pns"``, and otherwise follows paths."""

    def __init__(self, run: Run, kind: str, subroutines: Subroutines) -> None:
        if kind == "pns-python":
            terms = (term for payoff in run.structure.payoffs for term in payoff.incentives)
            what = next(term.what for term in terms if len(term.opponents) > 1)
            raise InvalidGameError(
                f"search='pns-python' needs terms of two players at most, but {what} joins three "
                "or more; use search='pns' or 'auto'"
            )
        super().__init__(run, kind, subroutines)
        self._joined, self._searches = JoinedTerms(run.structure, run.deadline.check), 0

    def any(self, previous: Profile | None) -> Profile:
        """Each of the two searches stands in where the other finds nothing."""
        with self._run.searching:
            solver = self._solver()
            found = (
                solver.enumerate(self._query(previous, None, ())) if self._kind == "pns" else None
            )
            if found is None:
                found = self._follow(solver)
            if found is None and self._kind != "pns":
                found = solver.enumerate(self._query(previous, None, ()))
        if found is None:
            raise SolverError(
                "rounding hid every equilibrium of a sampled game; try rescaling the game"
            )
        return self._sample.cache.move_to(found)

    def restricted(
        self,
        previous: Profile | None,
        forced: Strategy | None = None,
        excluded: Collection[Strategy] = (),
    ) -> Profile | None:
        """Newton's method may miss an equilibrium that fits, which costs m-SGM a backtrack.

        Where a path's end does not fit and a short enumeration cannot decide, that end is returned.
        It is an equilibrium of the sample too, so the next deviation is new all the same.
        """
        with self._run.searching:
            solver, traced = self._solver(), None
            if self._kind != "pns" and (traced := self._move_to(self._follow(solver))):
                if fits(forced, excluded):
                    return traced
                solver.allow(_SHORT_ENUMERATION)
            found = solver.enumerate(self._query(previous, forced, excluded))
            return traced if found is None and solver.is_spent else self._move_to(found)

    def pure(self) -> Profile | None:
        with self._run.searching:
            orders = [range(size - 1, -1, -1) for size in self._sample.sizes()]
            query = SupportQuery([(1,) * len(orders)], orders)
            return self._move_to(self._solver(_SHORT_ENUMERATION).enumerate(query))

    def exactly(self) -> Profile | None:
        """Probabilities may be irrational here, so this is only the end of another path."""
        with self._run.searching:
            return self._move_to(self._solver().trace(self._sample.cache.vertex()[0]))

    def _solver(self, budget: int = ENDLESS) -> MultiwaySolver:
        run, sample = self._run, self._sample
        offsets, own, payoffs = sample.pairwise_part()
        terms = self._joined.over(sample.members, sample.tables())
        game = MultiwayGame(offsets, own, payoffs if payoffs.any() else None, terms)
        self._searches += 1
        return MultiwaySolver(
            game, run.deadline, run.counts, spread_seed(run, self._searches), budget
        )

    def _follow(self, solver: MultiwaySolver) -> Vector | None:
        return solver.trace(self._sample.cache.vertex()[0], warm=True)
