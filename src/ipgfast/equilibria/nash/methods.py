"""Runs the chosen method for a Nash equilibrium, from its start to its result."""

from __future__ import annotations

from typing import Any, Final

from ipgfast.equilibria.nash.auto import auto, sharpen_if_curved
from ipgfast.equilibria.nash.half import half
from ipgfast.equilibria.nash.last_resort import last_resort
from ipgfast.equilibria.nash.msgm import msgm
from ipgfast.equilibria.nash.multiway import search_for
from ipgfast.equilibria.nash.opening import opening
from ipgfast.equilibria.nash.searches import SEARCHES
from ipgfast.equilibria.nash.sgm import sgm
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.starts import initialize, read_start
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.equilibria.whole_game import sample_everything
from ipgfast.model.checks import check_choice
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.runtime.call import until_limit

METHODS: Final = ("auto", "sgm", "msgm", "direct", "potential", "half")

_PAPER = Subroutines()
#: Reading a member of an enumeration is slow.
_PRECISION_LIMIT = Status.PRECISION_LIMIT


def find_nash(
    run: Run,
    method: str = "auto",
    search: str = "auto",
    start: Any = None,
    subroutines: Subroutines | None = None,
) -> Result:
    is_default = type(method) is type(search) is str and method == search == "auto"
    if not is_default:
        check_choice(method, "method", METHODS)
        check_choice(search, "search", SEARCHES)
    if subroutines is not None:
        _check_subroutines(subroutines, method, start)
    verdict = NashVerdict(run)

    def work() -> Result:
        first = opening(run, verdict) if is_default and start is None else start
        if verdict.has_accepted:
            return verdict.result(Status.EQUILIBRIUM)
        status = _dispatch(run, verdict, method, search, first, subroutines)
        follows_paper = method in ("sgm", "msgm") and run.eps  # its answer is an iterate
        if (
            (run.meter.custom or run.meter.compiled.is_curved)
            and not follows_paper
            and status is _PRECISION_LIMIT
        ):
            _sharpen(run, verdict)
        return verdict.result(status)

    return until_limit(work, verdict.result)


def _dispatch(
    run: Run,
    verdict: NashVerdict,
    method: str,
    kind: str,
    start: Any,
    subroutines: Subroutines | None,
) -> Status:
    """Run a method to its end. Returns the status that applies if it found no equilibrium."""
    if method == "potential":
        from ipgfast.equilibria.nash.potential import solve_potential

        read_start(run, start)
        return solve_potential(run, verdict)
    subroutines = subroutines or _PAPER
    if method == "half" and len(run.problems) != 2:
        raise InvalidGameError(f"method='half' needs two players, not {len(run.problems)}")
    if subroutines.initialization is not None:
        start = subroutines.initialization(run.game)
    profile = initialize(run, start, rough=start is None and method == "auto")
    verdict.offer(profile)
    if run.meter.custom and method == kind == "auto" and run.structure.bends:
        from ipgfast.equilibria.nonlinear.nash import comes_to_rest

        if comes_to_rest(run, verdict, profile):
            return _PRECISION_LIMIT
    if method == "half":
        half(run, verdict, profile)
        return Status.HALF_APPROXIMATE
    default = "lemke" if method == "auto" else "pns"
    search = search_for(run, kind, default, subroutines)
    if method == "direct":
        sample_everything(run)
        profile = search.any(None)
    elif start is not None and max(run.sample.sizes()) > 1:
        profile = search.any(profile)
    if method == "auto":
        auto(run, verdict, search, profile, guessing=kind == "auto")
    else:
        (msgm if method == "msgm" else sgm)(run, verdict, search, profile, subroutines)
    if not verdict.has_accepted:
        last_resort(run, verdict, search)
    return _PRECISION_LIMIT


def _sharpen(run: Run, verdict: NashVerdict) -> None:
    if run.structure.bends:
        from ipgfast.equilibria.nonlinear.nash import sharpen

        sharpen(run, verdict)
    else:
        sharpen_if_curved(run, verdict)


def _check_subroutines(subroutines: object, method: str, start: Any) -> None:
    if not isinstance(subroutines, Subroutines):
        raise InvalidGameError(f"subroutines must be a Subroutines, not {subroutines!r}")
    if method not in ("sgm", "msgm", "direct"):
        raise InvalidGameError("subroutines apply to method 'sgm', 'msgm' or 'direct' only")
    if subroutines.initialization is not None and start is not None:
        raise InvalidGameError("give either start or an initialization subroutine, not both")
