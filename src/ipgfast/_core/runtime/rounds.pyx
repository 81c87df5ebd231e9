# cython: binding=False
"""What a call does at the end of every round."""

import time

from ipgfast.model.outcome import Round

cdef object new_tuple = tuple.__new__


cdef class Rounds:
    cdef readonly list history
    cdef readonly object deadline
    cdef public object sample_sizes
    cdef bint is_watched

    def __init__(self, deadline, bint is_watched):
        self.history, self.deadline, self.is_watched = [], deadline, is_watched
        self.sample_sizes = tuple

    def record(self, tuple support_sizes, regret, *, bint last):
        number, seconds = len(self.history) + 1, time.perf_counter() - self.deadline.started
        entry = new_tuple(Round, (number, seconds, self.sample_sizes(), support_sizes, regret))
        self.history.append(entry)
        if self.is_watched:
            self._report(entry, last)
        if not last:
            self.deadline.check()
