# cython: cdivision=True
"""The `friction_estimator` FMU (Weber 2.3.1 and 3.4.2).

It measures the friction in use. That equals the potential only at the limit, so below the limit it
reports a start value, and a first-order lag smooths the change between the two.
"""
from libc.math cimport fabs, sqrt

from estimators.free_rolling cimport FreeRolling, braking_error, driving_error, learn_rolling, learning_due
from estimators.fusion cimport LEAST_FRICTION, below_limit, follow_reading
from estimators.known_vehicle cimport (
    KnownVehicle, WheelObserver, learn_vehicle, observe_wheels, smooth_observer, start_observer, wheels_roll
)
from fmi.fault cimport Fault, error, fine
from interfaces.friction_estimator cimport Variables
from maths.delay cimport Delay, delayed, start_delay
from maths.lanes cimport (
    FL, Lanes, abs4, at_least, by_axle, clip4, front_sum, hypot4, if_less, lane, load, max4, min4, rear_sum, splat,
    store, times_sign, total
)
from maths.scalar cimport GRAVITY, clip, lag_weight
from plants.chassis cimport WheelMotion, slip_speed, static_loads, tyres_ax, wheel_motion
from tyres.magic_formula cimport speed_factor
from tyres.peaks cimport Peak, WheelPeaks, best_braking_slips, peak_at, peaks_at

cdef extern from *:
    const double LOWEST_ESTIMATE "0.1"   # eq. 2.20 and 2.21
    const double HIGHEST_ESTIMATE "1.5"
    # The ABS holds the slip at the very threshold that starts the estimate, so it must end lower.
    const double STILL_AT_LIMIT "0.5"
    # A wheel that the ABS has released too far is back within this time; meanwhile its estimate is kept.
    const double PATIENCE "0.2"          # s
    # The road has improved if a tyre gives more than its estimate allows, and still a good part of its linear force.
    const double OUTGROWN "1.15"
    const double STILL_LINEAR "0.6"
    const double AT_LIMIT "0.97"         # of the peak's slip, which the ABS may approach from below and never pass
    # A wheel with less than this part of the weight on it tells nothing.
    const double LOADED "0.02"
    # Slip over the slip that a peak of the present force would lie at: about 0.3 for a linear tyre, 1 at its peak.
    const double NEAR_PEAK "0.6"
    const double SPARE_GRIP "1.5"        # part of the force in use, per shortfall from that
    const double FORCE_LAG "0.04"        # s by which the side force, as found here, can follow the slip angle
    const double CLEAR_BRAKING "0.05"    # in g
    const double MOST_BRAKE_ERROR "2.0"
    const double YAW_FILTER "0.01"       # s

cdef struct State:
    KnownVehicle known
    WheelObserver observer
    FreeRolling rolling
    double brake_scale  # the brakes' true force over the believed one
    double last_yaw_rate
    double yaw_acceleration
    double yaw_weight
    double filter_weight
    double force_weight
    Lanes lagged_angle
    double kept_for[4]
    WheelPeaks static_peaks
    double vehicle_start
    double reading[4]  # the friction sensor's at the last cycle; 0 without one
    double lateral_reading
    Delay wheel_line
    Delay vehicle_line
    double switch_weight
    Lanes wheel_switch  # from 0 for the start value to 1 for the measured one, as printed
    double vehicle_switch


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    s.filter_weight = lag_weight(v.parameters.sample_time, v.parameters.filter_time)
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    cdef Peak peak
    cdef int wheel
    if fault.fatal:
        return fault
    start_observer(&s.observer, load(v.inputs.wheel_speed), dt)
    smooth_observer(&s.observer, v.parameters.wheel_filter, dt)
    learn(v, s, motion_of(v, s).vx)
    s.brake_scale = 1
    s.last_yaw_rate = v.inputs.yaw_rate
    s.force_weight = lag_weight(v.parameters.sample_time, FORCE_LAG)
    s.yaw_weight = lag_weight(dt, max(YAW_FILTER, v.parameters.wheel_filter))
    tune(v, s)
    s.switch_weight = lag_weight(dt, v.parameters.switch_time)
    s.static_peaks = peaks_at(&s.known.peaks, static_loads(&s.known.chassis))
    for wheel in range(4):
        peak = peak_at(&s.known.peaks, wheel, v.inputs.fz[wheel])
        v.outputs.friction[wheel] = start_value(v.parameters.wheel_start, peak.friction_x) / peak.friction_x
    s.vehicle_start = start_value(v.parameters.vehicle_start,
                                  1.2 * peak_at(&s.known.peaks, FL, 0.4 * s.known.chassis.weight).friction_y)
    v.outputs.lateral_friction = s.vehicle_start
    if has_sensor(v):
        store(v.outputs.friction, load(v.inputs.sensor_friction))
        store(s.reading, load(v.inputs.sensor_friction))
        v.outputs.lateral_friction = s.lateral_reading = v.inputs.sensor_lateral_friction
    v.outputs.friction_known = has_sensor(v)
    cdef Lanes lateral_change = splat(v.outputs.lateral_friction - s.lateral_reading)
    if not (start_delay(&s.wheel_line, v.parameters.delay, dt, load(v.outputs.friction) - load(s.reading))
            and start_delay(&s.vehicle_line, v.parameters.delay, dt, lateral_change)):
        return error("delay spans more than 1000 steps of sample_time", v.parameters.delay)
    return fault


cdef inline bint has_sensor(const Variables* v) noexcept nogil:
    return v.inputs.sensor_lateral_friction > 0


cdef inline void take_readings(Variables* v, State* s) noexcept nogil:
    """The friction counts as known in advance while it is the sensor that moves it."""
    cdef bint changed = False
    cdef int wheel
    for wheel in range(4):
        changed |= fabs(v.inputs.sensor_friction[wheel] - s.reading[wheel]) > LEAST_FRICTION
        v.outputs.friction[wheel] = follow_reading(v.outputs.friction[wheel], s.reading[wheel],
                                                   v.inputs.sensor_friction[wheel])
        s.reading[wheel] = v.inputs.sensor_friction[wheel]
    v.outputs.lateral_friction = follow_reading(v.outputs.lateral_friction, s.lateral_reading,
                                                v.inputs.sensor_lateral_friction)
    s.lateral_reading = v.inputs.sensor_lateral_friction
    v.outputs.friction_known = changed or total(load(v.outputs.wheel_estimate_valid)) == 0


cdef inline double start_value(double setting, double dry_peak) noexcept nogil:
    """Weber's settings suit road tyres, which peak at up to 1.2. They grow with a tyre that grips more."""
    return setting * max(dry_peak * (1 / 1.2), 1.0)


cdef inline double bounded(const Variables* v, double used, double dry_peak) noexcept nogil:
    return clip(used + v.parameters.offset, LOWEST_ESTIMATE, start_value(HIGHEST_ESTIMATE, dry_peak))


cdef inline Lanes lateral_use(const Variables* v, State* s, Lanes fz, Lanes fx) noexcept nogil:
    """Each axle's side force per load, from the single-track balance (eq. 2.16), which as printed leaves `fx` out."""
    s.yaw_acceleration += (s.yaw_weight
                           * ((v.inputs.yaw_rate - s.last_yaw_rate) / v.parameters.sample_time - s.yaw_acceleration))
    s.last_yaw_rate = v.inputs.yaw_rate
    cdef double moment = v.vehicle.yaw_inertia * s.yaw_acceleration + total(fx * s.known.chassis.wheel_y)
    cdef double force = v.vehicle.mass * v.inputs.ay, length = s.known.chassis.wheelbase
    cdef double front = (v.vehicle.cg_to_rear_axle * force + moment) / length
    return by_axle((front - front_sum(fx) * v.inputs.road_wheel_angle) / front_sum(fz),
                   (force - front) / rear_sum(fz))


cdef inline WheelMotion motion_of(const Variables* v, const State* s) noexcept nogil:
    return wheel_motion(&s.known.chassis, v.inputs.vx, v.inputs.vy, v.inputs.yaw_rate, v.inputs.road_wheel_angle,
                        v.inputs.rear_steer_angle)


cdef inline void learn(const Variables* v, State* s, Lanes speeds) noexcept nogil:
    """A wheel that the ABS has let go does not count as rolling freely."""
    learn_rolling(&s.rolling, &s.known, speeds, load(v.inputs.wheel_speed), load(v.inputs.brake_pressure),
                  load(v.inputs.drive_torque), load(v.inputs.fz) * (1.0 - load(v.inputs.abs_active)))


cdef inline void learn_brakes(const Variables* v, State* s) noexcept nogil:
    """In straight braking the wheels' forces must add up to the deceleration."""
    cdef double felt = -v.vehicle.mass * tyres_ax(&s.known.chassis, v.inputs.ax, v.inputs.vx)
    cdef double braked = v.vehicle.rolling_resistance * s.known.chassis.weight - total(s.observer.force)
    if min(felt, braked) > max(CLEAR_BRAKING * s.known.chassis.weight, v.vehicle.mass * fabs(v.inputs.ay)):
        s.brake_scale *= 1 + v.parameters.brake_learning * v.parameters.sample_time * (felt - braked) / (felt + braked)
        s.brake_scale = clip(s.brake_scale, 1 / MOST_BRAKE_ERROR, MOST_BRAKE_ERROR)


cdef inline Lanes certain_sliding(const Variables* v, const State* s, Lanes speeds) noexcept nogil:
    """The size of each wheel's sliding velocity, less what the signals' errors can explain."""
    cdef Lanes sliding = speeds - load(v.inputs.wheel_speed) * v.vehicle.wheel_radius
    return at_least(max4(sliding - braking_error(&s.rolling, speeds), driving_error(&s.rolling, speeds) - sliding)
                    - v.parameters.least_sliding * s.known.chassis.creep_speed, 0)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    if v.parameters.printed and not has_sensor(v):  # he only proposes the fusion
        estimate_as_printed(v, s)
    else:
        estimate(v, s)


cdef inline void estimate_as_printed(Variables* v, State* s) noexcept nogil:
    """Eq. 2.11 to 2.21, behind a gradual switch-over and then the filter (figure 3.25).

    The start value holds outside the control, so a wheel counts as at its limit while the ABS controls it.
    """
    observe_wheels(&s.observer, &s.known.chassis, load(v.inputs.wheel_speed), load(v.inputs.brake_pressure),
                   load(v.inputs.drive_torque), v.parameters.sample_time)
    cdef Lanes fz = at_least(load(v.inputs.fz), LOADED * s.known.chassis.weight), friction = load(v.outputs.friction)
    cdef WheelMotion motion = motion_of(v, s)
    cdef WheelPeaks peak = peaks_at(&s.known.peaks, fz)
    cdef Lanes speed = slip_speed(&s.known.chassis, &motion)
    cdef Lanes slip = abs4(motion.vx - load(v.inputs.wheel_speed) * v.vehicle.wheel_radius) / speed
    cdef Lanes saturation = max4(slip / best_braking_slips(&peak, friction),
                                 abs4(motion.vy) / (speed * peak.angle * friction))
    cdef Lanes at_limit = if_less(splat(1), saturation, splat(1), load(v.inputs.abs_active))
    at_limit *= <double>wheels_roll(&s.known, v.inputs.vx)
    store(v.outputs.wheel_estimate_valid, at_limit)
    v.outputs.vehicle_estimate_valid = (total(at_limit) > 0 or fabs(v.inputs.ay_error) > ay_threshold(v)
                                        or fabs(v.inputs.vy) > v.parameters.sideslip_threshold * fabs(v.inputs.vx))
    s.wheel_switch += s.switch_weight * (at_limit - s.wheel_switch)
    s.vehicle_switch += s.switch_weight * (v.outputs.vehicle_estimate_valid - s.vehicle_switch)

    cdef Lanes used = clip4(hypot4(s.observer.force / fz, lateral_use(v, s, fz, splat(0))) + v.parameters.offset,
                            LOWEST_ESTIMATE, HIGHEST_ESTIMATE)
    cdef Lanes mu = v.parameters.wheel_start + s.wheel_switch * (used - v.parameters.wheel_start)
    mu /= peak.friction_x * speed_factor(&s.known.tyres, splat(v.inputs.vx), friction)  # eq. 8.9
    store(v.outputs.friction, friction + s.filter_weight * (delayed(&s.wheel_line, mu) - friction))
    cdef double lateral = bounded(v, acceleration_in_g(v.inputs.ax, v.inputs.ay), 0)
    lateral = v.parameters.vehicle_start + s.vehicle_switch * (lateral - v.parameters.vehicle_start)
    lateral = lane(delayed(&s.vehicle_line, splat(lateral)), FL)
    v.outputs.lateral_friction += s.filter_weight * (lateral - v.outputs.lateral_friction)


cdef inline double ay_threshold(const Variables* v) noexcept nogil:
    return v.parameters.ay_threshold_with_afs if v.inputs.afs_active else v.parameters.ay_threshold


cdef inline void estimate(Variables* v, State* s) noexcept nogil:
    cdef double weight = s.known.chassis.weight
    if has_sensor(v):
        take_readings(v, s)
    cdef Lanes wheel_speed = load(v.inputs.wheel_speed)
    cdef Lanes loads = load(v.inputs.fz)
    cdef Lanes fz = at_least(loads, LOADED * weight)
    cdef Lanes friction = load(v.outputs.friction), reading = load(s.reading)
    observe_wheels(&s.observer, &s.known.chassis, wheel_speed, s.brake_scale * load(v.inputs.brake_pressure),
                   load(v.inputs.drive_torque), v.parameters.sample_time)
    cdef WheelMotion motion = motion_of(v, s)
    if learning_due(&s.rolling, v.parameters.sample_time):
        learn(v, s, motion.vx)
    if v.parameters.brake_learning > 0:
        learn_brakes(v, s)
    cdef Lanes per_speed = splat(1) / slip_speed(&s.known.chassis, &motion)
    cdef Lanes slip = certain_sliding(v, s, motion.vx) * per_speed
    cdef Lanes angle = at_least(abs4(motion.vy) * per_speed - v.inputs.sideslip_uncertainty, 0)
    s.lagged_angle += s.force_weight * (times_sign(angle, motion.vy) - s.lagged_angle)
    cdef Lanes felt_angle = min4(angle, abs4(s.lagged_angle))
    cdef Lanes along = abs4(s.observer.force / fz), across = abs4(lateral_use(v, s, fz, s.observer.force))
    cdef Lanes used = hypot4(along, across)  # eq. 2.17
    cdef Lanes at_speed = speed_factor(&s.known.tyres, splat(v.inputs.vx), friction)
    cdef bint moving = wheels_roll(&s.known, v.inputs.vx), any_at_limit = False, at_limit, cycling
    cdef WheelPeaks peak = peaks_at(&s.known.peaks, fz)
    cdef Lanes per_peak = splat(1) / peak.friction_x
    # The target slips are the ABS's.
    cdef Lanes per_target = (splat(1)
                             / min4(best_braking_slips(&peak, friction), best_braking_slips(&s.static_peaks, friction)))
    cdef Lanes per_angle = splat(1) / peak.angle
    cdef Lanes saturation = max4(slip * per_target, angle * per_angle / friction)
    cdef Lanes outgrown = max4(OUTGROWN * friction * peak.friction_x, STILL_LINEAR * peak.stiffness_x * slip)
    cdef Lanes uses = if_less(splat(LOADED * weight), loads, used * per_peak * (1.0 if moving else 0.0), splat(0))
    cdef Lanes linear_uses = if_less(splat(LEAST_FRICTION), uses,
                                     max4(slip * friction * per_target, felt_angle * per_angle), splat(0))
    linear_uses = max4(linear_uses, uses * load(v.inputs.abs_active) * v.inputs.abs_cycling)
    cdef Lanes nearnesses = linear_uses / at_least(uses, LEAST_FRICTION)
    cdef double estimates[4]
    cdef double mu, limit, peak_x, share_along, dry_peak, in_use, nearness, shown = 0
    cdef int wheel

    for wheel in range(4):
        mu, peak_x = v.outputs.friction[wheel], lane(peak.friction_x, wheel)
        limit = STILL_AT_LIMIT if v.outputs.wheel_estimate_valid[wheel] else AT_LIMIT
        cycling = v.inputs.abs_cycling > 0 and v.inputs.abs_active[wheel] > 0
        at_limit = moving and v.inputs.fz[wheel] > LOADED * weight and (lane(saturation, wheel) > limit or cycling)
        s.kept_for[wheel] = PATIENCE if at_limit else (s.kept_for[wheel] - v.parameters.sample_time) * moving
        if lane(along, wheel) > lane(outgrown, wheel) and not cycling:
            at_limit, s.kept_for[wheel] = False, 0
        v.outputs.wheel_estimate_valid[wheel] = s.kept_for[wheel] > 0
        any_at_limit |= at_limit
        if lane(nearnesses, wheel) > NEAR_PEAK:
            shown = max(shown, lane(across, wheel))
        if not at_limit and s.kept_for[wheel] > 0:
            estimates[wheel] = max(mu, bounded(v, lane(used, wheel), peak_x) * lane(per_peak, wheel))
        elif not at_limit and has_sensor(v):
            estimates[wheel] = below_limit(mu, s.reading[wheel],
                                           with_spare_grip(lane(uses, wheel), lane(nearnesses, wheel)),
                                           v.parameters.filter_time)
        elif not at_limit:
            estimates[wheel] = start_value(v.parameters.wheel_start, peak_x) * lane(per_peak, wheel)
        elif v.inputs.wheel_speed[wheel] <= 0:  # a standing wheel's brake holds less than its pressure suggests
            estimates[wheel] = min(mu, vehicle_use(v, s) * lane(per_peak, wheel) + LOWEST_ESTIMATE)
        else:  # eq. 8.9: from the tyre's peak to the road's friction
            share_along = lane(along, wheel) / max(lane(used, wheel), 1e-9)
            dry_peak = lane(peak.friction_y, wheel) + (peak_x - lane(peak.friction_y, wheel)) * share_along ** 2
            estimates[wheel] = bounded(v, lane(used, wheel), dry_peak) / (dry_peak * lane(at_speed, wheel))
    cdef Lanes arrived = reading + delayed(&s.wheel_line, load(estimates) - reading)
    store(v.outputs.friction, friction + s.filter_weight * (arrived - friction))

    cdef double rear_vy = v.inputs.vy - v.vehicle.cg_to_rear_axle * v.inputs.yaw_rate
    at_limit = moving and (any_at_limit or fabs(v.inputs.ay_error) > ay_threshold(v)
                           or fabs(rear_vy) > v.parameters.sideslip_threshold * v.inputs.vx)
    v.outputs.vehicle_estimate_valid = at_limit
    # While the steering reverses, the axles pull against each other and the acceleration alone shows too little.
    nearness = total(fz * linear_uses) / (total(fz * uses) + 1e-9)
    in_use = with_spare_grip(max(vehicle_use(v, s), total(used * fz) / total(fz)), nearness)
    if v.parameters.plain:
        mu = acceleration_in_g(v.inputs.ax, v.inputs.ay)
        mu = bounded(v, mu, s.vehicle_start) if at_limit else s.vehicle_start
    elif at_limit and nearness > NEAR_PEAK:
        mu = bounded(v, max(in_use, shown), s.vehicle_start)
    elif has_sensor(v) and not any_at_limit:
        # No start value lifts a reading that is too low, so the grip to spare counts twice.
        mu = below_limit(v.outputs.lateral_friction, s.lateral_reading, with_spare_grip(in_use, nearness) * moving,
                         v.parameters.filter_time)
    # Off the reference on linear tyres: a controller holds the vehicle back, and the use is only a lower bound.
    elif at_limit:
        mu = max(v.outputs.lateral_friction, bounded(v, in_use, s.vehicle_start))
    else:
        mu = s.vehicle_start
    mu = s.lateral_reading + lane(delayed(&s.vehicle_line, splat(mu - s.lateral_reading)), FL)
    v.outputs.lateral_friction += s.filter_weight * (mu - v.outputs.lateral_friction)


cdef inline double with_spare_grip(double in_use, double nearness) noexcept nogil:
    """A controller that keeps to the estimate makes the use equal it.

    Taken as the potential, that would hold a low estimate for ever.
    """
    return in_use * (1 + SPARE_GRIP * max(NEAR_PEAK - nearness, 0.0))


cdef inline double acceleration_in_g(double ax, double ay) noexcept nogil:
    """Eq. 2.19."""
    return sqrt(ax * ax + ay * ay) / GRAVITY


cdef inline double vehicle_use(const Variables* v, const State* s) noexcept nogil:
    return acceleration_in_g(tyres_ax(&s.known.chassis, v.inputs.ax, v.inputs.vx), v.inputs.ay)
