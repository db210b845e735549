# cython: cdivision=True
"""libm in the place of the kernels' polynomials."""
from libc.math cimport atan, cos, exp, sin

from maths.lanes cimport Lanes, lane, lanes


cdef inline Lanes atan4(Lanes x) noexcept nogil:
    return lanes(atan(lane(x, 0)), atan(lane(x, 1)), atan(lane(x, 2)), atan(lane(x, 3)))


cdef inline Lanes sin4(Lanes x) noexcept nogil:
    return lanes(sin(lane(x, 0)), sin(lane(x, 1)), sin(lane(x, 2)), sin(lane(x, 3)))


cdef inline Lanes cos4(Lanes x) noexcept nogil:
    return lanes(cos(lane(x, 0)), cos(lane(x, 1)), cos(lane(x, 2)), cos(lane(x, 3)))


cdef inline Lanes cos_atan4(Lanes x) noexcept nogil:
    return cos4(atan4(x))


cdef inline Lanes exp4(Lanes x) noexcept nogil:
    return lanes(exp(lane(x, 0)), exp(lane(x, 1)), exp(lane(x, 2)), exp(lane(x, 3)))
