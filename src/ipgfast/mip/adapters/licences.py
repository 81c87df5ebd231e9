"""Gurobi's environments. Each takes a licence token or a server's job, so they are shared."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ipgfast.mip.engine import LicenceError
from ipgfast.model.errors import InvalidGameError
from ipgfast.runtime.deadline import TimeLimitReached

_SILENCE = {"OutputFlag": 0, "LogToConsole": 0}  # before the start, or it prints the licence
_WAIT_SECONDS = 0.02


class Licences:
    """Deals out up to ``most`` environments in turn, or the one that the user has given."""

    def __init__(self, given: Any, most: int) -> None:
        self._given, self._most = given, most
        self._seats: list[Seat] = []
        self._dealt, self._is_closed, self._refusal = 0, False, ""

    def take(self) -> Seat:
        """Raises `LicenceError` if Gurobi cannot start. It is asked only once."""
        if len(self._seats) < self._most and not (self._refusal or self._is_closed):
            self._open()
        if self._is_closed:  # this job was left behind at a limit
            self.close()
            raise TimeLimitReached
        if not self._seats:
            # A licence that the user has named is not passed over in silence.
            if self._given is not None:
                raise InvalidGameError(f"Gurobi cannot start with gurobi_env: {self._refusal}")
            raise LicenceError(f"Gurobi cannot start: {self._refusal}")
        self._dealt += 1
        return self._seats[(self._dealt - 1) % len(self._seats)]

    def close(self) -> None:
        self._is_closed = True
        for seat in self._seats:
            seat.close()

    def _open(self) -> None:
        import gurobipy as gp

        try:
            if not isinstance(self._given, Mapping | None):
                gp.Model(env=self._given).dispose()  # which fails unless it is running
                self._most = 1
                return self._seats.append(Seat(self._given, owned=False))
            environment = gp.Env(params=_SILENCE | dict(self._given or {}))
        except (gp.GurobiError, TypeError, ValueError) as error:
            self._refusal = str(error) or type(error).__name__
            return
        environment.setParam("OutputFlag", 0)  # a gurobi.env file is read last, and may undo it
        self._seats.append(Seat(environment, owned=True))


class Seat:
    """One environment, which one thread at a time may use."""

    def __init__(self, environment: Any, *, owned: bool) -> None:
        self.environment, self._owned = environment, owned
        #: Those who have a ``model`` in the environment.
        self.tenants: weakref.WeakSet[Any] = weakref.WeakSet()
        self._turn, self._guard = threading.Lock(), threading.Lock()
        self._users, self._is_closed = 0, False

    @contextmanager
    def held(self, check: Callable[[], None]) -> Iterator[None]:
        """Wait for the environment, for as long as ``check`` does not raise."""
        with self._guard:
            if self._is_closed:
                raise TimeLimitReached
            self._users += 1
        try:
            while not self._turn.acquire(timeout=_WAIT_SECONDS):
                check()
            try:
                yield
            finally:
                self._turn.release()
        finally:
            with self._guard:
                self._users -= 1
                self._dispose_if_done()

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Within a callback, while the holder's solve stands still: let others solve."""
        self._turn.release()
        try:
            yield
        finally:
            self._turn.acquire()

    def close(self) -> None:
        """Give the token back now, or when a solve that was left behind has ended."""
        with self._guard:
            self._is_closed = True
            self._dispose_if_done()

    def _dispose_if_done(self) -> None:
        if self._is_closed and not self._users and self.environment is not None:
            for tenant in list(self.tenants):
                tenant.model.dispose()
            if self._owned:
                self.environment.dispose()
            self.environment = None
