# cython: cdivision=True
"""Krueger's outer loop and programme as printed (3.2.1, eq. 10 and 11).

There are seven unknowns: the changes of four slips and two slip angles, and the largest utilisation. He gives no
weights, no gains and no rule for the targets, so those are the default controller's.
"""
from libc.math cimport sqrt
from libc.string cimport memset

from controllers.allocation_problem cimport (
    ALONG_WEIGHT, BRAKE_ROWS, FRONT, MOMENT_WEIGHT, MOTOR, SIDE_WEIGHT, UTILISATION, Actuators, angle_unit, follow,
    limit_utilisation
)
from controllers.allocation_speed cimport drag_of, follow_pedals
from controllers.allocation_targets cimport SIDESLIP_BANDWIDTH, YAW_BANDWIDTH, Demand, Targets, pedal_force
from controllers.allocation_tyres cimport Linearised, Measured
from controllers.reference_model cimport step_reference
from estimators.known_vehicle cimport KnownVehicle
from interfaces.control_allocation cimport Variables
from maths.lanes cimport Lanes, front_sum, lane, load, rear_sum, total, where_less
from maths.quadratic cimport UNBOUNDED, UNKNOWNS, Problem
from maths.scalar cimport clip
from plants.chassis cimport Chassis


cdef inline Demand printed_demand(Targets* t, const Variables* v, const KnownVehicle* known, double drive_force,
                                  double grip_y, double dt) noexcept nogil:
    """The inverse of eq. 3: each of yaw rate, sideslip and speed follows its target's rate, and its error decays."""
    cdef double vx = max(v.inputs.vx, known.chassis.creep_speed), mass = v.vehicle.mass, r = v.inputs.yaw_rate
    cdef double speed = sqrt(vx * vx + v.inputs.vy * v.inputs.vy), frequency = t.frequency * v.parameters.gain
    step_reference(&t.reference, known, vx, v.inputs.ax, v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, dt)
    cdef double limit = t.mode.grip_share * grip_y / (mass * vx)
    cdef double yaw_rate = clip(t.reference.yaw_rate, -limit, limit)
    cdef double sideslip = t.reference.vy / vx * (yaw_rate / t.reference.yaw_rate if yaw_rate != 0 else 1)
    cdef double along = follow_pedals(&t.speed, v, &known.chassis, drive_force - pedal_force(&v.inputs, known), dt)
    along += v.parameters.speed_gain * (t.speed - speed)
    cdef double across = speed * (r + (sideslip - t.sideslip) / dt
                                  + SIDESLIP_BANDWIDTH * frequency * (sideslip - v.inputs.vy / vx))
    cdef Demand demand
    demand.mz = v.vehicle.yaw_inertia * ((yaw_rate - t.yaw_rate) / dt + YAW_BANDWIDTH * frequency * (yaw_rate - r))
    demand.fx = mass * (along * vx - across * v.inputs.vy) / speed + drag_of(&known.chassis, vx)
    demand.fy = mass * (along * v.inputs.vy + across * vx) / speed
    demand.tipping = 0
    t.yaw_rate, t.sideslip = yaw_rate, sideslip
    return demand


cdef inline Lanes forward(const Measured* m, Lanes along_wheel, Lanes body_fy) noexcept nogil:
    """The force along the body, from those along the wheel and across the body."""
    return (along_wheel - body_fy * m.motion.sin_steer) / m.motion.cos_steer


cdef inline void pose_printed(Problem* p, const Variables* v, const Chassis* c, const Measured* m, const Linearised* t,
                              const Actuators* a, Demand demand, double lateral) noexcept nogil:
    cdef double per_weight = 1 / c.weight, unit, weight = v.parameters.printed_slip_weight
    cdef Lanes wheel_fy = (t.value.body.fy - t.value.fx * m.motion.sin_steer) / m.motion.cos_steer
    cdef Lanes angles = m.motion.vy / m.speed
    cdef int wheel, axle
    memset(p, 0, sizeof(Problem))
    follow(p, t, t.per_slip.body.mz, t.per_steer.body.mz, demand.mz - total(t.value.body.mz), per_weight / c.wheelbase,
           lateral * MOMENT_WEIGHT)
    follow(p, t, t.per_slip.body.fy, t.per_steer.body.fy, demand.fy - total(t.value.body.fy), per_weight,
           lateral * SIDE_WEIGHT)
    follow(p, t, forward(m, t.per_slip.fx, t.per_slip.body.fy),
           forward(m, t.per_steer.fx - wheel_fy, t.per_steer.body.fy),
           demand.fx - total(forward(m, t.value.fx, t.value.body.fy)), per_weight, ALONG_WEIGHT)
    p.hessian[MOTOR][MOTOR] = 1  # its bounds are 0
    p.lower[UTILISATION], p.upper[UTILISATION] = -UNBOUNDED, UNBOUNDED
    p.hessian[UTILISATION][UTILISATION] += v.parameters.utilisation_weight
    for axle in range(2):  # the unknown is the steering's change, which is minus the slip angle's
        unit = angle_unit(t, axle)
        p.lower[FRONT + axle] = (a.steer_range[axle].low - a.steer[axle]) / unit
        p.upper[FRONT + axle] = (a.steer_range[axle].high - a.steer[axle]) / unit
        p.hessian[FRONT + axle][FRONT + axle] += weight
        p.gradient[FRONT + axle] -= weight * 0.5 * (rear_sum(angles) if axle else front_sum(angles)) / unit

    # The slips' limits are those that brakes and motor can reach. A differential needs both brakes to drive one wheel.
    cdef Lanes unbraked = where_less(a.brake_high, a.brake_low + 1e-9, a.drive_share)
    cdef double kept = clip(v.inputs.drive_torque_demand / v.vehicle.wheel_radius, a.motor_range.low,
                            a.motor_range.high)
    cdef bint free = total(unbraked) == 0
    cdef Lanes room = a.idle_force - t.value.fx
    cdef Lanes least = (room + a.drive_share * (a.motor_range.low if free else kept) - a.brake_high) / t.per_slip.fx
    cdef Lanes most = (room + a.drive_share * (a.motor_range.high if free else kept) - a.brake_low) / t.per_slip.fx
    cdef double low, high
    for wheel in range(4):
        unit, low, high = lane(t.slip_unit, wheel), lane(a.slip_low - a.slip, wheel), lane(a.slip_high - a.slip, wheel)
        p.lower[wheel] = clip(lane(least, wheel), low, high) / unit
        p.upper[wheel] = clip(lane(most, wheel), low, high) / unit
        p.hessian[wheel][wheel] += weight
        p.gradient[wheel] += weight * lane(a.slip, wheel) / unit
        p.lower[UNKNOWNS + BRAKE_ROWS + wheel], p.upper[UNKNOWNS + BRAKE_ROWS + wheel] = -UNBOUNDED, UNBOUNDED
        limit_utilisation(p, t, wheel)


cdef inline double motor_for(const Linearised* t, const Actuators* a, const double* x) noexcept nogil:
    """The least force that gives each driven wheel its slip. The brakes take the rest away."""
    cdef Lanes wanted = t.value.fx + t.per_slip.fx * load(x) * t.slip_unit - a.idle_force + a.brake_low
    cdef double motor = a.motor_range.low
    cdef int wheel
    for wheel in range(4):
        if lane(a.drive_share, wheel) > 0:
            motor = max(motor, lane(wanted, wheel) / lane(a.drive_share, wheel))
    return min(motor, a.motor_range.high)
