# cython: cdivision=True
"""The target yaw rate and the outer sideslip loop of Weber's yaw controllers."""
from maths.scalar cimport GRAVITY, beyond, clip
from plants.chassis cimport Chassis


cdef inline double yaw_rate_limit(double friction, double vx, double ax) noexcept nogil:
    """Eq. 3.10, with the friction that braking leaves: at least half of it (eq. 3.11)."""
    cdef double braking = ax / (friction * GRAVITY)
    return friction * (1 - min(braking * braking, 0.5)) * GRAVITY / vx


cdef inline double sideslip_excess(const Chassis* c, double sideslip, double yaw_rate, double vx, double threshold) noexcept nogil:
    """Sideslip beyond the threshold. What a slow, tight turn gives by geometry alone does not count."""
    cdef double geometric = c.vehicle.cg_to_rear_axle * yaw_rate / vx
    return beyond(sideslip - clip(sideslip, min(geometric, 0.0), max(geometric, 0.0)), threshold)
