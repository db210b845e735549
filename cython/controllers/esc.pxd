# cython: cdivision=True
"""The `esc` FMU: Weber's DSC (3.3.2 and 8.4.2)."""
from libc.math cimport fabs, sqrt

from controllers.printed_esc cimport choose_printed_wheels, printed_slip_gain
from controllers.printed_reference cimport settle_printed_reference, step_printed_reference
from controllers.reference_model cimport Reference, start_reference, step_reference
from controllers.tipping_guard cimport TippingGuard, start_guard, step_guard
from controllers.wheel_choice cimport Demand, choose_wheels
from controllers.yaw_target cimport (
    at_speed, limited_yaw_rate, rate_filter, recent_peak, sideslip_excess, yaw_rate_limit
)
from estimators.known_vehicle cimport KnownVehicle, learn_vehicle
from fmi.fault cimport Fault, fine
from interfaces.esc cimport Variables
from maths.lanes cimport FL, splat, store, total
from maths.scalar cimport GRAVITY, PI, beyond, clip, lag_weight, sign
from plants.chassis cimport tyres_ax, wheel_lift
from plants.linear_single_track cimport LinearCar, linear_car, steady_yaw_gain
from tyres.peaks cimport Peak, peak_at

cdef extern from *:
    # Table 8.4: integral and derivative gain over the proportional one.
    const double INTEGRAL_RATE "0.2"     # 1/s
    const double DERIVATIVE_TIME "0.005"
    # Crossover of the yaw loop on a dry road with linear tyres; Weber's design gives 36 rad/s for his car.
    const double BANDWIDTH "8.0"        # in sqrt(g / wheelbase)
    # The first threshold on ice and on a dry road, in sqrt(g / wheelbase): 1.1 and 3.2 deg/s for a car.
    const double ICE_THRESHOLD "0.01"
    const double DRY_THRESHOLD "0.03"
    # At speed on ice that is more than all the yaw rate that the road allows. It stays under this part of it.
    const double THRESHOLD_SHARE "0.5"
    # Below this friction the allowed sideslip falls in proportion: 5 deg then follow the usual atan(0.02 mu g).
    const double FULL_SIDESLIP_FRICTION "0.44"
    # Standard deviations of the sensors' offsets that are no reason to act. On ice there is less room for doubt.
    const double ICE_DOUBT "0.8"
    const double DRY_DOUBT "2.0"
    # Part of the tipping acceleration of a rigid vehicle that the target yaw rate may ask for.
    const double TIPPING_SHARE "0.75"
    const double LIFTING_SHARE "0.85"    # and the part at which one that rolls lifts its inner wheels
    const double TIPPING_GAIN "3.0"      # by which the target's limit falls with the acceleration beyond it
    const double TIPPING_FILTER "0.06"   # s
    const double GRIP_RESERVE "1.15"     # by which the road may grip better than is known
    # The controller's own braking lowers its target (eq. 3.11). Unfiltered, that loop chatters.
    const double BRAKING_FILTER "0.2"    # s
    const double FULL_EXCESS "0.5"       # of the road's limit, steered for on top of it, at which slowing is complete
    # On less friction the braking would lower the estimate, to which active steering then holds the car.
    const double FAIR_GRIP "0.7"
    const double GOOD_GRIP "0.85"
    const double SLIGHT_BANK "0.04"      # rise over run

cdef struct State:
    KnownVehicle known
    Reference reference
    LinearCar car
    TippingGuard guard
    double frequency      # sqrt(g / wheelbase), which carries the settings over to vehicles of any size
    double slip_gain      # slip per yaw-rate error
    double peak_slip
    double tipping_ay     # of a rigid vehicle at rest
    double lift_share     # of the weight, per squared speed
    double filter_weight
    double braking_weight
    double tipping_weight
    double ax
    double ay
    double peak_ay
    double saturated      # 0 to 1, as the driver asks for up to twice the yaw rate that is allowed
    double doubt
    double last_error
    double error_rate
    double integral


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    cdef double fz = 0.25 * s.known.chassis.weight
    cdef Peak peak = peak_at(&s.known.peaks, FL, fz)
    s.slip_gain = (v.parameters.gain * BANDWIDTH * s.frequency * v.vehicle.yaw_inertia
                   / (peak.stiffness_x * fz * 0.5 * v.vehicle.track_front))
    if v.parameters.printed:
        s.slip_gain = printed_slip_gain(v)
    s.peak_slip = peak.slip
    s.guard.foresight = v.parameters.tipping_foresight
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    s.frequency = sqrt(GRAVITY / s.known.chassis.wheelbase)
    tune(v, s)
    s.tipping_ay = GRAVITY * (v.vehicle.track_front + v.vehicle.track_rear) / (4 * v.vehicle.cg_height)
    s.lift_share = total(wheel_lift(&s.known.chassis, 1)) / s.known.chassis.weight
    s.car = linear_car(&s.known.chassis, &s.known.tyres)
    s.filter_weight = lag_weight(v.parameters.sample_time, rate_filter(v.parameters.sample_time))
    s.braking_weight = lag_weight(v.parameters.sample_time, BRAKING_FILTER)
    s.tipping_weight = lag_weight(v.parameters.sample_time, TIPPING_FILTER)
    s.ax, s.ay = v.inputs.ax, v.inputs.ay
    s.peak_ay = fabs(v.inputs.ay)
    start_guard(&s.guard, v.inputs.ay, steered_ay(v, s), v.parameters.tipping_foresight, v.parameters.sample_time)
    restart_reference(v, s)
    if v.parameters.printed_reference:
        settle_printed_reference(&s.reference, &s.known.chassis, v.inputs.vx,
                                 v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, 1)
    s.doubt = doubt_of(v, s)
    if v.parameters.printed:
        s.last_error = printed_error(v, s)
    else:
        s.last_error = find_error(v, s)
        v.outputs.yaw_rate_threshold = first_threshold(v, s)
    return fault


cdef inline double pull_of(const Variables* v) noexcept nogil:
    """Gravity's to the left. A slight bank is left out, since its estimate is no better than that."""
    return -GRAVITY * v.inputs.road_bank * clip(fabs(v.inputs.road_bank) * (1 / SLIGHT_BANK) - 1, 0, 1)


cdef inline void restart_reference(Variables* v, State* s) noexcept nogil:
    s.reference.pull = pull_of(v)
    start_reference(&s.reference, &s.known, v.inputs.vx, v.inputs.sideslip, v.inputs.yaw_rate,
                    v.inputs.ay - s.reference.pull,
                    v.inputs.steering_wheel_angle / v.vehicle.steering_ratio)


cdef inline double known_friction(const Variables* v) noexcept nogil:
    return max(v.inputs.lateral_friction, 0.02)


cdef inline double safe_sideslip(const Variables* v) noexcept nogil:
    return v.parameters.sideslip_threshold * min(known_friction(v) * (1 / FULL_SIDESLIP_FRICTION), 1.0)


cdef inline double allowed_sideslip(const Variables* v) noexcept nogil:
    return safe_sideslip(v) + v.inputs.sideslip_uncertainty


cdef inline bint can_act(const Variables* v, const State* s) noexcept nogil:
    cdef bint goes_forwards = v.inputs.vx > 2 * s.known.chassis.creep_speed and fabs(v.inputs.sideslip) < 0.5 * PI
    return goes_forwards and not v.outputs.esc_off


cdef inline double tipping_at(const State* s, double vx) noexcept nogil:
    return s.tipping_ay * max(1 - s.lift_share * vx * vx, 0.1)


cdef inline double find_error(Variables* v, State* s) noexcept nogil:
    """The bracket of eq. 3.12, with the sign of the sideslip term that stabilises."""
    cdef double vx = max(v.inputs.vx, s.known.chassis.creep_speed)
    cdef double tipping = TIPPING_SHARE * tipping_at(s, vx)
    tipping = max(tipping - TIPPING_GAIN * max(fabs(s.ay) - tipping, 0.0), 0.25 * tipping)
    cdef double limit = min(yaw_rate_limit(known_friction(v), vx, tyres_ax(&s.known.chassis, s.ax, vx)), tipping / vx)
    cdef double target = limited_yaw_rate(s.reference.yaw_rate, limit, s.peak_ay, vx)
    s.saturated = clip(fabs(s.reference.yaw_rate) / limit - 1, 0, 1)
    target += sign(target) * v.parameters.yaw_rate_offset
    cdef double allowed = allowed_sideslip(v)
    cdef double excess = sideslip_excess(&s.known.chassis, v.inputs.sideslip, v.inputs.yaw_rate, vx, allowed)
    cdef double ay_error = s.reference.ay + s.reference.pull - v.inputs.ay
    v.outputs.yaw_rate_reference = s.reference.yaw_rate
    v.outputs.yaw_rate_target = target
    v.outputs.ay_error = beyond(ay_error, s.doubt * vx) if can_act(v, s) else 0
    v.outputs.yaw_rate_error = target - v.inputs.yaw_rate + v.parameters.sideslip_gain * excess if can_act(v, s) else 0
    return v.outputs.yaw_rate_error


cdef inline double doubt_of(const Variables* v, const State* s) noexcept nogil:
    """The yaw-rate error that the sensors' offsets and a wrong model can explain."""
    if v.parameters.model_tolerance + v.inputs.yaw_rate_uncertainty + v.inputs.steering_uncertainty == 0:
        return 0
    cdef double vx = max(v.inputs.vx, s.known.chassis.creep_speed)
    cdef double steering = v.inputs.steering_uncertainty / v.vehicle.steering_ratio * steady_yaw_gain(&s.car, vx)
    cdef double model = v.parameters.model_tolerance * min(s.peak_ay, known_friction(v) * GRAVITY) / vx
    cdef double steers = 1 - s.saturated  # a target at its limit depends on neither
    cdef double offsets = sqrt(v.inputs.yaw_rate_uncertainty ** 2 + (steers * steering) ** 2)
    cdef double deviations = ICE_DOUBT + (DRY_DOUBT - ICE_DOUBT) * min(known_friction(v), 1.0)
    return deviations * offsets + steers * model


cdef inline double usual_threshold(const State* s, double friction) noexcept nogil:
    return s.frequency * (ICE_THRESHOLD + (DRY_THRESHOLD - ICE_THRESHOLD) * friction)


cdef inline double printed_error(Variables* v, const State* s) noexcept nogil:
    """Eq. 3.10 to 3.12 and nothing else. He gives no values for the thresholds, only how they vary."""
    cdef double vx = max(v.inputs.vx, s.known.chassis.creep_speed), friction = known_friction(v)
    cdef double limit = yaw_rate_limit(friction, vx, v.inputs.ax)
    cdef double target = clip(s.reference.yaw_rate, -limit, limit)
    cdef double sliding = min(fabs(v.inputs.sideslip) / (2 * v.parameters.sideslip_threshold + 1e-9), 1.0)
    cdef double excess = beyond(v.inputs.sideslip, v.parameters.sideslip_threshold)
    target += sign(target) * v.parameters.yaw_rate_offset
    v.outputs.yaw_rate_threshold = v.parameters.threshold * usual_threshold(s, min(friction, 1.0)) * (1 - 0.5 * sliding)
    v.outputs.yaw_rate_reference = s.reference.yaw_rate
    v.outputs.yaw_rate_target = target
    v.outputs.ay_error = s.reference.ay - v.inputs.ay if can_act(v, s) else 0
    v.outputs.yaw_rate_error = target - v.inputs.yaw_rate + v.parameters.sideslip_gain * excess if can_act(v, s) else 0
    return v.outputs.yaw_rate_error


cdef inline double first_threshold(const Variables* v, const State* s) noexcept nogil:
    """Lower on a slippery road and as the sideslip grows."""
    cdef double friction = min(known_friction(v), 1.0), vx = max(v.inputs.vx, s.known.chassis.creep_speed)
    # At the limit, a slide that the estimate has lost sight of shows only in the yaw rate.
    cdef double sideslip = fabs(v.inputs.sideslip) + s.saturated * v.inputs.sideslip_uncertainty
    cdef double sliding = min(sideslip / (2 * safe_sideslip(v) + 1e-9), 1.0)
    cdef double usual = min(usual_threshold(s, friction), THRESHOLD_SHARE * yaw_rate_limit(friction, vx, 0))
    return v.parameters.threshold * usual * (1 - 0.5 * sliding) + s.doubt * (1 - sliding)


cdef inline double scheduled_gain(const Variables* v, const State* s) noexcept nogil:
    """Lower at high speed and low friction (8.4.2 d)."""
    return at_speed(s.slip_gain * sqrt(min(known_friction(v), 1.0)), v.inputs.vx)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    if v.inputs.wheel_speed_fault or v.inputs.motion_fault or v.inputs.pedal_fault:
        v.outputs.esc_off = 1
    s.ax += s.braking_weight * (v.inputs.ax - s.ax)
    s.ay += s.tipping_weight * (v.inputs.ay - s.ay)
    cdef double steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, error
    if v.inputs.vx <= s.known.chassis.creep_speed:
        restart_reference(v, s)
    elif v.parameters.printed_reference:
        step_printed_reference(&s.reference, &s.known.chassis, v.inputs.vx, steer + v.inputs.lead_steer_angle, 1, dt)
    else:
        s.reference.pull = pull_of(v)
        step_reference(&s.reference, &s.known, v.inputs.vx, s.ax, steer, dt)
    if v.parameters.printed:
        error = printed_error(v, s)
    else:
        s.peak_ay = recent_peak(s.peak_ay, s.reference.ay, dt)
        s.doubt = doubt_of(v, s)
        v.outputs.yaw_rate_threshold = first_threshold(v, s)
        error = find_error(v, s)
    cdef double widened = v.parameters.threshold_with_afs if v.inputs.afs_active else 1
    cdef double threshold = widened * v.outputs.yaw_rate_threshold
    s.error_rate += s.filter_weight * ((error - s.last_error) * (1 / dt) - s.error_rate)
    s.last_error = error
    store(v.outputs.slip_request, splat(0))
    v.outputs.esc_active = 0
    cdef Demand demand
    if fabs(error) > threshold and v.parameters.printed:
        s.integral += INTEGRAL_RATE * error * dt
        choose_printed_wheels(v, error, threshold, scheduled_gain(v, s) * pid_size(s, error))
    elif fabs(error) > threshold:
        s.integral = clip(s.integral + INTEGRAL_RATE * beyond(error, threshold) * dt, -threshold, threshold)
        demand = demand_of(v, s, error, threshold)
        choose_wheels(v, &demand)
    else:
        s.integral = 0
    if v.inputs.afs_active and not v.parameters.printed:
        slow_beside_afs(v, s, threshold)
    if v.parameters.tipping_foresight > 0 and LIFTING_SHARE * s.tipping_ay < GRIP_RESERVE * GRAVITY:
        guard_against_tipping(v, s)


cdef inline double pid_size(const State* s, double error) noexcept nogil:
    """Eq. 3.12, as a yaw rate in the direction of the error."""
    return fabs(error) + sign(error) * (s.integral + DERIVATIVE_TIME * s.error_rate)


cdef inline double steered_ay(const Variables* v, const State* s) noexcept nogil:
    cdef double steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio
    return v.inputs.vx * steady_yaw_gain(&s.car, v.inputs.vx) * steer


cdef inline void slow_beside_afs(Variables* v, const State* s, double threshold) noexcept nogil:
    """Alone, the ESC slows a driver who steers for more than the road gives. Active steering takes that angle away
    instead, and with it the error, so the yaw rate that it withholds asks for braking on all wheels.
    """
    cdef double asked = steered_ay(v, s), friction = min(known_friction(v), 1.0)
    cdef double withheld = -sign(asked) * v.inputs.added_steer_angle * steady_yaw_gain(&s.car, v.inputs.vx)
    if withheld <= threshold or v.inputs.brake_pedal_pressure > 0 or not can_act(v, s):
        return
    cdef double slip = min(scheduled_gain(v, s) * (withheld - threshold),
                           v.parameters.slowing_with_afs * s.peak_slip * friction)
    slip *= clip((fabs(asked) / (friction * GRAVITY) - 1) / FULL_EXCESS, 0, 1)
    slip *= clip((friction - FAIR_GRIP) / (GOOD_GRIP - FAIR_GRIP), 0, 1)
    cdef int wheel
    for wheel in range(4):
        if slip > v.outputs.slip_request[wheel] >= 0:
            v.outputs.esc_active += v.outputs.slip_request[wheel] == 0
            v.outputs.slip_request[wheel] = slip


cdef inline void guard_against_tipping(Variables* v, State* s) noexcept nogil:
    cdef double lifting = LIFTING_SHARE * tipping_at(s, v.inputs.vx)
    step_guard(&s.guard, v.inputs.ay, steered_ay(v, s), lifting, GRIP_RESERVE * known_friction(v) * GRAVITY)
    cdef int wheel
    for wheel in range(2):
        if s.guard.slip[wheel] > 0 and can_act(v, s):
            v.outputs.esc_active += v.outputs.slip_request[wheel] == 0
            v.outputs.slip_request[wheel] = max(v.outputs.slip_request[wheel], s.guard.slip[wheel])


cdef inline Demand demand_of(const Variables* v, const State* s, double error, double threshold) noexcept nogil:
    cdef double steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio + v.inputs.added_steer_angle
    cdef double curvature = v.inputs.yaw_rate / v.inputs.vx
    cdef Demand d
    d.to_the_left = error > 0
    d.front_angle = max(sign(error) * (v.inputs.sideslip + v.vehicle.cg_to_front_axle * curvature - steer), 0.0)
    d.rear_angle = max(sign(error) * (v.inputs.sideslip - v.vehicle.cg_to_rear_axle * curvature), 0.0)
    # A car that swings back from a slide turns too slowly, but it is still the rear axle that lacks grip.
    d.oversteer = error * v.inputs.yaw_rate < 0 or d.rear_angle > allowed_sideslip(v)
    d.turn_unwanted = s.reference.yaw_rate * sign(v.inputs.yaw_rate) < threshold
    d.size = pid_size(s, error)
    d.threshold, d.gain = threshold, scheduled_gain(v, s)
    d.friction = known_friction(v)
    d.peak_slip = s.peak_slip * min(d.friction, 1.0)
    return d
