# cython: cdivision=True
"""The `afs` FMU (Weber 3.3.3 and 8.4.3). The ESC gives it the yaw-rate error, with the outer sideslip loop in it."""
from libc.math cimport fabs, sqrt

from controllers.yaw_target cimport at_speed, rate_filter
from estimators.known_vehicle cimport KnownVehicle, learn_vehicle
from fmi.fault cimport Fault, fine
from interfaces.afs cimport Variables
from maths.lanes cimport FL, lane
from maths.scalar cimport GRAVITY, PI, clip, lag_weight
from plants.axles cimport Axles, load_axles
from plants.chassis cimport static_loads
from plants.linear_single_track cimport LinearCar, linear_car, steady_yaw_gain
from tyres.peaks cimport peak_at
from tyres.relaxation cimport length_y

cdef extern from *:
    const double INTEGRAL_RATE "3.6"     # in sqrt(g / wheelbase): Table 8.4's 10 / 1.5 for his car
    const double HIGHEST_CROSSOVER "16.0"  # in sqrt(g / wheelbase)
    const double PHASE_LAG "0.8"         # crossover times the lags that the controller does not cancel
    const double ICY_GAIN "0.7"          # against 1 on a dry road (8.4.3 d)
    const double LEAD_LENGTH "0.17"      # in wheel radii: eq. 8.69's 0.003 m times his steering ratio
    # A braked tyre needs more slip angle for its side force: this much friction per g of braking.
    const double BRAKED_ANGLE "1.5"
    const double CENTRING "0.5"          # in sqrt(g / wheelbase), at which the angle goes once control has ended
    const double QUIET_TIME "2.0"        # over sqrt(g / wheelbase), with little error and angle, that ends control
    # Table 8.4, with the overall gain of 1 at the design speed on a dry road (8.4.3 b).
    const double PRINTED_GAIN "1.5"         # s
    const double PRINTED_INTEGRAL "10.0"
    const double PRINTED_DERIVATIVE "0.03"  # s2
    const double PRINTED_LEAD "0.003"       # m, eq. 8.69
    # Yaw inertia over the front axle's load times its lever, which carries the gains over to other vehicles.
    const double HIS_FRONT "(4272 / (9581 * 1.485))"

cdef struct State:
    KnownVehicle known
    LinearCar car
    double frequency
    double steer_per_yaw_acceleration
    double relaxation
    double peak_angle
    double rate_weight
    double actuator_weight
    double last_error
    double error_rate
    double last_steer
    double steer_rate
    double integral
    double since_needed  # s


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    s.actuator_weight = lag_weight(v.parameters.sample_time, v.parameters.actuator_lag)
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    cdef Axles axles
    load_axles(&axles, &s.known.chassis, &s.known.tyres)
    s.steer_per_yaw_acceleration = axles.front_compliance * v.vehicle.yaw_inertia / v.vehicle.cg_to_front_axle
    s.car = linear_car(&s.known.chassis, &s.known.tyres)
    s.relaxation = lane(length_y(&s.known.tyres, &axles.contact), FL)
    s.peak_angle = peak_at(&s.known.peaks, FL, lane(static_loads(&s.known.chassis), FL)).angle
    s.frequency = sqrt(GRAVITY / s.known.chassis.wheelbase)
    s.rate_weight = lag_weight(v.parameters.sample_time, rate_filter(v.parameters.sample_time))
    tune(v, s)
    s.last_error = v.inputs.yaw_rate_error
    s.last_steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio
    s.since_needed = 0 if is_needed(v, s) else 2 * QUIET_TIME / s.frequency
    v.outputs.afs_active = in_control(v, s)
    return fault


cdef inline bint in_control(const Variables* v, const State* s) noexcept nogil:
    cdef bint works = v.parameters.gain > 0 and v.parameters.max_angle > 0 and not v.outputs.afs_off
    cdef bint goes_forwards = v.inputs.vx > 2 * s.known.chassis.creep_speed and fabs(v.inputs.sideslip) < 0.5 * PI
    return works and goes_forwards and s.since_needed * s.frequency < QUIET_TIME


cdef inline bint is_needed(const Variables* v, const State* s) noexcept nogil:
    """Once it steers, the error is gone. It then counts the error that would return without its angle."""
    if v.parameters.threshold == 0:
        return True
    cdef double held_off = v.outputs.added_steer_angle * steady_yaw_gain(&s.car, v.inputs.vx) * v.outputs.afs_active
    return max(fabs(v.inputs.yaw_rate_error), fabs(held_off)) > v.parameters.threshold * v.inputs.yaw_rate_threshold


cdef inline double on_road(double friction) noexcept nogil:
    return ICY_GAIN + (1 - ICY_GAIN) * friction


cdef inline double scheduled_gain(const Variables* v, const State* s, double friction) noexcept nogil:
    """The derivative term cancels the actuator's lag. The tyre's relaxation and the vehicle's servo remain."""
    cdef double dt = v.parameters.sample_time
    cdef double lags = s.relaxation / v.inputs.vx + v.vehicle.steering_lag + rate_filter(dt) + 3 * dt
    cdef double crossover = min(PHASE_LAG / lags, HIGHEST_CROSSOVER * s.frequency)
    return v.parameters.gain * crossover * s.steer_per_yaw_acceleration * on_road(friction)


cdef inline double controlled_angle(Variables* v, State* s) noexcept nogil:
    """Eq. 3.14 and 3.15. It never steers the front tyres past their peak, where more angle gives less force."""
    cdef double friction = clip(v.inputs.lateral_friction, 0.02, 1)
    cdef double gain = scheduled_gain(v, s, friction)
    cdef double error = v.inputs.yaw_rate_error
    cdef double course = v.inputs.sideslip + v.vehicle.cg_to_front_axle * v.inputs.yaw_rate / v.inputs.vx
    cdef double neutral = course - (v.inputs.road_wheel_angle - v.outputs.added_steer_angle)
    cdef double room = s.peak_angle * (friction + BRAKED_ANGLE * fabs(v.inputs.ax) / GRAVITY)
    cdef double low = clip(neutral - room, -v.parameters.max_angle, 0)
    cdef double high = clip(neutral + room, 0, v.parameters.max_angle)
    cdef double lead = v.parameters.lead * LEAD_LENGTH * v.vehicle.wheel_radius * friction / v.inputs.vx * s.steer_rate
    s.integral = clip(s.integral + gain * INTEGRAL_RATE * s.frequency * error * v.parameters.sample_time, low, high)
    return clip(lead + s.integral + gain * (error + v.parameters.actuator_lag * s.error_rate), low, high)


cdef inline double printed_angle(Variables* v, State* s) noexcept nogil:
    """Eq. 3.14 and 3.15 and nothing else. Only a sensor's friction counts for the lead steering."""
    cdef double friction = clip(v.inputs.lateral_friction, 0.02, 1), most = v.parameters.max_angle
    cdef double front_moment = s.known.chassis.weight * s.known.chassis.front_share * v.vehicle.cg_to_front_axle
    cdef double gain = at_speed(v.parameters.gain * on_road(friction), v.inputs.vx)
    cdef double error = v.inputs.yaw_rate_error
    gain *= v.vehicle.yaw_inertia / (front_moment * HIS_FRONT)
    v.outputs.lead_steer_angle = (v.parameters.lead * PRINTED_LEAD * (friction if v.inputs.friction_known else 1)
                                  / v.inputs.vx * s.steer_rate * v.vehicle.steering_ratio)
    s.integral = clip(s.integral + gain * PRINTED_INTEGRAL * error * v.parameters.sample_time, -most, most)
    return clip(v.outputs.lead_steer_angle + s.integral
                + gain * (PRINTED_GAIN * error + PRINTED_DERIVATIVE * s.error_rate), -most, most)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time, steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, wanted
    s.steer_rate += s.rate_weight * ((steer - s.last_steer) / dt - s.steer_rate)
    s.error_rate += s.rate_weight * ((v.inputs.yaw_rate_error - s.last_error) * (1 / dt) - s.error_rate)
    s.last_steer, s.last_error = steer, v.inputs.yaw_rate_error
    if v.inputs.wheel_speed_fault or v.inputs.motion_fault or v.inputs.pedal_fault:
        v.outputs.afs_off = 1
    s.since_needed = 0 if is_needed(v, s) else s.since_needed + dt
    v.outputs.afs_active = in_control(v, s)
    v.outputs.lead_steer_angle = 0
    if v.outputs.afs_active:
        wanted = printed_angle(v, s) if v.parameters.printed else controlled_angle(v, s)
    else:
        s.integral *= 1 - CENTRING * s.frequency * dt
        wanted = s.integral
    v.outputs.added_steer_angle += clip(s.actuator_weight * (wanted - v.outputs.added_steer_angle),
                                        -v.parameters.max_rate * dt, v.parameters.max_rate * dt)
