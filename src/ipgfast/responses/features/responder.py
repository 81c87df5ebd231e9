"""Best responses as those of a linear player, who has a variable for each feature."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Mask, Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.player import Player
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.payoff import Beliefs, Payoff
from ipgfast.responses.features.lift import Lift
from ipgfast.responses.features.terms import features_of
from ipgfast.responses.kernels.general import general_responder
from ipgfast.runtime.deadline import TimeLimitReached


class FeatureResponder:
    """Raises `NoLift` for a payoff that has no such form.

    ``plain`` opens the responder of the constraints, which serves if no variable has to be added.
    """

    def __init__(
        self,
        player: Player,
        program: Program,
        payoff: Payoff,
        solvers: Solvers,
        plain: Callable[[], Responder],
    ) -> None:
        self._program, self._payoff, self._check = program, payoff, solvers.deadline.check
        # A linear load needs no further variable either, and may then be undefined in places.
        curved = [t for t in payoff.incentives if not t.is_linear or isinstance(t, LoadTerm)]
        self._linear = Payoff(payoff.p, [term for term in payoff.incentives if term not in curved])
        lift = Lift(program)
        self._features = [features_of(term, player, lift, self._check) for term in curved]
        functions = [function for own in self._features for function in own.functions]
        self._matrix, self._constants = lift.matrix(functions)
        self._lifted = program if lift.size == program.size else lift.program()
        self._solvers = solvers
        self._responder = (
            plain() if self._lifted is program else general_responder(self._lifted, solvers)
        )
        #: The features that no strategy has.
        self._is_absent = np.zeros(len(functions), bool)

    @property
    def name(self) -> str:
        return self._responder.name

    def best(self, beliefs: Beliefs) -> Vector:
        size, worths = self._program.size, np.zeros(len(self._constants))
        slopes = np.zeros(self._matrix.shape[1])
        for weight, profile in beliefs:
            worths += weight * np.concatenate([own.worths(profile) for own in self._features])
            slopes[:size] += weight * self._linear.slopes(profile)
        if (is_undefined := np.isnan(worths) & ~self._is_absent).any():
            self._rule_out(is_undefined, beliefs)
        slopes += self._matrix.transposed() @ np.where(self._is_absent, 0.0, worths)
        try:
            return self._responder.maximize(slopes).strategy[:size].copy()
        except TimeLimitReached as limit:
            best = limit.incumbent
            raise TimeLimitReached(None if best is None else best[:size].copy()) from None

    def _rule_out(self, is_undefined: Mask, beliefs: Beliefs) -> None:
        """A payoff need not be defined at loads that the constraints do not allow."""
        responder = general_responder(replace(self._lifted, Q=None), self._solvers)
        try:
            z = responder.maximize(self._matrix.transposed() @ is_undefined).strategy
        except TimeLimitReached:
            raise TimeLimitReached from None
        if (self._matrix @ z + self._constants)[is_undefined].max() > 0.5:
            for _, profile in beliefs:  # the term names the load in its error
                self._payoff.expected(z[None, : self._program.size], profile, self._check)
            raise SolverError(f"{self._program.label}: rounding leaves a payoff undefined")
        self._is_absent |= is_undefined
