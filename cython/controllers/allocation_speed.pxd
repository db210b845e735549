# cython: cdivision=True
"""The target of the allocation's speed loop (Krueger 3.2.1): what the pedals would give on a straight, level road."""
from libc.math cimport fabs, sqrt

from interfaces.control_allocation cimport Variables
from maths.lanes cimport total
from maths.scalar cimport clip
from plants.chassis cimport Chassis, drag_per_velocity

cdef extern from *:
    const double LARGEST_SPEED_ERROR "0.5"  # in creep speeds: the target waits for a vehicle that cannot follow


cdef inline double speed_of(const Variables* v) noexcept nogil:
    return sqrt(v.inputs.vx * v.inputs.vx + v.inputs.vy * v.inputs.vy)


cdef inline double drag_of(const Chassis* c, double vx) noexcept nogil:
    return drag_per_velocity(c, fabs(vx)) * vx


cdef inline double follow_pedals(double* target, const Variables* v, const Chassis* c, double force,
                                 double dt) noexcept nogil:
    """Moves the `target` speed by the pedals' `force`, and returns its rate."""
    cdef double inertia = v.vehicle.mass + total(c.spin_inertia) / (v.vehicle.wheel_radius * v.vehicle.wheel_radius)
    cdef double rate = (force - v.vehicle.rolling_resistance * c.weight - drag_of(c, v.inputs.vx)) / inertia
    cdef double speed = speed_of(v), room = LARGEST_SPEED_ERROR * c.creep_speed
    target[0] = clip(target[0] + dt * rate, speed - room, speed + room)
    return rate
