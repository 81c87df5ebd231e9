cdef enum Finding:
    INFEASIBLE
    UNPROVEN
    PROVEN


cdef class Kernel:
    cdef Py_ssize_t size

    # Writes every entry of a best x. Where a proof is slow, it may settle for less.
    cdef int best(self, const double *profits, double target, double *x) except -1
