"""One game of the campaign, from its seed to its verdict."""

import time
import traceback
from contextlib import contextmanager

import numpy as np

import ipgfast
from tests.campaign import proofs
from tests.campaign.trial import Verdict
from tests.textbook import cases, changes, judge, witnesses
from tests.textbook.judge import Fault
from tests.textbook.model import Mix

#: For each call. Most take a hundredth of it.
_SECONDS = 5
_ERRORS = {ipgfast.InfeasiblePlayerError: "infeasible", ipgfast.UnboundedPayoffError: "unbounded"}


class _Undecided(Exception):
    """The trial ends with nothing proven. The message is the outcome that it is counted under."""


def run(seed, backend, only=(), is_thorough=False):
    """Play one game. With ``only``, a game of another kind gives ``None``."""
    started, case = time.process_time(), cases.draw(seed, backend)
    if only and case.kind not in only:
        return None
    trial, fault = _Trial(seed, case, backend), None
    try:
        outcome = trial.play(is_thorough)
    except _Undecided as reason:
        outcome = str(reason)
        print(f"seed {seed} is undecided: {outcome} ({trial.step})", flush=True)
    except Fault as error:
        outcome, fault = "fault", f"{error} ({trial.step})"
    labels = {"kind": case.kind, "players": str(len(case.firms)), "change": trial.change.__name__}
    return Verdict(seed, labels | {"outcome": outcome}, fault, time.process_time() - started)


def game_of(firms):
    return ipgfast.Game(ipgfast.Player(**firm.arguments()) for firm in firms)


class _Trial:
    def __init__(self, seed, case, backend):
        self.seed, self.rng = seed, np.random.default_rng([seed, 1])
        self.firms, self.truth, self.backend = case.firms, case.truth, backend
        self.options = {"backend": backend, "time_limit": _SECONDS, "threads": 1}
        self.change = changes.draw(self.rng, self.firms)
        self.form = self.change(self.rng, self.firms)
        #: What ipgfast was last asked.
        self.step = ""

    def play(self, is_thorough):
        if self.truth != "solvable":
            self._expect_error(self.firms, "solve")
            self._expect_error(self.form.firms, "solve, changed")
            return self.truth
        result = self._solve(self.firms, "solve")
        profile = judge.profile_of(result)
        replies = self._replies(profile)
        for p, firm in enumerate(self.firms):
            judge.check_regret(firm, p, profile, result, replies[p], is_equilibrium=True)
            judge.check_eps(firm, p, profile, result.eps[p])
        if is_thorough or self.seed % 10 == 0:
            self._prove(result)
        # Most of a trial's time is ipgfast's, so a game gets one further call as a rule.
        lot = self.rng.random()
        solving_share = 0.6 if len(self.firms) == 1 else 0.25
        if is_thorough or lot < solving_share:
            self._solve_changed(result, replies)
        if is_thorough or solving_share <= lot < 0.6:
            self._verify_changed(result)
        if is_thorough or lot >= 0.6:
            self._verify_worse(profile, replies)
        if not all(replies):
            return "no witness"
        return "pure" if result.is_pure else "mixed"

    def _prove(self, result):
        with self._asking("verify, exact"):
            proofs.judge(game_of(self.firms), result, time_limit=1)

    def _replies(self, profile):
        return [witnesses.best_replies(firm, profile, self.backend) for firm in self.firms]

    def _require_feasibility(self):
        if not all(witnesses.shows_feasible(firm, self.backend) for firm in self.firms):
            raise _Undecided("no witness")

    @contextmanager
    def _asking(self, step):
        """A call of ipgfast, in which any exception is a fault."""
        self.step = step
        try:
            yield
        except (Fault, _Undecided):
            raise
        except Exception as error:
            said = _ERRORS.get(type(error))
            if said == "infeasible":
                self._require_feasibility()
            place = traceback.extract_tb(error.__traceback__)[-1].name
            kind = said.upper() if said else "ERROR"
            raise Fault(f"FALSE {kind}: {type(error).__name__} in {place}: {error}") from error

    def _expect_error(self, firms, step):
        with self._asking(step):
            try:
                status = ipgfast.solve(game_of(firms), **self.options).status
            except tuple(_ERRORS) as error:
                if _ERRORS[type(error)] == self.truth:
                    return
                raise
        if status == "time_limit":
            raise _Undecided("time_limit")
        raise Fault(f"MISSED {self.truth.upper()}: the status is {status}")

    def _solve(self, firms, step):
        with self._asking(step):
            result = ipgfast.solve(game_of(firms), **self.options)
        if result.status != "equilibrium":
            raise _Undecided(str(result.status))
        judge.check_strategies(firms, result)
        return result

    def _verify(self, firms, profile, step):
        with self._asking(step):
            check = ipgfast.verify(game_of(firms), [tuple(mix) for mix in profile], **self.options)
        if check.notes:
            raise _Undecided("time_limit")
        return check

    def _verify_worse(self, profile, replies):
        """One player moves to a worse point, and ``verify`` must find all that they lose."""
        p = self.rng.integers(len(self.firms))
        firm = self.firms[p]
        if not replies[p]:
            return
        worse = witnesses.worse_point(self.rng, firm, profile, replies[p][-1])
        if worse is not None:
            spoilt = [*profile[:p], Mix.pure(worse), *profile[p + 1 :]]
            check = self._verify(self.firms, spoilt, "verify, a worse point")
            points = [*replies[p], *profile[p].support]
            judge.check_regret(firm, p, spoilt, check, points, check.is_equilibrium)
            judge.check_eps(firm, p, spoilt, check.eps[p])

    def _solve_changed(self, result, replies):
        """Each form's strategies are deviations in the other, so one player's payoffs agree."""
        form, profile = self.form, judge.profile_of(result)
        other = self._solve(form.firms, "solve, changed")
        changed = judge.profile_of(other)
        back = form.original_profile(changed)
        if not all(map(_have_one_mean, profile, back)) and len(profile) > 1:
            replies = self._replies(back)
        for p, seat in enumerate(form.seats):
            firm, new = self.firms[p], form.firms[seat]
            points = [form.point(p, x) for x in (*replies[p], *profile[p].support)]
            judge.check_regret(new, seat, changed, other, points, is_equilibrium=True)
            if self.change is changes.add_choice:
                judge.check_eps(firm, p, back, other.eps[seat], offset=abs(new.constant))
            else:
                judge.check_eps(new, seat, changed, other.eps[seat])
        self.step = "solve, against the changed form"
        for p in range(len(self.firms)):
            self._try_deviations(p, result, back[p].support)

    def _verify_changed(self, result):
        """The equilibrium, written in the other form, has no deviation there either."""
        profile = self.form.profile(judge.profile_of(result))
        pairs = zip(self.form.firms, profile, strict=True)
        if not all(firm.holds(x) for firm, mix in pairs for x in mix.support):
            return  # it leans on a tolerance, which the other form need not grant
        check = self._verify(self.form.firms, profile, "verify, changed")
        for p, seat in enumerate(self.form.seats):
            if (deviation := check.deviations[seat]) is not None:
                firm = self.form.firms[seat]
                judge.check_deviation(firm, seat, profile, deviation, check.regrets[seat])
                self._try_deviations(p, result, [self.form.original_point(p, deviation)])

    def _try_deviations(self, p, result, points):
        firm, profile = self.firms[p], judge.profile_of(result)
        settled = [x if firm.holds(x) else witnesses.settle(firm, profile, x) for x in points]
        found = [x for x in settled if x is not None]
        judge.check_regret(firm, p, profile, result, found, is_equilibrium=True)


def _have_one_mean(one, other):
    return np.allclose(one.mean, other.mean, rtol=1e-12, atol=0)
