# cython: cdivision=True
"""From the friction under each wheel to that of the whole vehicle."""
from estimators.known_vehicle cimport KnownVehicle
from maths.lanes cimport Lanes, lane, splat
from tyres.magic_formula cimport speed_factor
from tyres.peaks cimport peak_at


cdef inline double lateral_limit(const KnownVehicle* known, Lanes mu, const double* loads, double vx) noexcept nogil:
    """The largest lateral acceleration over g (Weber, eq. 2.8)."""
    cdef Lanes grip = mu * speed_factor(&known.tyres, splat(vx), mu)
    cdef double force = 0, weight = 1e-9, fz
    cdef int wheel
    for wheel in range(4):
        fz = max(loads[wheel], 0.0)
        force += lane(grip, wheel) * peak_at(&known.peaks, wheel, fz).friction_y * fz
        weight += fz
    return force / weight
