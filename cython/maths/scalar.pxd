# cython: cdivision=True
"""Constants and small scalar functions.

A constant is declared as an extern whose C name is its value: a `cdef const` in a .pxd is reached
through a pointer that only Python's import sets.
"""

cdef extern from *:
    const double PI "3.141592653589793"
    const double GRAVITY "9.81"


cdef inline double clip(double x, double low, double high) noexcept nogil:
    return min(max(x, low), high)


cdef inline double beyond(double x, double limit) noexcept nogil:
    """The part of x outside -limit to limit."""
    return x - clip(x, -limit, limit)


cdef inline double sign(double x) noexcept nogil:
    return <double>((x > 0) - (x < 0))


cdef inline double lag_weight(double step, double time_constant) noexcept nogil:
    """The part of the gap that a first-order lag closes in one step: 1 - exp(-step / time_constant).

    The series keeps libm, whose last bit differs between platforms, out of the results.
    """
    if time_constant * 50 <= step:
        return 1
    cdef double x = step / time_constant
    return 1 - 1 / (1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4))))
