# cython: cdivision=True
"""The `control_allocation` FMU: the optimisation in each `allocation_time`, the wheels' loops in every step."""
from libc.math cimport fabs

from controllers.allocation_calibration cimport (
    learn_brake_gain, learn_slip_error, slips_are_off, start_calibration, wheels_starve
)
from controllers.allocation_limits cimport TURNS_FROM, TURNS_FULLY, limit_actuators
from controllers.allocation_problem cimport UTILISATION, Goals, apply_solution, pose
from controllers.allocation_speed cimport speed_of
from controllers.allocation_state cimport (
    State, drivers_drive, fade_in, force_per_pressure, idle_force, pedal_pressure, steers
)
from controllers.allocation_targets cimport Demand, demand_of, pedal_force, start_targets
from controllers.allocation_tyres cimport Linearised, Measured, adapt, linearise, press_on
from controllers.allocation_wheels cimport control_wheels, explain_forces
from controllers.pressure_cycle cimport rest_cycles, start_cycles
from controllers.printed_allocation cimport motor_for, pose_printed, printed_demand
from controllers.slip_control cimport design_slip_loop
from estimators.free_rolling cimport learning_due
from estimators.known_vehicle cimport learn_vehicle, observe_wheels, start_observer, wheels_roll
from fmi.fault cimport Fault, error
from interfaces.control_allocation cimport Variables
from maths.lanes cimport FL, FR, RL, RR, Lanes, at_least, at_most, by_axle, lane, load, splat, store, total, where_less
from maths.quadratic cimport SOLVED, Status, minimise
from maths.scalar cimport GRAVITY, clip, lag_weight
from plants.centring cimport centred
from plants.chassis cimport drag_per_velocity, slip_speed, tyres_ax, wheel_motion
from tyres.pure_slip cimport largest_force
from tyres.relaxation cimport settled

cdef extern from *:
    const double MISSED_FILTER "0.08"    # s
    const double FORCE_FILTER "0.025"    # s, for the wheel speeds of toothed rings
    const double LEAST_ANGLE_DOUBT "0.01"  # rad: snow and gravel are softer than the model
    const double NEAR_PEAK "0.8"         # of the largest stable slip
    const double UNCRITICAL "0.4"        # of the grip: from here recovery fades out,
    const double CRITICAL "0.7"          # and here it ends


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    s.cycle_steps = <int>(v.parameters.allocation_time / dt + 0.5)
    if fabs(s.cycle_steps * dt - v.parameters.allocation_time) > 1e-9:
        return error("allocation_time must be a whole multiple of sample_time", v.parameters.allocation_time)
    s.loop = design_slip_loop(&s.known.chassis, 1, 1, dt)
    if not start_cycles(&s.cycles, &s.known, v.parameters.sensing_delay, dt):
        return error("sensing_delay spans more than 1000 steps of sample_time", v.parameters.sensing_delay)
    s.missed_weight = lag_weight(dt, MISSED_FILTER)
    s.last_yaw_rate = v.inputs.yaw_rate
    s.actuators.drive_share = 0.5 * by_axle(v.vehicle.drive_front_share, 1 - v.vehicle.drive_front_share)
    s.grip.mu = s.grip.told = told_friction(v, s)
    start_observer(&s.observer, load(v.inputs.wheel_speed), dt)
    if v.parameters.cycling:
        s.observer.weight = lag_weight(dt, FORCE_FILTER)
    measure(v, s)
    press_on(&s.grip.contact, &s.known, &s.measured, s.grip.mu)
    s.observer.force = steady_fx(v, s) + v.vehicle.rolling_resistance * s.measured.fz
    s.measured.fx = steady_fx(v, s)
    start_calibration(&s.calibration, &s.known, &s.measured, tyres_ax(&s.known.chassis, v.inputs.ax, v.inputs.vx))
    stand_by(v, s)
    hand_over(v, s)
    publish(v, s)
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    observe_wheels(&s.observer, &s.known.chassis, load(v.inputs.wheel_speed), load(v.inputs.brake_pressure),
                   load(v.inputs.drive_torque), dt)
    measure(v, s)
    s.posed = False
    if max(v.inputs.wheel_speed_fault, v.inputs.motion_fault, v.inputs.pedal_fault) > 0:
        v.outputs.control_allocation_off = 1
    if not v.outputs.control_allocation_off and (wheels_roll(&s.known, v.inputs.vx) or drives_off(v, s)):
        learn(v, s)
        if s.phase == 0:
            allocate(v, s)
        s.phase = (s.phase + 1) % s.cycle_steps
        control_wheels(v, s)
    else:
        stand_by(v, s)
        hand_over(v, s)
    steer(v, s)
    v.outputs.recovered_energy += dt * v.parameters.regeneration_efficiency * recovered_power(v)
    publish(v, s)


cdef inline void learn(const Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    cdef Measured* m = &s.measured
    if v.parameters.printed:  # the paper knows the vehicle and the road
        s.grip.mu = told_friction(v, s)
        press_on(&s.grip.contact, &s.known, m, s.grip.mu)
        return
    if learning_due(&s.calibration.rolling, dt):
        learn_slip_error(&s.calibration, &s.known, m)
    cdef Lanes at_peak = where_less(s.actuators.slip, -NEAR_PEAK * s.actuators.slip_high, splat(1))
    if not m.by_force and (wheels_starve(&s.calibration, m, at_peak, s.grip.mu, dt)
                           or slips_are_off(&s.calibration, &s.known.chassis, m, s.actuators.slip_high)):
        m.by_force, m.slip, s.grip.mu = True, s.actuators.slip, s.grip.told
        rest_cycles(&s.cycles, v.inputs.vx, m.motion.vx - m.rim_speed - load(s.calibration.rolling.error))
    learn_brake_gain(&s.calibration, &s.known.chassis, m, s.grip.fy, load(v.inputs.brake_pressure),
                     tyres_ax(&s.known.chassis, v.inputs.ax, v.inputs.vx), dt)
    if m.by_force:
        explain_forces(v, s)
    adapt(&s.grip, &s.known, m, told_friction(v, s), v.inputs.friction_known != 0, s.missed_weight, dt)


cdef inline bint drives_off(const Variables* v, const State* s) noexcept nogil:
    return (v.inputs.drive_torque_demand > 0 and v.inputs.vx >= 0
            and wheels_roll(&s.known, total(s.measured.rim_speed * s.actuators.drive_share)))


cdef inline Lanes told_friction(const Variables* v, const State* s) noexcept nogil:
    """Below the limit an estimator reports more than a dry road, to make the ABS search.

    While the pedals ask for all the grip, we search.
    """
    cdef Lanes friction = at_least(load(v.inputs.friction), 0.02)
    if v.inputs.friction_known:
        return friction
    if s.measured.by_force or v.parameters.printed:
        return splat(1)
    return at_least(at_most(friction, 1), s.goals.pushed)


cdef inline void measure(const Variables* v, State* s) noexcept nogil:
    cdef Measured* m = &s.measured
    # The wheels move against the body as it tilts.
    cdef double vx = v.inputs.vx - s.known.chassis.pitch.lever / v.vehicle.mass * v.inputs.pitch_rate
    cdef double vy = v.inputs.vy + s.known.chassis.roll.lever / v.vehicle.mass * v.inputs.roll_rate
    m.motion = wheel_motion(&s.known.chassis, vx, vy, v.inputs.yaw_rate, v.inputs.road_wheel_angle, s.steer[1])
    m.speed = slip_speed(&s.known.chassis, &m.motion)
    m.fz = at_least(load(v.inputs.fz), 0)
    m.rim_speed = load(v.inputs.wheel_speed) * v.vehicle.wheel_radius
    m.fx = s.observer.force - v.vehicle.rolling_resistance * m.fz
    m.angle_doubt = max(2 * v.inputs.sideslip_uncertainty, LEAST_ANGLE_DOUBT)
    m.roll = v.inputs.roll
    m.side_force = v.vehicle.mass * v.inputs.ay + drag_per_velocity(&s.known.chassis, fabs(v.inputs.vx)) * v.inputs.vy
    m.yaw_moment = v.vehicle.yaw_inertia * (v.inputs.yaw_rate - s.last_yaw_rate) / v.parameters.sample_time
    s.last_yaw_rate = v.inputs.yaw_rate


cdef inline Lanes steady_fx(const Variables* v, const State* s) noexcept nogil:
    return (load(v.inputs.drive_torque) * (1 / v.vehicle.wheel_radius) + idle_force(v, s)
            - load(v.inputs.brake_pressure) * force_per_pressure(s))


cdef inline void follow_driver(const Variables* v, State* s) noexcept nogil:
    """The safe command: pedal and throttle act as in a plain car, and the steering actuators go back to the centre."""
    s.brake_force = pedal_pressure(v) * force_per_pressure(s)
    s.actuators.motor, s.actuators.wheel_motor = drivers_drive(v, s), splat(0)
    s.actuators.steer[0] = s.actuators.steer[1] = 0


cdef inline void stand_by(const Variables* v, State* s) noexcept nogil:
    """At rest and in reverse, where slips mean nothing."""
    cdef Measured* m = &s.measured
    follow_driver(v, s)
    start_targets(&s.targets, v, &s.known)
    s.actuators.slip = (m.rim_speed - m.motion.vx) / m.speed
    m.by_force, m.slip, s.limited = v.parameters.cycling != 0, splat(0), splat(0)
    if m.by_force or slips_are_off(&s.calibration, &s.known.chassis, m, splat(0)):
        s.actuators.slip = m.slip
    s.actuators.slip_high = splat(0.1)
    rest_cycles(&s.cycles, v.inputs.vx, splat(0))
    s.grip.transient = settled(s.actuators.slip, m.motion.vy / m.speed)
    s.grip.missed_fy = s.grip.missed_mz = 0
    s.grip.missed_across = splat(0)
    s.phase = 0


cdef inline void hand_over(Variables* v, State* s) noexcept nogil:
    store(v.outputs.brake_command, splat(-1 if v.outputs.control_allocation_off else pedal_pressure(v)))
    v.outputs.added_drive_torque = 0
    store(v.outputs.added_wheel_torque, splat(0))


cdef inline double criticality(const State* s, double acceleration) noexcept nogil:
    """0 if that uses little of the most slippery wheel's grip, and 1 if it uses much."""
    cdef Lanes grip = largest_force(&s.grip.contact.y) / s.grip.contact.fz
    cdef double least = min(min(lane(grip, FL), lane(grip, FR)), min(lane(grip, RL), lane(grip, RR))) * GRAVITY
    return clip((acceleration / max(least, 1e-3) - UNCRITICAL) / (CRITICAL - UNCRITICAL), 0, 1)


cdef inline double uncritical(const Variables* v, const State* s) noexcept nogil:
    cdef double braking = pedal_force(&v.inputs, &s.known) / v.vehicle.mass
    return 1 - criticality(s, braking + fabs(v.inputs.ay)) if braking > 0 else 0


cdef inline double pushed(const Variables* v, const State* s) noexcept nogil:
    cdef double lost = 4 - total(load(v.inputs.brake_works))  # a failed brake pulls like split friction
    return criticality(s, (fabs(drivers_drive(v, s)) + (1 + lost) * pedal_force(&v.inputs, &s.known)) / v.vehicle.mass)


cdef inline void allocate(Variables* v, State* s) noexcept nogil:
    s.goals = Goals(fade_in(v, s, TURNS_FROM, TURNS_FULLY), uncritical(v, s), pushed(v, s),
                    v.parameters.utilisation_weight, s.targets.crab)
    limit_actuators(v, s, s.goals.recovering)
    cdef Linearised tyres = linearise(&s.grip, &s.known, &s.measured, s.actuators.slip)
    cdef Demand demand
    if v.parameters.printed:
        demand = printed_demand(&s.targets, v, &s.known, drivers_drive(v, s), total(tyres.peak_y),
                                v.parameters.allocation_time)
    else:
        demand = demand_of(&s.targets, v, &s.known, drivers_drive(v, s), total(tyres.peak_x), total(tyres.peak_y),
                           v.parameters.allocation_time)
    s.utilisation = tyres.value.utilisation
    v.outputs.fx_demand, v.outputs.fy_demand, v.outputs.yaw_moment_demand = demand.fx, demand.fy, demand.mz
    demand.fy -= s.grip.missed_fy
    demand.mz -= s.grip.missed_mz
    if v.parameters.printed:
        pose_printed(&s.problem, v, &s.known.chassis, &s.measured, &tyres, &s.actuators, demand, s.goals.lateral)
    else:
        pose(&s.problem, &s.known.chassis, &tyres, &s.actuators, demand, s.goals)
    cdef Status status = minimise(&s.problem, &s.solution, <int>v.parameters.most_iterations)
    s.posed = True
    v.outputs.solver_status, v.outputs.solver_iterations = <int>status, s.solution.iterations
    if status == SOLVED:
        if v.parameters.printed:
            s.actuators.motor = motor_for(&tyres, &s.actuators, s.solution.x)
        s.brake_force = apply_solution(&s.actuators, &s.known.chassis, &tyres, s.solution.x)
        v.outputs.allocated_utilisation = s.solution.x[<int>UTILISATION]
    else:
        v.outputs.solver_failures += 1
        follow_driver(v, s)
        s.actuators.slip = s.actuators.slip_low if v.inputs.brake_pedal_pressure > 0 else s.actuators.slip_high


cdef inline void steer(Variables* v, State* s) noexcept nogil:
    cdef double stride, steps_left
    cdef int axle
    for axle in range(2):
        stride = (v.parameters.sample_time
                  * (v.parameters.rear_steering_rate if axle else v.parameters.front_steering_rate))
        if steers(v, axle):
            steps_left = 1 + (s.cycle_steps - s.phase) % s.cycle_steps
            s.steer[axle] += clip((s.actuators.steer[axle] - s.steer[axle]) / steps_left, -stride, stride)
        else:
            s.steer[axle] = centred(s.steer[axle], v.parameters.sample_time)


cdef inline double recovered_power(const Variables* v) noexcept nogil:
    cdef double power = total(load(v.inputs.drive_torque) * load(v.inputs.wheel_speed))
    return max(-power, 0.0) if v.parameters.regeneration > 0 else 0


cdef inline void publish(Variables* v, const State* s) noexcept nogil:
    store(v.outputs.brake_request, at_least(load(v.outputs.brake_command), 0))
    v.outputs.allocation_cycling, v.outputs.learnt_brake_gain = s.measured.by_force, s.calibration.gain
    store(v.outputs.allocated_slip, s.actuators.slip)
    store(v.outputs.adapted_friction, s.grip.mu)
    v.outputs.added_steer_angle, v.outputs.rear_steer_angle = s.steer[0], s.steer[1]
    v.outputs.yaw_rate_target, v.outputs.sideslip_target = s.targets.yaw_rate, s.targets.sideslip
    v.outputs.speed_target = s.targets.speed if v.parameters.speed_gain > 0 else speed_of(v)
