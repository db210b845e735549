# cython: cdivision=True
"""The `threshold_esc` FMU (Jennewein, Russ and Fuhs)."""
from libc.math cimport fabs, sqrt

from estimators.known_vehicle cimport KnownVehicle, learn_vehicle
from fmi.fault cimport Fault, fine
from interfaces.threshold_esc cimport Variables
from maths.lanes cimport FL, FR, RL, RR, Lanes, abs4, front_sum, lane, load, splat, store, total
from maths.scalar cimport GRAVITY, clip
from plants.axles cimport Axles, load_axles
from plants.linear_single_track cimport LinearCar, LinearMotion, advance_linear, linear_car

cdef extern from *:
    const double USABLE_GRIP "0.85"
    const double SKID "0.005"      # slip that a braked rear wheel gains, beyond that of a tyre that grips
    const double HARD_TURN "0.5"   # of the lateral acceleration's limit
    const double RISE_TIME "1.0"   # over sqrt(g / wheelbase), of a rear wheel's pressure
    const double NARROWEST "0.2"   # of the threshold
    const double FORGETTING "0.03"  # g/s, at which a limit that a skid has shown rises again

cdef struct State:
    KnownVehicle known
    LinearCar car
    LinearMotion motion
    double max_ay
    double found_ay    # what the road gave at the last skid
    Lanes pressure
    double gripping_slip  # of a linear rear tyre under that pressure
    double rise_rate
    double rear_share  # of its pressure; 0 while no rear wheel is braked
    double lag_before  # of the braked rear wheel behind its neighbour, as its braking began


cdef inline double given_or(double given, double otherwise) noexcept nogil:
    return given if given > 0 else otherwise


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    cdef Axles axles
    cdef bint at_limit = s.found_ay == s.max_ay
    load_axles(&axles, &s.known.chassis, &s.known.tyres)
    s.car = linear_car(&s.known.chassis, &s.known.tyres)
    s.car.front_stiffness = given_or(v.parameters.cornering_stiffness_front, front_sum(abs4(axles.contact.y.stiffness)))
    s.car.rear_stiffness = given_or(v.parameters.cornering_stiffness_rear, s.car.rear_stiffness)
    s.max_ay = given_or(v.parameters.max_lateral_acceleration,
                        USABLE_GRIP * total(abs4(axles.contact.y.peak)) / v.vehicle.mass)
    if at_limit:
        s.found_ay = s.max_ay
    s.pressure = splat(v.parameters.pressure)
    if v.parameters.pressure == 0:
        s.pressure = abs4(axles.contact.x.peak) * v.vehicle.wheel_radius / s.known.chassis.brake_gain
    cdef double rear_force = lane(s.pressure * s.known.chassis.brake_gain, RL) / v.vehicle.wheel_radius
    s.gripping_slip = rear_force / lane(axles.contact.x.stiffness, RL)
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    s.rise_rate = sqrt(GRAVITY / s.known.chassis.wheelbase) / RISE_TIME
    tune(v, s)
    s.motion = LinearMotion(0, v.inputs.yaw_rate)
    v.outputs.model_yaw_rate = v.outputs.yaw_rate_target = v.inputs.yaw_rate
    return fault


cdef inline double spared_share(const Variables* v, State* s, int wheel, double share, double speed) noexcept nogil:
    """A rear wheel that skids has no side force. It shows that the road gives no more than the car has."""
    cdef double lag = (v.inputs.wheel_speed[RL + RR - wheel] - v.inputs.wheel_speed[wheel]) * v.vehicle.wheel_radius
    if share == 0:
        s.lag_before = lag
    if lag - s.lag_before > (SKID + share * s.gripping_slip) * speed:
        s.found_ay = fabs(v.inputs.yaw_rate) * speed
        return 0
    return min(share + s.rise_rate * v.parameters.sample_time, 1.0)


cdef inline bint swings_over(const Variables* v, const State* s, double speed) noexcept nogil:
    """The car has nearly stopped turning, and is steered hard the other way. Helping it would feed the next slide."""
    cdef bint steered_back = s.motion.yaw_rate * v.inputs.yaw_rate < 0
    cdef bint hard = fabs(s.motion.yaw_rate) * speed > HARD_TURN * s.found_ay
    return steered_back and hard and fabs(v.inputs.yaw_rate) < v.parameters.threshold


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double speed = 0.25 * total(load(v.inputs.wheel_speed)) * v.vehicle.wheel_radius
    cdef double creep = s.known.chassis.creep_speed
    cdef double rear_share = s.rear_share
    s.rear_share = 0
    s.found_ay = min(s.found_ay + FORGETTING * GRAVITY * v.parameters.sample_time, s.max_ay)
    if v.inputs.wheel_speed_fault or v.inputs.motion_fault:
        v.outputs.threshold_esc_off = 1
    store(v.outputs.brake_request, splat(0))
    v.outputs.understeer = v.outputs.oversteer = 0
    if speed < creep:  # the model divides by the speed
        s.motion = LinearMotion(0, v.inputs.yaw_rate)
        v.outputs.model_yaw_rate = v.outputs.yaw_rate_target = v.inputs.yaw_rate
        return
    advance_linear(&s.motion, &s.car, speed, v.inputs.road_wheel_angle, v.parameters.sample_time)
    v.outputs.model_yaw_rate = s.motion.yaw_rate
    v.outputs.yaw_rate_target = clip(s.motion.yaw_rate, -s.found_ay / speed, s.found_ay / speed)
    cdef double excess = v.inputs.yaw_rate - v.outputs.yaw_rate_target
    cdef bint left_turn = v.inputs.yaw_rate > 0
    cdef bint oversteer = (excess > 0) == left_turn
    # On a road that a skid has shown to be slippery, a slide begins with a smaller error.
    cdef double narrowed = max(s.found_ay / s.max_ay, NARROWEST) if oversteer else 1
    if fabs(excess) <= narrowed * v.parameters.threshold or v.outputs.threshold_esc_off:
        return
    # Under the pedal, sliding wheels falsify the speed, and the rear axle has no grip to spare.
    cdef bint rear_is_braked = not oversteer and v.inputs.brake_pedal_pressure > 0
    if (rear_is_braked or swings_over(v, s, speed)) and not v.parameters.plain:
        return
    cdef int outer_front = FR if left_turn else FL, inner_rear = RL if left_turn else RR
    cdef int wheel = outer_front if oversteer else inner_rear
    v.outputs.brake_request[wheel] = min(lane(s.pressure, wheel), v.vehicle.max_brake_pressure)
    if not (oversteer or v.parameters.plain):
        s.rear_share = spared_share(v, s, wheel, rear_share, speed)
        v.outputs.brake_request[wheel] *= s.rear_share
    v.outputs.oversteer = oversteer
    v.outputs.understeer = not oversteer
