# cython: binding=False
"""What a call does at the end of every round, and a quick way to make its records."""

import time

from ipgfast._core cimport objects

from ipgfast.model.outcome import Round


def assembled(type kind not None, dict fields not None):
    return objects.assembled(kind, fields)


def are_identical(tuple some not None, tuple others not None):
    cdef Py_ssize_t i
    for i in range(min(len(some), len(others))):
        if some[i] is not others[i]:
            return False
    return len(some) == len(others)


cdef class Rounds:
    cdef readonly list history
    cdef readonly object deadline
    cdef public object sample_sizes
    cdef bint is_watched

    def __init__(self, deadline, bint is_watched):
        self.history, self.deadline, self.is_watched = [], deadline, is_watched
        self.sample_sizes = tuple

    def record(self, tuple support_sizes, regret, *, bint last):
        cdef double now = time.perf_counter(), started = self.deadline.started
        fields = len(self.history) + 1, now - started, self.sample_sizes(), support_sizes, regret
        entry = objects.named_tuple(Round, fields)
        self.history.append(entry)
        if self.is_watched:
            self._report(entry, last)
        if not last and (self.is_watched or now >= <double>self.deadline.at):
            self.deadline.check()
