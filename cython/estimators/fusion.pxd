# cython: cdivision=True
"""A friction sensor under the estimator (Weber 6.3): the estimate becomes a correction to the reading.

At the limit the estimator works as it does alone. Below the limit the correction is remembered instead of
giving way to a start value, and it rises if the tyres give the friction that is assumed with grip to spare.
"""
from maths.scalar cimport clip

cdef extern from *:
    const double LEAST_FRICTION "0.02"
    const double CORRECTION_MEMORY "10.0"  # s


cdef inline double follow_reading(double friction, double last_reading, double reading) noexcept nogil:
    """A change of the reading passes at once, unless the estimator has already made it."""
    cdef double change = reading - last_reading, correction = friction - last_reading
    return max(friction + change - clip(change, min(correction, 0.0), max(correction, 0.0)), LEAST_FRICTION)


cdef inline double below_limit(double friction, double reading, double least, double filter_time) noexcept nogil:
    """What the estimator's filter is to approach."""
    return max(friction + (reading - friction) * filter_time / CORRECTION_MEMORY, least)
