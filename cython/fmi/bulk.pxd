"""Moving and checking whole arrays."""

cdef extern from "fmi/bulk.h" nogil:
    bint copy_finite(double* to, const double* source, size_t count) noexcept
    void copy_whole(double* to, const double* source, size_t count) noexcept
    bint counts_from(unsigned first, const unsigned* references, size_t count) noexcept
    void gather(double* to, const double* source, const int* slots, size_t count) noexcept
    bint take_finite(double* to, const double* source, size_t count) noexcept
    void gather_fours(double* to, const double* source, const int* slots, size_t count) noexcept
