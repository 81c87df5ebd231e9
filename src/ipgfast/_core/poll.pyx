# cython: binding=False
cimport cython
from cpython.exc cimport PyErr_CheckSignals


cdef int _stop(void *context) noexcept nogil:
    with gil:
        try:
            PyErr_CheckSignals()
            (<Watch>context).check()
        except BaseException as error:
            (<Watch>context).raised = error
            return 1
    return 0


cdef class Watch:
    """Calls ``check`` for a kernel, and keeps what it raises until the kernel has returned."""

    def __cinit__(self, check):
        self.check = check
        self.poll.stop = _stop
        self.poll.context = <void *>self
        self.poll.work = 0

    cdef int finish(self, ipg_error error) except -1:
        """Raise whatever ended the kernel early."""
        if error == IPG_NO_MEMORY:
            raise MemoryError
        if error == IPG_INTERRUPTED:
            raised, self.raised = self.raised, None
            raise raised
        return 0


@cython.final
cdef class Stopwatch:
    def __enter__(self):
        self.start()

    def __exit__(self, kind, error, trace):
        self.stop()
