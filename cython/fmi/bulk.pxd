"""Checks of whole arrays."""

cdef extern from "fmi/bulk.h" nogil:
    bint all_finite(const double* values, size_t count) noexcept
    bint in_a_row(const unsigned* references, size_t count) noexcept
