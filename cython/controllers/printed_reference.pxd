# cython: cdivision=True
"""Weber's reference model as printed (8.3.3): a single track with roll, on the tyres of his Table 8.6.

Their force is proportional to the load, so that the shift of load across an axle cancels.
"""
from controllers.reference_model cimport Reference, reference_parts, steady_angles
from maths.functions cimport atan4, sin4
from maths.lanes cimport Lanes, by_axle, front_sum, total
from maths.scalar cimport lag_weight
from plants.chassis cimport Chassis, advance_tilt, static_loads

cdef extern from *:
    # Table 8.6. The lengths are in wheelbases, which carries them over to other vehicles.
    const double FRONT_STIFFNESS "20.0"  # per load and rad
    const double REAR_STIFFNESS "30.0"
    const double FRONT_SHAPE "1.3"
    const double REAR_SHAPE "1.15"
    const double REAR_PEAK "1.25"
    const double FRONT_CURVATURE "(-0.8)"
    const double REAR_CURVATURE "(-0.95)"
    const double FRONT_TRAIL "(0.04 / 2.83)"
    const double REAR_TRAIL "(0.02 / 2.83)"
    const double RELAXATION "(0.5 / 2.83)"
    const double SETTLING "3.0"  # s


cdef inline Lanes printed_side_force(Lanes angle, double friction) noexcept nogil:
    """Per load (eq. 3.1). The friction scales the peak and leaves the stiffness (2.2.1)."""
    cdef Lanes shape = by_axle(FRONT_SHAPE, REAR_SHAPE), peak = by_axle(friction, REAR_PEAK * friction)
    cdef Lanes x = angle * by_axle(FRONT_STIFFNESS, REAR_STIFFNESS) / (shape * peak)
    return -peak * sin4(shape * atan4(x - by_axle(FRONT_CURVATURE, REAR_CURVATURE) * (x - atan4(x))))


cdef inline void step_printed_reference(Reference* r, const Chassis* c, double vx, double steer, double friction,
                                        double dt) noexcept nogil:
    """Eq. 8.50 to 8.52, with the lag of eq. 2.10 and the steering's give of eq. 8.39."""
    cdef double speed = max(vx, c.creep_speed)
    cdef int parts = reference_parts(dt)
    cdef Lanes trail = c.wheelbase * by_axle(FRONT_TRAIL, REAR_TRAIL), fz = static_loads(c), fy
    dt /= parts
    cdef double weight = lag_weight(dt, RELAXATION * c.wheelbase / speed)
    for _ in range(parts):
        r.angle = steady_angles(r, c, speed, steer) - trail * (r.yaw_rate / speed)
        r.side_force += weight * (printed_side_force(r.angle, friction) - r.side_force)
        fy = r.side_force * fz
        r.steering_give = -front_sum(fy * trail) / c.vehicle.steering_stiffness
        r.ay = total(fy) / c.vehicle.mass
        r.yaw_rate += dt * total(fy * (c.wheel_x - trail)) / c.vehicle.yaw_inertia
        r.vy += dt * (r.ay - speed * r.yaw_rate)
        advance_tilt(&c.roll, &r.roll, &r.roll_rate, r.ay, 0, dt)


cdef inline void settle_printed_reference(Reference* r, const Chassis* c, double vx, double steer,
                                          double friction) noexcept nogil:
    """His runs in a bend begin in a steady state, and the model's is not quite the vehicle's."""
    if steer != 0 and vx > c.creep_speed:
        step_printed_reference(r, c, vx, steer, friction, SETTLING)
