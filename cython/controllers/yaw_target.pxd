# cython: cdivision=True
"""The target yaw rate and the outer sideslip loop of Weber's yaw controllers."""
from libc.math cimport fabs, sqrt

from maths.scalar cimport GRAVITY, beyond, clip
from plants.chassis cimport Chassis

cdef extern from *:
    const double PEAK_MEMORY "1.0"  # s
    const double RATE_FILTER "0.005"  # s, Table 8.4
    const double FREE_SHARE "0.55"
    const double BOUND_SHARE "0.75"
    const double DESIGN_SPEED "33.3"  # m/s, of all his controllers


cdef inline double yaw_rate_limit(double friction, double vx, double ax) noexcept nogil:
    """Eq. 3.10, with the friction that braking leaves: at least half of it (eq. 3.11)."""
    cdef double braking = ax / (friction * GRAVITY)
    return friction * (1 - min(braking * braking, 0.5)) * GRAVITY / vx


cdef inline double rate_filter(double sample_time) noexcept nogil:
    """A long cycle comes with sampled signals, whose steps a derivative must not pass on."""
    return max(RATE_FILTER, 4 * sample_time)


cdef inline double at_speed(double gain, double vx) noexcept nogil:
    """The yaw controllers' gains fall at high speed (8.4.2 d and 8.4.3 d)."""
    return gain * min(sqrt(DESIGN_SPEED / vx), 1.0)


cdef inline double recent_peak(double peak, double ay, double dt) noexcept nogil:
    """The size of `ay`, held through a reversal of the steering."""
    return max(fabs(ay), peak * (1 - dt / PEAK_MEMORY))


cdef inline double limited_yaw_rate(double reference, double limit, double peak_ay, double vx) noexcept nogil:
    """Eq. 3.10 holds for steady cornering. At speed, brisk steering passes it while the tyres have grip to spare.

    So the limit takes hold only as the reference's own lateral acceleration, `peak_ay`, comes near it.
    """
    cdef double binding = clip((peak_ay * (1 / (limit * vx)) - FREE_SHARE) * (1 / (BOUND_SHARE - FREE_SHARE)), 0, 1)
    return reference - binding * beyond(reference, limit)


cdef inline double sideslip_excess(const Chassis* c, double sideslip, double yaw_rate, double vx,
                                   double threshold) noexcept nogil:
    """Sideslip beyond the threshold. What a slow, tight turn gives by geometry alone does not count."""
    cdef double geometric = c.vehicle.cg_to_rear_axle * yaw_rate / vx
    return beyond(sideslip - clip(sideslip, min(geometric, 0.0), max(geometric, 0.0)), threshold)
