# cython: cdivision=True
"""The functions of an angle, for one number."""
from maths.functions cimport atan4, cos4, sin4
from maths.lanes cimport FL, lane, splat


cdef inline double sine(double x) noexcept nogil:
    return lane(sin4(splat(x)), FL)


cdef inline double cosine(double x) noexcept nogil:
    return lane(cos4(splat(x)), FL)


cdef inline double arctangent(double x) noexcept nogil:
    return lane(atan4(splat(x)), FL)
