"""Lets a kernel that runs without the GIL see the deadline and Ctrl-C.

    cdef Watch watch = Watch(deadline.check)
    with nogil:
        error = kernel(..., &watch.poll)
    watch.finish(error)
"""

cimport cython
from cpython.pystate cimport PyThreadState
from cpython.time cimport perf_counter
from libc.stdint cimport int64_t


cdef extern from "common/ipg.h" nogil:
    ctypedef enum ipg_error:
        IPG_OK
        IPG_NO_MEMORY
        IPG_INTERRUPTED

    ctypedef struct ipg_poll:
        int (*stop)(void *context) noexcept nogil
        void *context
        int64_t work

    int ipg_should_stop(ipg_poll *poll, int64_t work)


cdef extern from "Python.h":
    PyThreadState *PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState *) nogil


cdef inline PyThreadState *release_for(int64_t work) noexcept:
    """Release the GIL, unless the work is a few microseconds: getting it back can take milliseconds.

    Only C calls may stand between this and `reacquire`.
    """
    return PyEval_SaveThread() if work > 20000 else NULL


cdef inline void reacquire(PyThreadState *state) noexcept nogil:
    if state != NULL:
        PyEval_RestoreThread(state)


cdef class Watch:
    cdef ipg_poll poll
    cdef object check
    cdef object raised

    cdef int finish(self, ipg_error error) except -1


@cython.final
cdef class Stopwatch:
    cdef readonly double seconds
    cdef double started

    cdef inline void start(self) noexcept:
        self.started = perf_counter()

    cdef inline void stop(self) noexcept:
        self.seconds += perf_counter() - self.started
