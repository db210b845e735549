# cython: cdivision=True
"""A failed steering actuator."""
from maths.scalar cimport lag_weight

cdef extern from *:
    const double CENTRING_TIME "0.1"  # s


cdef inline double centred(double angle, double step) noexcept nogil:
    """Its springs pull it back to zero."""
    return angle * (1 - lag_weight(step, CENTRING_TIME))
