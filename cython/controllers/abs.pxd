# cython: cdivision=True
"""The `abs` FMU. It also realises the slip that the ESC asks for.

On exact signals it holds the slip, as Weber's does. On a hydraulic unit, and when it doubts its signals, it cycles.
"""
from libc.math cimport fabs, sqrt

from controllers.braked_wheel cimport BrakedWheel, force_at_slip
from controllers.loose_surface cimport UNTRIED, LooseSurface, loose_slip, try_surface
from controllers.pressure_cycle cimport (
    FOLLOWING, PressureCycles, cycled_force, rest_cycles, road_force, start_cycles, take_over, watch_wheels
)
from controllers.printed_abs cimport PrintedWheel, printed_pressure
from controllers.rear_axle cimport rear_relief
from controllers.slip_control cimport SlipLoop, design_slip_loop
from controllers.slip_doubt cimport Doubt, in_doubt
from controllers.slip_holding cimport SlipHolder, held_force
from estimators.free_rolling cimport FreeRolling, braking_error, learn_rolling, learning_due
from estimators.known_vehicle cimport (
    KnownVehicle, WheelObserver, learn_vehicle, observe_wheels, start_observer, wheels_roll
)
from fmi.fault cimport Fault, error, fine
from interfaces.abs cimport Variables
from maths.lanes cimport RL, Lanes, at_least, lane, load, total
from maths.scalar cimport GRAVITY, clip, lag_weight
from plants.chassis cimport WheelMotion, static_loads, wheel_motion
from tyres.peaks cimport Peak, best_braking_slip, peak_at

cdef extern from *:
    const double LOADED "0.01"            # of the weight: the least load that the gains assume
    # Left-right difference in braking force per load that is always allowed, and the rear's share of the rest.
    const double FREE_DIFFERENCE "0.1"
    const double REAR_DIFFERENCE "0.15"
    const double CYCLE_DIFFERENCE "0.15"  # of the force: the two sides do not cycle in step
    const double ROUGH_DIFFERENCE "5.0"   # times the force by which a rough road shakes the wheels
    const double CORNERING "0.3"          # in g: above it, braking the outer wheels harder steadies the car
    const double TOLERATED_YAW_ERROR "0.01"  # in sqrt(g / wheelbase)
    # A production car's yaw error holds its sensors' too. Below this many creep speeds more of it is tolerated.
    const double EASY_SPEED "18.0"
    const double MOST_EASE "3.0"
    const double TOLERATED_RELIEF "0.17"  # of the rear wheels, from which the allowed difference shrinks
    const double FRONT_STRETCH "2.5"      # in peak slips: how far a cycle may follow a force that still rises
    const double REAR_STRETCH "1.5"
    const double HOP_FILTER "0.08"        # s
    const double STRAIGHT_ANGLE "0.03"
    const double TRIAL_SPEED "3.0"        # in creep speeds
    const double SPEED_DOUBT "0.15"       # in creep speeds: by how much vx may disagree with the acceleration
    const double MODULATOR_TIME "0.012"   # s, to which a lead shortens the lag of an ideal modulator
    const double HANDOVER_TIME "2.0"      # s in which a rear brake could reach the highest pressure after a fault

cdef struct State:
    KnownVehicle known
    WheelObserver observer
    FreeRolling rolling
    SlipLoop loop
    SlipHolder holders[4]
    Doubt doubts[4]
    PressureCycles cycles
    LooseSurface surface
    Peak static_peaks[4]
    double pressures[4]  # the hydraulic unit's estimate, or the ideal modulator's by a model
    Lanes rims           # their speeds, corrected
    Lanes calm_loads     # without the wheels' hop, which no brake can follow
    bint braking
    double frequency
    double allowance
    double relief
    PrintedWheel printed[4]


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    s.loop = design_slip_loop(&s.known.chassis, v.parameters.gain, v.parameters.acceleration_gain,
                              v.parameters.sample_time)
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    cdef int wheel
    if fault.fatal:
        return fault
    s.frequency = sqrt(GRAVITY / s.known.chassis.wheelbase)
    tune(v, s)
    start_observer(&s.observer, load(v.inputs.wheel_speed), v.parameters.sample_time)
    if not start_cycles(&s.cycles, &s.known, v.parameters.sensing_delay, v.parameters.sample_time):
        return error("sensing_delay spans more than 1000 steps of sample_time", v.parameters.sensing_delay)
    for wheel in range(4):
        s.static_peaks[wheel] = peak_at(&s.known.peaks, wheel, lane(static_loads(&s.known.chassis), wheel))
        v.outputs.brake_command[wheel] = demand_at(v, wheel)
    v.outputs.abs_cycling = v.parameters.cycling * (1 - v.parameters.printed)
    learn(v, s)
    return fault


cdef inline double demand_at(const Variables* v, int wheel) noexcept nogil:
    return clip(max(v.inputs.brake_pedal_pressure, v.inputs.brake_request[wheel]), 0, v.vehicle.max_brake_pressure)


cdef inline bint is_asked(const Variables* v, int wheel) noexcept nogil:
    return demand_at(v, wheel) > 0 or v.inputs.slip_request[wheel] > 0


cdef inline WheelMotion motion_of(const Variables* v, const State* s) noexcept nogil:
    return wheel_motion(&s.known.chassis, v.inputs.vx, v.inputs.vy, v.inputs.yaw_rate, v.inputs.road_wheel_angle,
                        v.inputs.rear_steer_angle)


cdef inline Lanes loads_of(const Variables* v, const State* s) noexcept nogil:
    return at_least(load(v.inputs.fz), LOADED * s.known.chassis.weight)


cdef inline void learn(const Variables* v, State* s) noexcept nogil:
    learn_rolling(&s.rolling, &s.known, motion_of(v, s).vx, load(v.inputs.wheel_speed), load(v.inputs.brake_pressure),
                  load(v.inputs.drive_torque), loads_of(v, s))


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef bint asked = False
    cdef int wheel
    observe_wheels(&s.observer, &s.known.chassis, load(v.inputs.wheel_speed), load(v.inputs.brake_pressure),
                   load(v.inputs.drive_torque), v.parameters.sample_time)
    v.outputs.abs_off = max(v.inputs.wheel_speed_fault, v.inputs.pedal_fault) > 0
    for wheel in range(4):
        asked |= is_asked(v, wheel)
    if v.outputs.abs_off:
        hand_over(v, s)
    elif asked and wheels_roll(&s.known, v.inputs.vx):
        if v.parameters.printed:
            brake_as_printed(v, s)
        else:
            brake(v, s)
    else:
        for wheel in range(4):
            pass_on(v, s, wheel)
        s.braking = False
        if learning_due(&s.rolling, v.parameters.sample_time):
            learn(v, s)


cdef inline void pass_on(Variables* v, State* s, int wheel) noexcept nogil:
    s.holders[wheel] = SlipHolder(False, 0, 0, 0)
    s.printed[wheel] = PrintedWheel(False, 0)
    v.outputs.brake_command[wheel] = -1 if v.parameters.cycling else demand_at(v, wheel)
    v.outputs.abs_active[wheel] = v.outputs.slip_target[wheel] = 0


cdef inline void hand_over(Variables* v, State* s) noexcept nogil:
    """The front brakes get the pedal at once. The rear ones follow slowly, so that they are not the first to lock."""
    cdef double rise = v.vehicle.max_brake_pressure * v.parameters.sample_time / HANDOVER_TIME, last
    cdef int wheel
    s.braking = False
    for wheel in range(4):
        last = v.outputs.brake_command[wheel]
        pass_on(v, s, wheel)
        v.outputs.brake_command[wheel] = -1
        if wheel >= RL and 0 <= last < v.inputs.brake_pedal_pressure - rise:
            v.outputs.brake_command[wheel] = last + rise


cdef inline void brake(Variables* v, State* s) noexcept nogil:
    cdef WheelMotion motion = motion_of(v, s)
    cdef BrakedWheel wheels[4]
    cdef int wheel
    cdef bint doubted = False
    watch(v, s, &motion)
    update_allowance(v, s)
    update_relief(v, s)
    for wheel in range(4):  # for all before any, or the right wheels would know more of the left than these of them
        wheels[wheel] = braked_wheel(v, s, wheel, &motion)
    for wheel in range(4):
        if v.outputs.abs_cycling:
            cycle_wheel(v, s, wheel, &wheels[wheel])
        elif is_asked(v, wheel):
            doubted |= hold_wheel(v, s, wheel, &wheels[wheel])
        else:
            pass_on(v, s, wheel)
    if v.outputs.abs_cycling:
        feel_surface(v, s, wheels)
    elif doubted or s.cycles.seen.ahead > SPEED_DOUBT * s.known.chassis.creep_speed:
        v.outputs.abs_cycling = 1
        for wheel in range(4):
            if v.outputs.abs_active[wheel]:
                take_over(&s.cycles, wheel, max(s.doubts[wheel].best, s.holders[wheel].held))


cdef inline void brake_as_printed(Variables* v, State* s) noexcept nogil:
    """He gives no law for the yaw-moment attenuation. Here the difference between the sides grows at a fixed rate."""
    cdef WheelMotion motion = motion_of(v, s)
    cdef Lanes used = -s.observer.force / loads_of(v, s), controlled = load(v.outputs.abs_active)
    cdef BrakedWheel w
    cdef int wheel
    cdef bint pressed = v.inputs.brake_pedal_pressure > 0
    s.allowance = s.allowance + v.parameters.attenuation_rate * v.parameters.sample_time if pressed and s.braking else 0
    s.braking, s.rims = True, load(v.inputs.wheel_speed) * v.vehicle.wheel_radius
    for wheel in range(4):
        if not is_asked(v, wheel):
            pass_on(v, s, wheel)
            continue
        w = braked_wheel(v, s, wheel, &motion)
        w.best_slip, w.request, w.allowed = best_braking_slip(&w.peak, w.mu), v.inputs.slip_request[wheel], w.demand
        if v.parameters.attenuation and lane(controlled, wheel ^ 1) and v.inputs.slip_request[wheel ^ 1] == 0:
            w.allowed = clip(w.fz * (lane(used, wheel ^ 1) + s.allowance), 0, w.demand) if pressed else w.demand
        v.outputs.brake_command[wheel] = printed_pressure(v, &s.printed[wheel], &s.known, wheel, &w,
                                                          lane(s.observer.acceleration, wheel))


cdef inline void feel_surface(const Variables* v, State* s, const BrakedWheel* wheels) noexcept nogil:
    cdef bint straight = s.relief == 0
    cdef double added = 0
    cdef int wheel
    for wheel in range(RL):
        straight &= v.outputs.abs_active[wheel] > 0 and fabs(wheels[wheel].angle) < STRAIGHT_ANGLE
        straight &= wheels[wheel].request == 0
        added += 0.5 * (s.cycles.wheels[wheel].zero + s.cycles.wheels[wheel].tolerance) / wheels[wheel].speed
    try_surface(&s.surface, v.inputs.ax, added, straight and v.inputs.vx > TRIAL_SPEED * s.known.chassis.creep_speed,
                v.parameters.sample_time)


cdef inline void watch(Variables* v, State* s, const WheelMotion* motion) noexcept nogil:
    cdef double radius = v.vehicle.wheel_radius, weight = lag_weight(v.parameters.sample_time, v.vehicle.brake_lag)
    cdef int wheel
    for wheel in range(4):
        if v.parameters.cycling:
            s.pressures[wheel] = v.inputs.brake_pressure[wheel]
        else:
            s.pressures[wheel] += weight * (v.outputs.brake_command[wheel] - s.pressures[wheel])
    s.rims = load(v.inputs.wheel_speed) * radius + braking_error(&s.rolling, motion.vx)
    if not s.braking:
        rest_cycles(&s.cycles, v.inputs.vx, motion.vx - s.rims)
        s.braking, s.allowance, s.calm_loads = True, 0, loads_of(v, s)
        s.surface = LooseSurface(UNTRIED, 0, 0, 0)
        v.outputs.abs_cycling = v.parameters.cycling
        for wheel in range(4):
            s.doubts[wheel] = Doubt(0, 0, False, 0)
            s.pressures[wheel] = v.inputs.brake_pressure[wheel]
    weight = lag_weight(v.parameters.sample_time, 0 if v.parameters.cycling else HOP_FILTER)
    s.calm_loads += weight * (loads_of(v, s) - s.calm_loads)
    watch_wheels(&s.cycles, v.inputs.vx, v.inputs.ax + v.inputs.vy * v.inputs.yaw_rate, motion.vx - s.rims,
                 (load(s.pressures) * s.known.chassis.brake_gain - load(v.inputs.drive_torque)) * (1 / radius),
                 s.calm_loads)


cdef inline double force_per_pressure(const State* s, int wheel) noexcept nogil:
    return lane(s.known.chassis.brake_gain, wheel) / s.known.chassis.vehicle.wheel_radius


cdef inline BrakedWheel braked_wheel(const Variables* v, const State* s, int wheel,
                                     const WheelMotion* motion) noexcept nogil:
    cdef BrakedWheel w
    w.speed = max(lane(motion.vx, wheel), 0.25 * s.known.chassis.creep_speed)
    w.slip = 1 - lane(s.rims, wheel) / w.speed
    w.angle = lane(motion.vy, wheel) / w.speed
    w.fz = lane(loads_of(v, s), wheel)
    w.mu = max(v.inputs.friction[wheel], 0.02)
    w.peak = peak_at(&s.known.peaks, wheel, w.fz)
    # An unloaded tyre peaks late and flat: following that would gain 1 % of braking for much of its side force.
    w.best_slip = min(best_braking_slip(&w.peak, w.mu), best_braking_slip(&s.static_peaks[wheel], w.mu))
    w.drive = v.inputs.drive_torque[wheel] / v.vehicle.wheel_radius
    w.road_force = max(w.drive - lane(s.observer.force, wheel), 0.0)
    w.demand = demand_at(v, wheel) * force_per_pressure(s, wheel)
    w.allowed = min(w.demand, attenuated(v, s, wheel)) if v.inputs.brake_pedal_pressure > 0 else w.demand
    w.most = v.vehicle.max_brake_pressure * force_per_pressure(s, wheel)
    # Releasing both wheels of an axle turns nothing, and only takes the brakes away.
    w.request = v.inputs.slip_request[wheel] - min(max(v.inputs.slip_request[wheel], v.inputs.slip_request[wheel ^ 1]),
                                                   0.0)
    w.relief = fabs(s.relief) if wheel >= RL else 0
    # A front wheel whose side force turns the car further into the slide loses it by more slip.
    w.deepening = s.relief ** 2 if wheel < RL and s.relief * w.angle > 0 else 0
    return w


cdef inline bint hold_wheel(Variables* v, State* s, int wheel, const BrakedWheel* w) noexcept nogil:
    """True if the signals are in doubt. A wheel in the air tells nothing."""
    cdef double force = held_force(v, &s.holders[wheel], &s.known, &s.loop, wheel, w,
                                   lane(s.observer.acceleration, wheel))
    v.outputs.brake_command[wheel] = force / force_per_pressure(s, wheel)
    if v.inputs.friction_known:  # a sensor tells when the road bears less than it did, but not where its curve peaks
        s.doubts[wheel].best = min(s.doubts[wheel].best, w.peak.friction_x * w.mu)
    cdef bint falling = s.doubts[wheel].plunging and lane(s.cycles.seen.rate, wheel) > 0
    return v.inputs.fz[wheel] >= w.fz and in_doubt(&s.doubts[wheel], w, force, -v.outputs.slip_target[wheel], falling,
                                                   s.known.chassis.creep_speed, v.parameters.sample_time)


cdef inline void cycle_wheel(Variables* v, State* s, int wheel, const BrakedWheel* w) noexcept nogil:
    """A request for slip is met by the force that the known tyre gives at it."""
    cdef bint limited = s.cycles.wheels[wheel].phase != FOLLOWING and w.allowed > s.cycles.wheels[wheel].grip * w.fz
    cdef double base = w.best_slip if limited else min(w.best_slip, w.allowed / (w.peak.stiffness_x * w.fz))
    cdef double slip = max(base + w.request, 0.0)
    cdef double wanted = w.allowed, asked = max(w.request, w.deepening)
    asked = max(asked + base * (asked > 0), loose_slip(&s.surface, wheel < RL))
    if w.request > 0:
        wanted = min(wanted + w.fz * (force_at_slip(w, slip) - force_at_slip(w, base)) * (1 + slip), w.most)
    cdef double kept = force_at_slip(w, slip) / force_at_slip(w, base) if slip < base else 1.0
    kept *= 1 - w.relief
    cdef Peak peak = w.peak
    peak.slip = min(peak.slip, s.static_peaks[wheel].slip)
    cdef double force = w.drive + cycled_force(
        &s.cycles, wheel, &peak, w.speed, lane(s.calm_loads, wheel), wanted - w.drive, kept,
        asked, FRONT_STRETCH if wheel < RL else REAR_STRETCH)
    cdef double pressure = max(force, 0.0) / force_per_pressure(s, wheel)
    v.outputs.abs_active[wheel] = s.cycles.wheels[wheel].phase != FOLLOWING and w.demand > 0
    v.outputs.slip_target[wheel] = -s.cycles.wheels[wheel].target / w.speed
    if fabs(force - w.demand) < 1e-9 * w.most:
        pressure = -1 if v.parameters.cycling else demand_at(v, wheel)
    elif not v.parameters.cycling:
        pressure += max(v.vehicle.brake_lag / MODULATOR_TIME - 1, 0.0) * (pressure - s.pressures[wheel])
        pressure = clip(pressure, 0, wanted / force_per_pressure(s, wheel))
    v.outputs.brake_command[wheel] = pressure


cdef inline void update_allowance(const Variables* v, State* s) noexcept nogil:
    """Yaw-moment attenuation: the allowed difference between the sides grows while the car keeps its course."""
    cdef double tolerated = TOLERATED_YAW_ERROR * s.frequency
    if v.parameters.cycling:
        tolerated *= clip(EASY_SPEED * s.known.chassis.creep_speed / v.inputs.vx, 1, MOST_EASE)
    cdef double on_course = clip(1 - fabs(v.inputs.yaw_rate_error) / tolerated, -2, 1)
    if v.inputs.brake_pedal_pressure <= 0:
        s.allowance = 0
    else:
        on_course = min(on_course, 1 - fabs(s.relief) / TOLERATED_RELIEF)
        s.allowance = clip(s.allowance + on_course * v.parameters.attenuation_rate * v.parameters.sample_time, 0, 2)


cdef inline double attenuated(const Variables* v, const State* s, int wheel) noexcept nogil:
    """The most that a wheel may brake, given what the one opposite can."""
    cdef int opposite = wheel ^ 1
    if not (v.parameters.attenuation and v.outputs.abs_active[opposite] and v.inputs.slip_request[opposite] == 0):
        return 1e30
    cdef Lanes fz = loads_of(v, s)
    cdef double cornering = max((v.inputs.ay if wheel & 1 else -v.inputs.ay) / (CORNERING * GRAVITY) - 1, 0.0)
    cdef double grip = max(s.holders[opposite].held, -lane(s.observer.force, opposite) / lane(fz, opposite))
    if v.outputs.abs_cycling:
        grip = max(s.cycles.wheels[opposite].grip, road_force(&s.cycles, opposite) / lane(fz, opposite))
        grip = grip * (1 + CYCLE_DIFFERENCE) + ROUGH_DIFFERENCE * s.cycles.seen.roughness
    return (lane(fz, wheel)
            * (grip + FREE_DIFFERENCE + cornering + s.allowance * (1.0 if wheel < RL else REAR_DIFFERENCE)))


cdef inline void update_relief(const Variables* v, State* s) noexcept nogil:
    s.relief = 0
    if v.inputs.brake_pedal_pressure > 0 and v.inputs.motion_fault <= 0 and total(load(v.outputs.abs_active)) > 0:
        s.relief = rear_relief(&s.known.chassis, v.inputs.vx, v.inputs.vy, v.inputs.yaw_rate, v.inputs.ay,
                               v.parameters.rear_protection)
