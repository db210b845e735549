# cython: cdivision=True
"""The `rollover` FMU: Odenthal's four loops, the load transfer ratio that they act on, and a warning."""
from libc.math cimport fabs

from controllers.roll_steering cimport (
    ACCELEROMETERS, STEERING_STATES, WHEEL_LOADS, Gains, Measured, Steering, actuator_delay, emergency_gain_at,
    intended_steer, ratio_from_motion, roll_acceleration_of, roll_command, scheduled, steering_change, yaw_command
)
from controllers.skid_guard cimport Course, SkidGuard, countersteer
from estimators.body_height cimport HeightEstimate, highest_body, start_height, update_height
from estimators.body_roll cimport BodyRoll, follow_roll, start_roll
from fmi.fault cimport Fault, error, warning
from interfaces.rollover cimport Parameters, Variables
from maths.angles cimport cosine, sine
from maths.lanes cimport Lanes, at_least, at_most, by_axle, left_positive, load, max4, splat, store, total
from maths.scalar cimport GRAVITY, PI, beyond, clip, lag_weight, sign
from plants.chassis cimport Chassis, static_loads, steady_tilt
from plants.roll_model cimport RollModel, body_height, build_roll_model, equilibrium_ratio, set_body_height

cdef extern from *:
    const double ALERT_TIME "1.0"   # s for which the warning and the steering limit outlast their cause
    const double TREND_TIME "0.03"  # s: the filter of the derivatives that look ahead
    const double CENTRING "0.5"     # s
    const double CATCHING "1.0"     # brake force per static load on the outer front wheel in a skid
    # Of the threshold: if unsafe steering gives a lower ratio, the road is too slippery to tip on.
    const double GRIP_SHARE "0.5"
    # Of the shortest time constant: the longest part of a cycle that is integrated at once.
    const double STEP_SHARE "0.5"

cdef struct State:
    RollModel model
    HeightEstimate height
    BodyRoll roll
    SkidGuard guard
    Steering steering
    Measured last
    double smooth_ratio
    double slow_ratio
    double slow_steer
    double calm_time  # since the last emergency
    double warning_left
    int parts


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Fault fault = build_roll_model(&s.model, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    if p.full_speed <= p.start_speed:
        return error("full_speed must be above start_speed", p.full_speed)
    if p.schedule_max_speed < p.schedule_min_speed:
        return error("schedule_max_speed must not be below schedule_min_speed", p.schedule_max_speed)
    if p.schedule_max_height < p.schedule_min_height:
        return error("schedule_max_height must not be below schedule_min_height", p.schedule_max_height)
    if p.initial_height > highest_body(&s.model.chassis):
        return error("initial_height is more than the roll_stiffness can hold upright", p.initial_height)
    if p.initial_height > 0:
        set_body_height(&s.model.chassis, p.initial_height)
    start_height(&s.height, p.sample_time)
    start_roll(&s.roll, &s.model.chassis, felt_ay(v))
    if not p.roll_gyro:
        s.roll.angle, s.roll.rate = v.inputs.roll, v.inputs.roll_rate
    s.guard.slow_sideslip = v.inputs.sideslip
    cdef double fastest = max(1 / p.filter_time, 1 / p.yaw_filter_time, 2 * PI * p.actuator_frequency)
    s.parts = 1 + <int>(p.sample_time * fastest / STEP_SHARE)

    cdef Gains k = scheduled(p, &s.model, v.inputs.vx)
    s.last = Measured(driver_angle(v), v.inputs.yaw_rate, s.roll.rate)
    s.steering.roll_rate = s.roll.rate
    s.steering.reference = clip(k.steady_yaw * s.last.steer, -k.largest_yaw_rate, k.largest_yaw_rate)
    s.steering.error = s.steering.faded = s.steering.reference - v.inputs.yaw_rate
    v.outputs.estimated_load_transfer_ratio = s.smooth_ratio = s.slow_ratio = measured_ratio(v, s)
    s.slow_steer = s.last.steer
    s.calm_time = ALERT_TIME + p.braking_hold + p.sample_time
    publish(v, s, &k)
    if p.ratio_source == <int>WHEEL_LOADS and not loads_are_given(v):
        return warning("there are no wheel loads, so acceleration and roll angle stand in for this ratio_source",
                       p.ratio_source)
    return fault


cdef inline double driver_angle(const Variables* v) noexcept nogil:
    return clip(v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, -v.vehicle.max_road_wheel_angle,
                v.vehicle.max_road_wheel_angle)


cdef inline double felt_ay(const Variables* v) noexcept nogil:
    """On a bank, gravity tips the vehicle too."""
    return v.inputs.ay + GRAVITY * v.inputs.road_bank


cdef inline bint loads_are_given(const Variables* v) noexcept nogil:
    return total(load(v.inputs.fz)) > 0


cdef inline double measured_ratio(const Variables* v, const State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef const Chassis* c = &s.model.chassis
    if p.ratio_source == <int>WHEEL_LOADS and loads_are_given(v):  # eq. 1
        return -total(load(v.inputs.fz) * left_positive()) / total(load(v.inputs.fz))
    cdef double cos_roll = max(cosine(s.roll.angle), 0.1), sin_roll = sine(s.roll.angle)
    if p.ratio_source != <int>ACCELEROMETERS:
        return ratio_from_motion(p, c, felt_ay(v), roll_acceleration_of(p, &s.steering, s.last.roll_rate), cos_roll,
                                 sin_roll)
    # Eq. 6, with the secant that follows from eq. 4.
    cdef double share = body_height(c) / p.roof_height
    cdef double body_ay = share * (v.inputs.roof_ay - GRAVITY * sin_roll) / cos_roll + (1 - share) * v.inputs.chassis_ay
    return equilibrium_ratio(c, v.inputs.chassis_ay, body_ay, cos_roll, sin_roll)


cdef inline double agreed_yaw_rate(const Variables* v, const State* s) noexcept nogil:
    """The yaw rate as far as the steering asks for it. A turn that a gust makes tells nothing of the height."""
    return clip(v.inputs.yaw_rate, min(s.steering.reference, 0.0), max(s.steering.reference, 0.0))


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Gains k = scheduled(p, &s.model, v.inputs.vx)
    if p.roll_gyro:
        follow_roll(&s.roll, &s.model.chassis, v.inputs.gyro_roll_rate, felt_ay(v), p.sample_time)
    else:
        s.roll.angle, s.roll.rate = v.inputs.roll, v.inputs.roll_rate
    if p.fault_shutdown and (s.roll.faulty or v.inputs.wheel_speed_fault > 0 or v.inputs.motion_fault > 0):
        v.outputs.rollover_off = 1
    if v.outputs.rollover_off:
        switch_off(v, s, &k)
        return
    advance_steering(v, s, &k)
    if p.estimate_height:
        update_height(&s.height, &s.model.chassis, felt_ay(v), v.inputs.vx * agreed_yaw_rate(v, s), s.roll.angle,
                      s.roll.rate, roll_acceleration_of(p, &s.steering, s.roll.rate), p.height_memory,
                      p.sample_time)
    v.outputs.estimated_load_transfer_ratio = measured_ratio(v, s)
    cdef double coming_steer = extrapolated(&s.slow_steer, driver_angle(v), actuator_delay(p), p.sample_time)
    meet_emergency(v, s, &k, coming_steer)
    if p.skid_guard:
        guard_against_skid(v, s, coming_steer)
    publish(v, s, &k)


cdef inline void switch_off(Variables* v, State* s, Gains* k) noexcept nogil:
    """The brakes and the drive go back to the driver at once. The steering centres slowly enough to be followed."""
    k.roll_rate = k.roll_acceleration = k.yaw_rate = 0
    s.steering.angle -= lag_weight(v.parameters.sample_time, CENTRING) * s.steering.angle
    s.calm_time, s.warning_left, s.guard.skid = ALERT_TIME + v.parameters.braking_hold, 0, 0
    v.outputs.emergency_steer_angle = v.outputs.skid_steer_angle = 0
    publish(v, s, k)


cdef inline double extrapolated(double* slow, double value, double ahead, double step) noexcept nogil:
    """The value `ahead` seconds on, by its trend. `slow` is the state of the derivative's filter."""
    cdef double rate = (value - slow[0]) / (TREND_TIME + step)
    slow[0] += step * rate
    return value + ahead * rate


cdef inline double steady_ratio_per_ay(const Chassis* c) noexcept nogil:
    return equilibrium_ratio(c, 1, 1, 1, steady_tilt(&c.roll, 1, 0))


cdef inline void guard_against_skid(Variables* v, State* s, double coming_steer) noexcept nogil:
    """An emergency holds the vehicle near the acceleration that would tip it, although that dips at first."""
    cdef bint emergency = s.calm_time <= v.parameters.braking_hold
    cdef Course now = Course(v.inputs.vx, v.inputs.sideslip, v.inputs.yaw_rate, v.inputs.ay,
                             1 / steady_ratio_per_ay(&s.model.chassis) if emergency else 0,
                             v.inputs.sideslip_uncertainty, v.inputs.yaw_rate_uncertainty)
    v.outputs.skid_steer_angle = countersteer(&s.guard, &s.model, &now, coming_steer + v.outputs.emergency_steer_angle,
                                              v.parameters.sample_time)


cdef inline void meet_emergency(Variables* v, State* s, const Gains* k, double coming_steer) noexcept nogil:
    """Eq. 19 and 20, and a limit on the driver's angle for as long as the emergency lasts.

    Eq. 19 alone takes at most k_R (1 - threshold) away before the wheels lift. The limit takes the rest, outside the
    loop of the Popov test: it is the angle that gives the threshold in a steady bend.
    """
    cdef const Parameters* p = &v.parameters
    cdef const Chassis* c = &s.model.chassis
    cdef double ratio = v.outputs.estimated_load_transfer_ratio, steer = driver_angle(v)
    cdef double ratio_per_ay = steady_ratio_per_ay(c)
    cdef double lift_angle = 1 / max(ratio_per_ay * max(v.inputs.vx, c.creep_speed) * k.steady_yaw, 1e-6)
    cdef bint moving = v.inputs.vx > c.creep_speed, can_tip = ratio_per_ay * s.model.largest_ay > p.threshold
    cdef double over = beyond(ratio, p.threshold) if moving else 0
    cdef double excess = beyond(coming_steer, p.threshold * lift_angle) if moving and p.anticipation else 0
    # Smoothed, or the trend of its noise would raise false alarms.
    s.smooth_ratio += (ratio - s.smooth_ratio) * p.sample_time / (TREND_TIME + p.sample_time)
    cdef double expected = extrapolated(&s.slow_ratio, s.smooth_ratio, p.look_ahead, p.sample_time)
    cdef bint lifting = fabs(steer) > lift_angle and sign(steer) * expected > p.threshold
    cdef bint foreseen = p.anticipation and moving and can_tip and lifting

    # The intervention itself lowers the ratio.
    # So that it does not chatter, it goes on until the driver's steering is safe at the speed reached.
    cdef bint unsafe = moving and fabs(steer) > p.threshold * lift_angle and fabs(ratio) > GRIP_SHARE * p.threshold
    cdef bint latched = p.braking_latch and unsafe and s.calm_time < p.braking_hold + p.sample_time
    cdef bint emergency = over != 0 or foreseen or latched
    s.calm_time = 0 if emergency else s.calm_time + p.sample_time
    cdef double gain = emergency_gain_at(p, v.inputs.vx, body_height(c))
    cdef double taken = gain * over + (excess if s.calm_time < ALERT_TIME else 0)
    v.outputs.emergency_steer_angle = -p.emergency_steering * clip(taken, -p.max_angle, p.max_angle)
    s.warning_left = ALERT_TIME if emergency or fabs(ratio) > p.warning_threshold else s.warning_left - p.sample_time


cdef inline Measured between(const Measured* a, const Measured* b, double share) noexcept nogil:
    return Measured(a.steer + share * (b.steer - a.steer), a.yaw_rate + share * (b.yaw_rate - a.yaw_rate),
                    a.roll_rate + share * (b.roll_rate - a.roll_rate))


cdef inline void move(const Variables* v, const Gains* k, Steering* z, const Steering* at, const Measured* y,
                      double skidding, double dt) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef double continuous = clip(roll_command(p, k, at, y.roll_rate) + yaw_command(k, at), -p.max_continuous_angle,
                                  p.max_continuous_angle)
    cdef double command = clip((1 - skidding) * continuous + v.outputs.emergency_steer_angle
                               + v.outputs.skid_steer_angle, -p.max_angle, p.max_angle)
    cdef Steering change = steering_change(p, k, at, y, command)
    for state in range(<int>STEERING_STATES):
        (<double*>z)[state] += dt * (<double*>&change)[state]


cdef inline void advance_steering(const Variables* v, State* s, const Gains* k) noexcept nogil:
    """The midpoint rule, with the measurements linear between two cycles: held ones would bias the derivative."""
    cdef Measured now = Measured(intended_steer(&v.parameters, driver_angle(v), v.outputs.emergency_steer_angle),
                                 v.inputs.yaw_rate, s.roll.rate)
    cdef Measured y
    cdef double dt = v.parameters.sample_time / s.parts
    cdef Steering middle
    cdef int part
    for part in range(s.parts):
        middle = s.steering
        y = between(&s.last, &now, <double>part / s.parts)
        move(v, k, &middle, &s.steering, &y, s.guard.share, 0.5 * dt)
        y = between(&s.last, &now, (part + 0.5) / s.parts)
        move(v, k, &s.steering, &middle, &y, s.guard.share, dt)
    s.last = now


cdef inline void publish(Variables* v, const State* s, const Gains* k) noexcept nogil:
    cdef const Chassis* c = &s.model.chassis
    cdef bint braking = v.parameters.emergency_braking and s.calm_time <= v.parameters.braking_hold
    cdef double pressure = v.parameters.deceleration * v.vehicle.mass * v.vehicle.wheel_radius / total(c.brake_gain)
    v.outputs.added_steer_angle = s.steering.angle
    pressure = min(pressure, v.vehicle.max_brake_pressure) if braking else 0
    cdef Lanes outer_front = at_least(s.guard.side * left_positive(), 0) * by_axle(s.guard.skid, 0)
    cdef Lanes catching = outer_front * (CATCHING * v.vehicle.wheel_radius) * static_loads(c) / c.brake_gain
    cdef Lanes request = max4(pressure * by_axle(1, 1 - s.guard.skid), at_most(catching, v.vehicle.max_brake_pressure))
    cdef bint in_doubt = v.parameters.fault_shutdown and v.inputs.pedal_fault > 0
    store(v.outputs.brake_request, splat(0) if in_doubt else request)
    v.outputs.drive_torque_limit = (0 if braking and v.parameters.cut_drive
                                    else (1 - s.guard.skid) * v.vehicle.max_drive_torque)
    v.outputs.rollover_warning = s.warning_left > 0
    v.outputs.rollover_active = braking or v.outputs.emergency_steer_angle != 0
    v.outputs.estimated_body_height = body_height(c)
    v.outputs.estimated_cg_height = c.vehicle.cg_height
    v.outputs.roll_steer_angle = roll_command(&v.parameters, k, &s.steering, s.roll.rate)
    v.outputs.yaw_steer_angle = yaw_command(k, &s.steering)
