# cython: cdivision=True
"""The `two_track` FMU in continuous time, from rest to a spin.

As in co-simulation, no output follows an input at once: an input that would do so passes a quick lag first.
"""
from interfaces.two_track cimport Inputs, States, Variables
from maths.lanes cimport Lanes, at_least, load, store
from maths.plane cimport direction
from plants.continuous_brakes cimport Brakes, brake_rates, brakes_behind
from plants.drive_request cimport DriveRequest
from plants.powertrain_rates cimport run_gearbox, step_powertrain, store_lags, store_shafts
from plants.rates cimport tilt_acceleration
from plants.running_gear cimport brake_commands, find_tyre_forces, turn_steering
from plants.two_track cimport ground_velocity, publish
from plants.two_track_model cimport (
    Planar, State, drive_request, front_angle, meet_road, place_wheels, resisting_torque, sum_forces
)
from tyres.relaxation_rates cimport SlipRates, count_parking, quick_time, relaxing


cdef inline void store_inputs(const Inputs* inputs, States* x) noexcept nogil:
    store(x.road_mu, load(inputs.road_mu))
    x.road_slope_x, x.road_slope_y, x.road_hollow = inputs.road_slope_x, inputs.road_slope_y, inputs.road_hollow
    x.disturbance_fx, x.disturbance_fy = inputs.disturbance_fx, inputs.disturbance_fy
    x.rear_steer_angle, x.clutch_pedal = inputs.rear_steer_angle, inputs.clutch_pedal
    x.differential_lock_torque = inputs.differential_lock_torque


cdef inline Inputs felt_inputs(const Inputs* given, const States* x) noexcept nogil:
    cdef Inputs felt = given[0]
    store(felt.road_mu, load(x.road_mu))
    felt.road_slope_x, felt.road_slope_y, felt.road_hollow = x.road_slope_x, x.road_slope_y, x.road_hollow
    felt.disturbance_fx, felt.disturbance_fy = x.disturbance_fx, x.disturbance_fy
    felt.rear_steer_angle, felt.clutch_pedal = x.rear_steer_angle, x.clutch_pedal
    felt.differential_lock_torque = x.differential_lock_torque
    return felt


cdef inline void store_steering_and_loads(const State* s, States* x) noexcept nogil:
    x.servo_angle, x.steering_give, x.tyre_ax, x.tyre_ay = s.servo, s.steering_give, s.tyre_ax, s.tyre_ay


cdef inline void store_brakes(States* x, Brakes brakes) noexcept nogil:
    store(x.brake_pressure, brakes.pressure)
    store(x.brake_line, brakes.line)
    store(x.brake_line_rise, brakes.line_rise)


cdef inline void read_states(const Variables* v, const State* s, States* x) noexcept nogil:
    x.x, x.y, x.yaw, x.distance = s.position.x, s.position.y, s.position.yaw, s.distance
    x.vx, x.vy, x.yaw_rate = s.velocity.x, s.velocity.y, s.velocity.yaw
    x.roll, x.roll_rate, x.pitch, x.pitch_rate = s.roll, s.roll_rate, s.pitch, s.pitch_rate
    store(x.wheel_speed, s.wheel_speed)
    store(x.slip, s.transient.slip)
    store(x.lateral_slip, s.transient.angle)
    store_brakes(x, brakes_behind(&s.brake_line, s.brake_pressure))
    store_steering_and_loads(s, x)
    store_lags(&s.drive, x)
    store_shafts(&s.drive, &s.chassis, x)
    store_inputs(&v.inputs, x)


cdef inline void take_states(State* s, const States* x) noexcept nogil:
    s.position, s.distance, s.velocity = Planar(x.x, x.y, x.yaw), x.distance, Planar(x.vx, x.vy, x.yaw_rate)
    s.roll, s.roll_rate, s.pitch, s.pitch_rate = x.roll, x.roll_rate, x.pitch, x.pitch_rate
    s.servo, s.steering_give, s.tyre_ax, s.tyre_ay = x.servo_angle, x.steering_give, x.tyre_ax, x.tyre_ay
    s.steer = front_angle(s, s.servo)
    s.wheel_speed, s.brake_pressure = load(x.wheel_speed), at_least(load(x.brake_pressure), 0)
    s.transient.slip, s.transient.angle = load(x.slip), load(x.lateral_slip)


cdef inline Lanes sliding(const State* s) noexcept nogil:
    return s.wheel_speed * s.chassis.vehicle.wheel_radius - s.motion.vx


cdef inline void find_body_rates(const State* s, const Inputs* inputs, States* rate) noexcept nogil:
    cdef Planar on_road = ground_velocity(s, inputs)
    rate.x, rate.y, rate.yaw = on_road.x, on_road.y, on_road.yaw
    rate.vx, rate.vy, rate.yaw_rate = s.change.x, s.change.y, s.change.yaw
    rate.roll, rate.pitch = s.roll_rate, s.pitch_rate
    rate.roll_rate = (tilt_acceleration(&s.chassis.roll, s.roll, s.roll_rate, s.tyre_ay)
                      + inputs.disturbance_mx / s.chassis.roll.inertia)
    rate.pitch_rate = (tilt_acceleration(&s.chassis.pitch, s.pitch, s.pitch_rate, -s.tyre_ax)
                       + inputs.disturbance_my / s.chassis.pitch.inertia)


cdef inline void find_rates(Variables* v, State* s, const States* x, double elapsed, States* rate) noexcept nogil:
    cdef double quick = quick_time(v.parameters.sample_time)
    cdef Inputs felt = felt_inputs(&v.inputs, x)
    cdef States later = x[0]
    cdef size_t k
    take_states(s, x)
    meet_road(s, &felt, direction(x.yaw))
    place_wheels(s, &felt)
    cdef SlipRates relaxed = relaxing(&s.transient, &s.tyres, &s.contact, sliding(s), s.motion.vy,
                                      s.chassis.creep_speed)
    find_tyre_forces(s)
    sum_forces(s, &felt)
    step_powertrain(&s.drive, &s.chassis, drive_request(&felt), x, s.force.fx, resisting_torque(s), elapsed, quick,
                    &later)
    publish(&v.outputs, s)

    turn_steering(s, &felt, quick)
    store_steering_and_loads(s, &later)
    store_inputs(&v.inputs, &later)
    for k in range(sizeof(States) // sizeof(double)):
        (<double*>rate)[k] = ((<double*>&later)[k] - (<const double*>x)[k]) / quick

    find_body_rates(s, &felt, rate)
    rate.distance = v.outputs.speed
    store(rate.slip, relaxed.slip)
    store(rate.lateral_slip, relaxed.angle)
    cdef Brakes brakes = Brakes(load(x.brake_pressure), load(x.brake_line), load(x.brake_line_rise))
    store_brakes(rate, brake_rates(&v.vehicle, brakes, brake_commands(s, &felt), quick))


cdef inline double pass_time(const Variables* v, State* s, double elapsed, bint event) noexcept nogil:
    cdef DriveRequest request = drive_request(&v.inputs)
    count_parking(&s.transient, &s.tyres, &s.contact, sliding(s), s.motion.vy, s.chassis.creep_speed, elapsed)
    return run_gearbox(&s.drive, &s.chassis, &request, s.wheel_speed, elapsed, event) if s.drive.engine.gears else 0
