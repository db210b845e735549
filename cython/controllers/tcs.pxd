# cython: cdivision=True
"""The `tcs` FMU. The ABS's slip loop finds the force that each driven wheel can take.

The drive serves the wheel that can take most, and the brakes take off what is too much for the others.
"""
from libc.math cimport fabs, sqrt

from controllers.engine_drag cimport drags, eased_drag
from controllers.pressure_cycle cimport (
    FOLLOWING, PressureCycles, cycled_force, rest_cycles, start_cycles, take_over, watch_wheels
)
from controllers.rear_axle cimport rear_relief
from controllers.slip_control cimport SlipLoop, design_slip_loop, slip_force
from controllers.slip_doubt cimport SHORTFALL, STARVED, Doubt, has_lasted, swings
from estimators.free_rolling cimport FreeRolling, braking_error, driving_error, learn_rolling, learning_due
from estimators.known_vehicle cimport (
    KnownVehicle, WheelObserver, learn_vehicle, observe_wheels, start_observer
)
from fmi.fault cimport Fault, error, fine
from interfaces.tcs cimport Variables
from maths.lanes cimport FL, FR, RL, Lanes, at_least, lane, load, splat, store, total
from maths.scalar cimport GRAVITY, clip
from plants.chassis cimport WheelMotion, wheel_motion
from tyres.peaks cimport Peak, peak_at

cdef extern from *:
    const double NO_LIMIT "1e9"
    const double LEAST_LOAD "0.01"        # of the weight
    const double RELEASE_SLIP "0.5"       # of the target
    # 1/s, at which the force closes up to a target slip that the wheel has not reached.
    const double CLIMB "10.0"
    # Past the peak a slow wheel runs away faster than any actuator follows, so the target keeps clear of it at first.
    const double STARTING_TARGET "0.6"
    const double STARTED "5.0"            # in creep speeds
    # A wheel that spins up has just shown its peak, sooner than the estimator can.
    const double PEAK_MEMORY "2.0"        # s
    const double PEAK_MARGIN "1.05"
    # In sqrt(g / wheelbase): the yaw error at which the brakes' help stops growing.
    const double COURSE_ERROR "0.01"
    const double SHOWING_TIME "0.1"       # s for which a force must last to count as the road's best
    const double PATIENCE "7.0"           # the cycles' builds are this much slower than the ABS's
    const double STRETCH "2.0"            # in peak slips: how far a cycle may follow a force that still rises
    const double CYCLE_LAG "0.02"         # s, to which a lead shortens the drive's lag in cycles
    const double SPARE_SHARE "0.1"        # of the load, above what the brakes take now
    const double BRAKE_RESERVE "1.1"      # times the steady force, which a brake may take in a cycle
    # Some drive loads a sliding rear axle more than it costs it side force. So this part of its sliding is allowed.
    const double SIDEWAYS_SHARE "0.45"
    const double SLIDE_BEGINS "0.5"       # relief of the rear wheels, from which the outer front one brakes
    const double STEADYING "1.0"          # its force per cornering force, and per relief beyond that
    const double NOTICEABLE "1e-6"        # of the weight
    # In creep speeds: the brakes help fully up to the first (50 km/h for a car), and not at all from the second.
    const double BRAKES_UNTIL "8.0"
    const double BRAKES_END "16.0"
    const double BRAKE_RATE "0.5"         # in sqrt(g / wheelbase): slow enough for a driver to countersteer
    const double CORNERING "0.5"          # part of the friction that cornering may use before the brakes stop helping
    const double REDUCTION_RATE "10.0"    # drive force over weight, per radian of yaw error
    const double RECOVERY_RATE "0.15"     # drive force over weight, in sqrt(g / wheelbase)

cdef struct State:
    KnownVehicle known
    WheelObserver observer
    FreeRolling rolling
    SlipLoop loop
    PressureCycles cycles
    Doubt doubts[4]
    bint driving
    bint doubted
    double relief
    double sideways     # the sliding velocity that is allowed for the rear axle's slide
    double frequency
    double direction    # -1 while the driver drives backwards: all that follows is mirrored
    double held[4]
    double shown[4]     # the largest force per load of late
    double brake_share  # of the load, which the brakes may take now
    double stable_force


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    s.loop = design_slip_loop(&s.known.chassis, v.parameters.gain, 1, v.parameters.sample_time)
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    tune(v, s)
    s.frequency = sqrt(GRAVITY / s.known.chassis.wheelbase)
    s.direction = 1
    s.stable_force = NO_LIMIT
    start_observer(&s.observer, load(v.inputs.wheel_speed), v.parameters.sample_time)
    if not start_cycles(&s.cycles, &s.known, v.parameters.sensing_delay, v.parameters.sample_time):
        return error("sensing_delay spans more than 1000 steps of sample_time", v.parameters.sensing_delay)
    s.cycles.patience = PATIENCE
    v.outputs.drive_torque_limit = v.vehicle.max_drive_torque
    learn(v, s, motion_of(v, s).vx)
    return fault


cdef inline WheelMotion motion_of(const Variables* v, const State* s) noexcept nogil:
    return wheel_motion(&s.known.chassis, v.inputs.vx, v.inputs.vy, v.inputs.yaw_rate, v.inputs.road_wheel_angle,
                        v.inputs.rear_steer_angle)


cdef inline void learn(const Variables* v, State* s, Lanes speeds) noexcept nogil:
    learn_rolling(&s.rolling, &s.known, speeds, load(v.inputs.wheel_speed), load(v.inputs.brake_pressure),
                  load(v.inputs.drive_torque), load(v.inputs.fz))


cdef inline double share_of(const Variables* v, int wheel) noexcept nogil:
    return 0.5 * (v.vehicle.drive_front_share if wheel < RL else 1 - v.vehicle.drive_front_share)


cdef inline double load_on(const Variables* v, const State* s, int wheel) noexcept nogil:
    return max(v.inputs.fz[wheel], LEAST_LOAD * s.known.chassis.weight)


cdef inline void reduce_for_stability(Variables* v, State* s, double present, double demand) noexcept nogil:
    """While the ESC acts, the drive force falls from its present value, the faster the larger the yaw error."""
    cdef double change = s.known.chassis.weight * v.parameters.sample_time, reduction
    if v.inputs.esc_active > 0 and v.parameters.torque_reduction > 0:
        s.stable_force = present if s.stable_force >= NO_LIMIT else s.stable_force
        reduction = change * v.parameters.torque_reduction * REDUCTION_RATE * fabs(v.inputs.yaw_rate_error)
        s.stable_force = max(s.stable_force - reduction, 0.0)
    elif s.stable_force < demand:
        s.stable_force += change * RECOVERY_RATE * s.frequency
    else:
        s.stable_force = NO_LIMIT


cdef inline double wheel_force(Variables* v, State* s, int wheel, double speed, double sliding,
                               double ceiling) noexcept nogil:
    """The most drive force, less its brake's, that the wheel should get."""
    cdef double fz = load_on(v, s, wheel), mu = max(v.inputs.friction[wheel], 0.02), creep = s.known.chassis.creep_speed
    cdef double road_force = max(lane(s.observer.force, wheel), 0.0)
    cdef Peak peak = peak_at(&s.known.peaks, wheel, fz)
    s.shown[wheel] = max(road_force / fz, s.shown[wheel] * (1 - v.parameters.sample_time / PEAK_MEMORY))
    cdef double target = v.parameters.slip_share * peak.slip
    if v.outputs.tcs_active[wheel]:
        mu = clip(PEAK_MARGIN * s.shown[wheel] / peak.friction_x, 0.02, mu)
        target *= min(STARTING_TARGET + (1 - STARTING_TARGET) * fabs(speed) / (STARTED * creep), 1.0)
    target *= mu
    cdef double allowed = target * max(fabs(speed), 0.25 * creep if v.outputs.tcs_active[wheel] else creep)
    if wheel >= RL:
        allowed *= 1 - s.relief
    allowed = max(allowed, s.sideways)
    if not v.outputs.tcs_active[wheel]:
        if sliding <= allowed or ceiling <= 0:
            return NO_LIMIT
        v.outputs.tcs_active[wheel] = 1
        s.held[wheel] = road_force / fz
    s.held[wheel] += CLIMB * v.parameters.sample_time * peak.friction_x * mu * clip(1 - sliding / allowed, 0, 1) ** 2
    cdef double error_rate = (1 + target) * s.direction * v.inputs.ax - lane(s.observer.acceleration, wheel)
    cdef double force = slip_force(&s.loop, &s.held[wheel], 1, allowed - sliding, error_rate, fz, road_force, ceiling)
    if force >= ceiling and sliding < RELEASE_SLIP * allowed:
        v.outputs.tcs_active[wheel] = 0
    cdef bint undisturbed = s.relief == 0 and v.inputs.esc_active <= 0
    cdef double expected = s.doubts[wheel].best * (SHORTFALL if fabs(speed) > creep else SHORTFALL * SHORTFALL)
    cdef bint on_target = force < ceiling and sliding > RELEASE_SLIP * allowed and not s.doubts[wheel].plunging
    cdef bint lacking = road_force < fz * max(STARVED, expected * on_target)
    s.doubts[wheel].best += max(road_force / fz - s.doubts[wheel].best, 0.0) * v.parameters.sample_time / SHOWING_TIME
    if (has_lasted(&s.doubts[wheel], lacking and undisturbed, v.parameters.sample_time)
            | swings(&s.doubts[wheel], sliding, allowed, undisturbed, creep, v.parameters.sample_time)):
        s.doubted = True
    return force


cdef inline double cycled_wheel_force(Variables* v, State* s, int wheel, double speed, double ceiling) noexcept nogil:
    cdef double fz = load_on(v, s, wheel)
    cdef Peak peak = peak_at(&s.known.peaks, wheel, fz)
    peak.slip *= v.parameters.slip_share * (1 - s.relief if wheel >= RL else 1)
    peak.slip_shift *= -s.direction
    cdef double force = cycled_force(&s.cycles, wheel, &peak, fabs(speed), fz, ceiling, 1,
                                     s.sideways / max(fabs(speed), s.known.chassis.creep_speed),
                                     STRETCH - (STRETCH - 1) * s.relief)
    v.outputs.tcs_active[wheel] = s.cycles.wheels[wheel].phase != FOLLOWING
    return force if v.outputs.tcs_active[wheel] else NO_LIMIT


cdef inline double undriven_sliding(const Variables* v, Lanes sliding) noexcept nogil:
    """A wheel without drive cannot spin. If it seems to, the speed or the radius is wrong by as much."""
    cdef int left = RL if v.vehicle.drive_front_share == 1 else FL
    return max(min(lane(sliding, left), lane(sliding, left + 1)), 0.0) if share_of(v, left) == 0 else 0


cdef inline double most_brake_share(const Variables* v, const State* s) noexcept nogil:
    """Uneven drive forces turn the car, so they are for low speeds and gentle bends."""
    cdef double speed = s.direction * v.inputs.vx / s.known.chassis.creep_speed
    cdef double cornering = (fabs(v.inputs.vx * v.inputs.yaw_rate)
                             / (GRAVITY * max(0.25 * total(load(v.inputs.friction)), 0.02)))
    if speed < -1:  # the drive is slowing the car: a brake would add to the slip
        return 0
    return (v.parameters.brake_limit * clip((BRAKES_END - speed) / (BRAKES_END - BRAKES_UNTIL), 0, 1)
            * clip(1 - cornering / CORNERING, 0, 1))


cdef inline void update_brake_share(const Variables* v, State* s, bint limiting) noexcept nogil:
    """It grows while the car keeps its course. In cycles it stays near what is in use, since the pump is slow."""
    cdef double on_course = clip(1 - fabs(v.inputs.yaw_rate_error) / (COURSE_ERROR * s.frequency), -1, 1)
    cdef double used = 0, force
    cdef int wheel
    s.brake_share += on_course * BRAKE_RATE * s.frequency * v.parameters.sample_time
    if v.outputs.tcs_cycling:
        for wheel in range(4):
            force = v.inputs.brake_pressure[wheel] * lane(s.known.chassis.brake_gain, wheel) / v.vehicle.wheel_radius
            used = max(used, force / load_on(v, s, wheel))
        s.brake_share = min(s.brake_share, used + SPARE_SHARE)
    s.brake_share = clip(s.brake_share, 0, most_brake_share(v, s)) if limiting else 0


cdef inline void rest(Variables* v, State* s) noexcept nogil:
    v.outputs.drive_torque_limit = v.vehicle.max_drive_torque
    store(v.outputs.brake_request, splat(0))
    store(v.outputs.tcs_active, splat(0))
    s.driving, s.brake_share, s.stable_force = False, 0, NO_LIMIT


cdef inline Lanes watch(Variables* v, State* s, Lanes speeds) noexcept nogil:
    """The sliding velocities."""
    cdef double radius = v.vehicle.wheel_radius, vx = s.direction * v.inputs.vx
    cdef Lanes sliding = s.direction * (load(v.inputs.wheel_speed) * radius - speeds
                                        + driving_error(&s.rolling, speeds))
    cdef Lanes torque = s.direction * load(v.inputs.drive_torque)
    cdef int wheel
    sliding -= undriven_sliding(v, sliding)
    if not s.driving:
        rest_cycles(&s.cycles, -vx, sliding)
        s.driving, s.doubted = True, False
        for wheel in range(4):
            s.doubts[wheel] = Doubt(0, 0, False, 0)
    watch_wheels(&s.cycles, -vx, -s.direction * (v.inputs.ax + v.inputs.vy * v.inputs.yaw_rate), sliding,
                 (torque - load(v.inputs.brake_pressure) * s.known.chassis.brake_gain) * (1 / radius),
                 at_least(load(v.inputs.fz), LEAST_LOAD * s.known.chassis.weight))
    return sliding


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    if v.inputs.drive_torque_demand * s.direction < 0:
        s.direction = -s.direction
        start_observer(&s.observer, load(v.inputs.wheel_speed) * s.direction, dt)
        rest(v, s)
    observe_wheels(&s.observer, &s.known.chassis, load(v.inputs.wheel_speed) * s.direction,
                   load(v.inputs.brake_pressure), load(v.inputs.drive_torque) * s.direction, dt)
    v.outputs.tcs_off = max(v.inputs.wheel_speed_fault, v.inputs.motion_fault, v.inputs.pedal_fault) > 0
    if v.outputs.tcs_off or v.inputs.drive_torque_demand == 0:
        rest(v, s)
    else:
        limit_drive(v, s)
    if drags(&v.vehicle):
        ease_drag(v, s)
    if total(load(v.outputs.tcs_active)) == 0 and learning_due(&s.rolling, dt):
        learn(v, s, motion_of(v, s).vx)


cdef inline void ease_drag(Variables* v, const State* s) noexcept nogil:
    cdef Lanes speeds = motion_of(v, s).vx
    cdef Lanes lags = speeds - load(v.inputs.wheel_speed) * v.vehicle.wheel_radius - braking_error(&s.rolling, speeds)
    cdef double creep = s.known.chassis.creep_speed, sliding = 0
    cdef int wheel
    for wheel in range(4):
        if share_of(v, wheel) > 0:
            sliding = max(sliding, lane(lags, wheel))
    if v.outputs.tcs_off or not v.parameters.drag_control or v.inputs.vx < creep:
        v.outputs.added_drive_torque = 0
    else:
        v.outputs.added_drive_torque = eased_drag(&v.vehicle, v.outputs.added_drive_torque,
                                                  total(load(v.inputs.drive_torque)), sliding, v.inputs.vx, creep,
                                                  v.parameters.sample_time)


cdef inline double steadying_force(const Variables* v, const State* s, int wheel) noexcept nogil:
    """Cutting the drive in a slide unloads the rear axle. Without an ESC, the outer front brake makes up for that."""
    if v.inputs.esc_active > 0 or total(load(v.outputs.tcs_active)) == 0 or v.parameters.brake_limit == 0:
        return 0
    return STEADYING * max(s.relief - SLIDE_BEGINS, 0.0) * fabs(v.inputs.ay) / GRAVITY * load_on(v, s, wheel)


cdef inline void limit_drive(Variables* v, State* s) noexcept nogil:
    cdef double radius = v.vehicle.wheel_radius, dt = v.parameters.sample_time
    cdef double most = v.vehicle.max_drive_torque / radius
    cdef double demand = min(fabs(v.inputs.drive_torque_demand) / radius, most)
    cdef double present = s.direction * total(load(v.inputs.drive_torque)) / radius
    cdef Lanes speeds = motion_of(v, s).vx, sliding = watch(v, s, speeds)
    cdef double forces[4]
    cdef double best = 0, wanted = NO_LIMIT, share, ceiling, excess
    cdef int wheel
    for wheel in range(4):
        if s.doubted and not v.outputs.tcs_cycling and v.outputs.tcs_active[wheel]:
            take_over(&s.cycles, wheel, s.doubts[wheel].best)
    v.outputs.tcs_cycling = v.parameters.cycling or s.doubted
    cdef double slide = rear_relief(&s.known.chassis, v.inputs.vx, v.inputs.vy, v.inputs.yaw_rate, v.inputs.ay,
                                    v.parameters.rear_protection * (v.inputs.vx > 0))
    s.relief = fabs(slide)
    s.sideways = SIDEWAYS_SHARE * fabs(v.inputs.vy - v.vehicle.cg_to_rear_axle * v.inputs.yaw_rate)
    reduce_for_stability(v, s, present, demand)
    for wheel in range(4):
        share = share_of(v, wheel)
        ceiling = share * min(demand, s.stable_force)
        if share == 0:
            forces[wheel] = NO_LIMIT
        elif v.outputs.tcs_cycling:
            forces[wheel] = cycled_wheel_force(v, s, wheel, lane(speeds, wheel), ceiling)
        else:
            forces[wheel] = wheel_force(v, s, wheel, lane(speeds, wheel), lane(sliding, wheel), ceiling)
        if share > 0:
            best = max(best, forces[wheel] / share)
            wanted = min(wanted, (forces[wheel] + s.brake_share * load_on(v, s, wheel)) / share)
    update_brake_share(v, s, wanted < NO_LIMIT)
    wanted = min(wanted, best, s.stable_force)

    # The drive is led so that it answers as the brakes do. What a slow drive cannot shed in time, the brakes take.
    cdef double lead = max(v.vehicle.drive_lag, dt) / max(v.vehicle.brake_lag, 10 * dt)
    if v.outputs.tcs_cycling:
        lead = max(v.vehicle.drive_lag / CYCLE_LAG, 1.0)
    cdef double limit = clip(present + lead * (wanted - present), 0, most) if wanted < demand else most
    cdef double coming = present + (min(limit, demand) - present) / lead
    v.outputs.drive_torque_limit = limit * radius
    for wheel in range(4):
        excess = share_of(v, wheel) * coming - forces[wheel] - NOTICEABLE * s.known.chassis.weight
        excess = max(excess, 0.0) if most_brake_share(v, s) > 0 else 0
        if v.outputs.tcs_cycling:
            excess = min(excess, BRAKE_RESERVE * s.brake_share * load_on(v, s, wheel))
        if wheel == (FL if slide > 0 else FR):
            excess = max(excess, steadying_force(v, s, wheel))
        v.outputs.brake_request[wheel] = min(excess * radius / lane(s.known.chassis.brake_gain, wheel),
                                             v.vehicle.max_brake_pressure)
