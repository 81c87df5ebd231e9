cimport cython

from ipgfast._core.responses.kernel cimport Kernel


@cython.final
cdef class Groups(Kernel):
    cdef Py_ssize_t count
    # Group g is members[starts[g]] to members[starts[g + 1] - 1].
    cdef Py_ssize_t *starts
    cdef Py_ssize_t *members

    cdef bint is_one(self) noexcept
