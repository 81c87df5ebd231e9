cdef extern from "common/vector.h" nogil:
    ctypedef struct ipg_vector_kernels:
        const char *name
        double (*dot)(size_t n, const double *x, const double *y) noexcept nogil
        void (*axpy)(size_t n, double factor, const double *x, double *y) noexcept nogil

    const ipg_vector_kernels *ipg_choose_kernels(size_t length)
