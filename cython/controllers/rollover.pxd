# cython: cdivision=True
"""The `rollover` FMU: Odenthal's four loops, the load transfer ratio that they act on, and a warning."""
from libc.math cimport fabs

from controllers.roll_steering cimport (
    ACCELEROMETERS, STEERING_STATES, WHEEL_LOADS, Gains, Measured, Steering, ratio_from_motion, roll_acceleration_of, roll_command, scheduled,
    steering_change, yaw_command
)
from estimators.body_height cimport HeightEstimate, highest_body, start_height, update_height
from fmi.fault cimport Fault, error, warning
from interfaces.rollover cimport Parameters, Variables
from maths.functions cimport cos4, sin4
from maths.lanes cimport FL, lane, left_positive, load, splat, store, total
from maths.scalar cimport GRAVITY, PI, beyond, clip, sign
from plants.chassis cimport Chassis, steady_tilt
from plants.roll_model cimport RollModel, body_height, build_roll_model, equilibrium_ratio, set_body_height

cdef extern from *:
    const double WARNING_HOLD "1.0"  # s
    const double STEP_SHARE "0.5"    # of the shortest time constant: the longest part of a cycle that is integrated at once

cdef struct State:
    RollModel model
    HeightEstimate height
    Steering steering
    Measured last
    double braking_left  # s
    double warning_left
    int parts


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Fault fault = build_roll_model(&s.model, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    if p.full_speed <= p.start_speed:
        return error("full_speed must be above start_speed", p.full_speed)
    if p.initial_height > highest_body(&s.model.chassis):
        return error("initial_height is more than the roll_stiffness can hold upright", p.initial_height)
    if p.initial_height > 0:
        set_body_height(&s.model.chassis, p.initial_height)
    start_height(&s.height, p.sample_time)
    s.parts = 1 + <int>(p.sample_time * max(1 / p.filter_time, 1 / p.yaw_filter_time, 2 * PI * p.actuator_frequency) / STEP_SHARE)

    cdef Gains k = scheduled(p, &s.model, v.inputs.vx)
    s.last = Measured(driver_angle(v), v.inputs.yaw_rate, v.inputs.roll_rate)
    s.steering.roll_rate = v.inputs.roll_rate
    s.steering.reference = clip(k.steady_yaw * s.last.steer, -k.largest_yaw_rate, k.largest_yaw_rate)
    s.steering.error = s.steering.faded = s.steering.reference - v.inputs.yaw_rate
    v.outputs.estimated_load_transfer_ratio = measured_ratio(v, s)
    v.outputs.rollover_threshold = p.threshold
    publish(v, s, &k)
    if p.ratio_source == <int>WHEEL_LOADS and not loads_are_given(v):
        return warning("there are no wheel loads, so eq. 2 stands in for this ratio_source", p.ratio_source)
    return fault


cdef inline double driver_angle(const Variables* v) noexcept nogil:
    return clip(v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, -v.vehicle.max_road_wheel_angle, v.vehicle.max_road_wheel_angle)


cdef inline bint loads_are_given(const Variables* v) noexcept nogil:
    return total(load(v.inputs.fz)) > 0


cdef inline double measured_ratio(const Variables* v, const State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef const Chassis* c = &s.model.chassis
    if p.ratio_source == <int>WHEEL_LOADS and loads_are_given(v):  # eq. 1
        return -total(load(v.inputs.fz) * left_positive()) / total(load(v.inputs.fz))
    cdef double cos_roll = max(lane(cos4(splat(v.inputs.roll)), FL), 0.1), sin_roll = lane(sin4(splat(v.inputs.roll)), FL)
    if p.ratio_source != <int>ACCELEROMETERS:
        return ratio_from_motion(p, c, v.inputs.ay, roll_acceleration_of(p, &s.steering, s.last.roll_rate), cos_roll, sin_roll)
    # Eq. 6, with the secant that follows from eq. 4.
    cdef double share = body_height(c) / p.roof_height
    cdef double body_ay = share * (v.inputs.roof_ay - GRAVITY * sin_roll) / cos_roll + (1 - share) * v.inputs.chassis_ay
    return equilibrium_ratio(c, v.inputs.chassis_ay, body_ay, cos_roll, sin_roll)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Gains k = scheduled(p, &s.model, v.inputs.vx)
    advance_steering(v, s, &k)
    if p.estimate_height:
        update_height(&s.height, &s.model.chassis, v.inputs.ay, v.inputs.vx * v.inputs.yaw_rate, v.inputs.roll, v.inputs.roll_rate,
                      roll_acceleration_of(p, &s.steering, v.inputs.roll_rate), p.height_memory, p.sample_time)
    v.outputs.estimated_load_transfer_ratio = measured_ratio(v, s)
    meet_emergency(v, s, &k)
    publish(v, s, &k)


cdef inline void meet_emergency(Variables* v, State* s, const Gains* k) noexcept nogil:
    """Eq. 19 and 20. The threshold falls with the steering beyond the angle that would lift the wheels in a steady bend.

    That takes the driver's excess off without a higher k_R, and it is outside the loop that the Popov test is about.
    """
    cdef const Parameters* p = &v.parameters
    cdef const Chassis* c = &s.model.chassis
    cdef double ratio = v.outputs.estimated_load_transfer_ratio, speed = max(v.inputs.vx, c.creep_speed)
    cdef double ratio_per_angle = equilibrium_ratio(c, 1, 1, 1, steady_tilt(&c.roll, 1, 0)) * speed * k.steady_yaw
    cdef double excess = p.anticipation * max(sign(ratio) * driver_angle(v) - 1 / ratio_per_angle, 0.0)
    cdef double lowest = min(p.lowest_threshold, p.threshold)
    cdef double threshold = max(p.threshold - excess / p.emergency_gain, lowest)
    cdef double over = beyond(ratio, threshold) if v.inputs.vx > c.creep_speed else 0
    v.outputs.rollover_threshold = threshold
    v.outputs.emergency_steer_angle = -p.emergency_steering * clip(p.emergency_gain * over, -p.max_angle, p.max_angle)

    # Braking itself lowers the ratio. So that it does not chatter, it goes on until the driver's steering is safe at the speed reached.
    cdef bint unsafe = fabs(driver_angle(v)) * ratio_per_angle > p.threshold and fabs(ratio) > lowest
    s.braking_left -= p.sample_time
    if p.emergency_braking and (over != 0 or (unsafe and s.braking_left > 0)):
        s.braking_left = p.braking_hold + 1.5 * p.sample_time
    s.warning_left = WARNING_HOLD if over != 0 or fabs(ratio) > p.warning_threshold else s.warning_left - p.sample_time


cdef inline Measured between(const Measured* a, const Measured* b, double share) noexcept nogil:
    return Measured(a.steer + share * (b.steer - a.steer), a.yaw_rate + share * (b.yaw_rate - a.yaw_rate), a.roll_rate + share * (b.roll_rate - a.roll_rate))


cdef inline void move(const Variables* v, const Gains* k, Steering* z, const Steering* at, const Measured* y, double dt) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef double continuous = clip(roll_command(p, k, at, y.roll_rate) + yaw_command(k, at), -p.max_continuous_angle, p.max_continuous_angle)
    cdef Steering change = steering_change(p, k, at, y, clip(continuous + v.outputs.emergency_steer_angle, -p.max_angle, p.max_angle))
    for state in range(<int>STEERING_STATES):
        (<double*>z)[state] += dt * (<double*>&change)[state]


cdef inline void advance_steering(const Variables* v, State* s, const Gains* k) noexcept nogil:
    """The midpoint rule, with the measurements linear between two cycles: held ones would bias the derivative."""
    cdef Measured now = Measured(driver_angle(v) + v.outputs.emergency_steer_angle, v.inputs.yaw_rate, v.inputs.roll_rate), y
    cdef double dt = v.parameters.sample_time / s.parts
    cdef Steering middle
    cdef int part
    for part in range(s.parts):
        middle = s.steering
        y = between(&s.last, &now, <double>part / s.parts)
        move(v, k, &middle, &s.steering, &y, 0.5 * dt)
        y = between(&s.last, &now, (part + 0.5) / s.parts)
        move(v, k, &s.steering, &middle, &y, dt)
    s.last = now


cdef inline void publish(Variables* v, const State* s, const Gains* k) noexcept nogil:
    cdef const Chassis* c = &s.model.chassis
    cdef bint braking = s.braking_left > v.parameters.sample_time
    cdef double pressure = v.parameters.deceleration * v.vehicle.mass * v.vehicle.wheel_radius / total(c.brake_gain)
    v.outputs.added_steer_angle = s.steering.angle
    store(v.outputs.brake_request, splat(min(pressure, v.vehicle.max_brake_pressure) if braking else 0))
    v.outputs.drive_torque_limit = 0 if braking else v.vehicle.max_drive_torque
    v.outputs.rollover_warning = s.warning_left > 0
    v.outputs.rollover_active = braking or v.outputs.emergency_steer_angle != 0
    v.outputs.estimated_body_height = body_height(c)
    v.outputs.estimated_cg_height = c.vehicle.cg_height
    v.outputs.roll_steer_angle = roll_command(&v.parameters, k, &s.steering, v.inputs.roll_rate)
    v.outputs.yaw_steer_angle = yaw_command(k, &s.steering)
