cimport cython

from ipgfast._core.regret.payoffs cimport Strategy


@cython.final
cdef class Move:
    cdef readonly Strategy strategy
    cdef readonly double gain, eps
    cdef readonly bint proven, deviates


cdef double largest_gain(moves) except -1
cdef bint certify(Py_ssize_t players, moves) except -1
