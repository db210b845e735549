# cython: cdivision=True
"""The `drift_assist` FMU (Eberhart 4.4 and 5).

A right turn is mirrored into a left one. `angle` is then minus the sideslip, and a positive `error` is too little of
it.
"""
from libc.math cimport fabs, sqrt

from controllers.drift_model cimport (
    Actuator, Complex, Gains, Linear, Table, growth_rate, inverse_response, linearise, place_poles, rear_spin_time,
    table_angle, table_torque, tabulate_drifts
)
from controllers.printed_drift cimport (
    DRIFTING, ENDING, GIVING_UP, OFF, READY, PrintedLaw, follows_thesis, step_printed
)
from controllers.rear_drive_drift cimport breaking_share, helping_steer
from fmi.fault cimport Fault, error as refusal, warning
from interfaces.drift_assist cimport Parameters, Variables
from interfaces.vehicle_group cimport Vehicle
from maths.scalar cimport GRAVITY, clip, lag_weight, sign
from plants.drifts cimport DESIGN_ANGLE, DESIGN_FRICTION, build_plant, nearest_drift, steerable_drift
from plants.two_track_model cimport State as Plant

cdef enum Only:
    STEERING = 1
    SPLIT = 2

cdef extern from *:
    const double REAR_ON_ERROR "0.83"       # b1 / a1 of Eberhart's gains
    const double REAR_LEAD "0.7"            # the part of the rear axle's spin time that b2 makes up for
    const double RATE_ALONE "2.0"           # the gain of eq. 5.11 over the rate gain of eq. 5.14
    const double ACCELERATION_FILTER "0.5"  # s
    # Stage 2's target follows the pedal at once, but the road slowly:
    # its own motion moves the acceleration and the split.
    const double ROAD_FILTER "4.0"          # s
    const double PEDAL_LEARNING "0.4"       # of learning_rate
    const double PEDAL_RATE "0.16"          # rad/s, the target's highest
    # In s: for the rate of the driver's torque and for the target that follows from it.
    const double PEDAL_FILTER "0.3"
    const double EASING "0.25"              # the last part of ramp_time, in which the target slows down
    const double GRIPPING "0.07"            # rad: below this sideslip there is no drift
    const double SLIDING "0.15"             # rad: above this one there is
    const double LEAST_CORNERING "0.5"      # m/s2 of normal acceleration, to start a drift
    const double PATIENCE "1.5"             # s for which the angle may stay too small
    const double SETTLING "3.0"             # s after the entry, before eq. 5.11 takes over
    const double RECOVERY_RATE "0.5"        # rad/s at which the target falls when giving up
    const double FORESIGHT "0.2"            # s by which a rear-drive car is given up ahead of the error
    const double HANDOVER "0.3"             # s
    const double BLIND_CUT "2.0"            # s
    const double LOCK_MARGIN "0.12"         # rad of sideslip beyond the steering lock that countersteer still covers
    const double FRONT_GRIP "0.9"           # front drive force over what the cornering shows the road to bear
    const double FRONT_SPIN "0.25"          # slip from which that force fades, to nothing at twice as much
    const double REAR_GRIP "1.3"
    const double LONE_REAR_GRIP "3.0"       # with rear drive, whose drifts start further below the limit
    const double SPIN_UP "0.7"              # s in which the rear axle may double its speed
    const double LARGEST_LEARNING "0.5"
    const double LARGEST_COUPLED "0.3"      # error of the split that eq. 5.10 counts
    const double PATH_FREQUENCY "2.2"       # rad/s of stage 0's path loop, if the front tyres were linear
    const double PATH_LEAD "2.0"            # s
    const double PATH_FILTER "0.05"         # s
    const double LARGEST_PATH_STEER "0.08"  # rad

cdef struct State:
    Table table
    PrintedLaw printed
    Gains shift        # torque moved to the rear; also a1 and a2 of eq. 5.1
    Gains rear         # b1 and b2 of eq. 5.2
    Gains steering
    double slowing     # torque moved to the rear per rate of error, in stage 3
    double own_split   # the vehicle's
    double base_split  # in a drift
    double front_mass
    double slowest
    int phase
    bint has_slid
    double side        # 1 in a left turn
    double request     # what the target is ramping to; negative before the first
    double target
    double target_rate
    double ramp_rate
    double settled     # time since the entry ended
    double acceleration
    double slow_acceleration
    double pedal       # the driver's torque, filtered
    double total       # the torque that it last asked for
    double split
    double slow_split
    double learned     # relative error of the table
    double too_small   # time for which the angle has been
    double cut_for     # time for which the drive stays cut after a fault
    double first_sideslip
    double lagged_path_error


cdef inline Fault design(const Variables* v, State* s, bint with_table) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Plant plant
    cdef Linear model
    if s.own_split == 1 and (p.stage == 2 or p.help_level > 0 or p.only_actuator == <int>SPLIT):
        return refusal("moving the torque split needs a driven front axle, and so a drive_front_share above 0", 0)
    if s.own_split == 0:
        return refusal("a powerslide needs a driven rear axle, and so a drive_front_share below 1", 1)
    if p.only_actuator != 0 and p.stage != 0:
        return refusal("only_actuator belongs to stage 0, not to this stage", p.stage)
    cdef Fault fault = build_plant(&plant, &v.vehicle, &v.tyre, s.own_split)
    if fault.fatal:
        return fault
    cdef bint chooses_split = p.stage < 3 and p.only_actuator == 0 and not p.printed
    cdef double angle = (steerable_drift(&plant, p.design_radius) if chooses_split
                         else nearest_drift(&plant, DESIGN_ANGLE, DESIGN_FRICTION, p.design_radius))
    if angle == 0:
        return refusal("the vehicle has no powerslide on a circle of design_radius", p.design_radius)
    s.base_split = plant.drive.split
    s.front_mass = v.vehicle.mass * plant.chassis.front_share
    s.slowest = 2 * plant.chassis.creep_speed

    linearise(&model, &plant, angle, DESIGN_FRICTION, p.design_radius)
    cdef double pace = sqrt(DESIGN_FRICTION * GRAVITY / plant.chassis.wheelbase), frequency = p.pole_frequency * pace
    cdef Actuator shifting = Actuator(0, 1, v.vehicle.drive_lag)
    s.shift = place_poles(&model, shifting,
                          Complex(-p.pole_damping * frequency, sqrt(1 - p.pole_damping * p.pole_damping) * frequency))
    s.rear = Gains(REAR_ON_ERROR * s.shift.p,
                   REAR_ON_ERROR * (s.shift.d + REAR_LEAD * rear_spin_time(&model) * s.shift.p))
    s.steering = place_poles(&model, Actuator(1, 0, v.vehicle.steering_lag), Complex(-6, 4))  # section 4.4.1
    cdef double slowed = (1 - p.help_level) * growth_rate(&model, 5 * pace)
    s.slowing = inverse_response(&model, shifting, Complex(slowed, 0)).re / slowed if p.help_level > 0 else 0

    if not with_table:
        return fault
    plant.drive.split = s.base_split
    fault = tabulate_drifts(&s.table, &plant, p.design_radius)
    if not fault.fatal and s.base_split > s.own_split:
        return warning("the front tyres would slide at the vehicle's own torque split, so the drift takes a higher one",
                       s.base_split)
    return fault


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    s.own_split = s.split = 1 - v.vehicle.drive_front_share
    s.acceleration, s.pedal = fabs(v.inputs.speed_estimate * v.inputs.yaw_rate), v.inputs.drive_torque_demand
    s.first_sideslip, s.lagged_path_error = v.inputs.sideslip_estimate, v.inputs.path_error
    v.outputs.torque_split, v.outputs.sideslip_target, v.outputs.feedforward_torque = s.split, s.first_sideslip, s.pedal
    s.printed.slow_torque, s.printed.slow_rate = s.pedal, v.inputs.sideslip_rate_estimate
    v.outputs.added_drive_torque = v.outputs.added_steer_angle = 0
    v.outputs.differential_lock_torque = v.outputs.drift_state = 0
    return design(v, s, True)


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    return design(v, s, False)


cdef inline double lock_torque(const Variables* v) noexcept nogil:
    """An axle with two motors has no differential to lock."""
    cdef const Vehicle* car = &v.vehicle
    return v.parameters.lock_share * car.mass * GRAVITY * car.wheel_radius if car.motors_rear != 2 else 0


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    if follows_thesis(p):
        step_printed(v, &s.printed, &s.table)
        v.outputs.added_steer_angle = follow_path(v, s) if p.stage == 0 else 0
        v.outputs.differential_lock_torque = lock_torque(v) if v.outputs.drift_state != <int>READY else 0
        return
    cdef double dt = p.sample_time, demand = v.inputs.drive_torque_demand, total = demand, split = s.base_split
    cdef double fault = max(v.inputs.wheel_speed_fault, v.inputs.motion_fault, v.inputs.pedal_fault)
    if v.outputs.drift_assist_off or max(fault, v.inputs.sideslip_fault) > 0:
        switch_off(v, s)
        return
    cdef double acceleration = fabs(v.inputs.speed_estimate * (v.inputs.yaw_rate + v.inputs.sideslip_rate_estimate))
    s.acceleration += lag_weight(dt, ACCELERATION_FILTER) * (acceleration - s.acceleration)
    s.pedal += lag_weight(dt, PEDAL_FILTER) * (demand - s.pedal)
    supervise(v, s)
    cdef bint active = <int>READY < s.phase < <int>OFF
    cdef double error = s.target + s.side * v.inputs.sideslip_estimate
    cdef double error_rate = s.target_rate + s.side * v.inputs.sideslip_rate_estimate
    v.outputs.feedforward_torque, v.outputs.added_steer_angle = demand, 0
    if s.phase == <int>GIVING_UP:
        total, split = straightening_torque(v, s, error, error_rate), 0 if s.own_split < 1 else 1
    elif active and p.only_actuator == <int>STEERING:
        v.outputs.added_steer_angle = s.side * (s.steering.p * error + s.steering.d * error_rate)
    elif active and p.stage <= 1 and p.only_actuator == 0:
        set_both_axles(v, s, error, error_rate, &total, &split)
    elif active:
        split = moved_split(v, s, error, error_rate)
    if p.stage == 0 and p.only_actuator == 0:
        v.outputs.added_steer_angle = follow_path(v, s)
    if active and p.steering_help and s.own_split == 1 and p.stage <= 1 and p.only_actuator == 0:
        v.outputs.added_steer_angle += s.side * helping_steer(s.steering, error, error_rate, s.phase == <int>DRIFTING)
    s.total = total
    if active:
        v.outputs.added_drive_torque, s.split = total - demand, split
    else:
        hand_over(v, s)
    v.outputs.torque_split = s.split
    v.outputs.differential_lock_torque = lock_torque(v) if active else 0
    v.outputs.sideslip_target = -s.side * s.target if active else v.inputs.sideslip_estimate
    v.outputs.drift_state = s.phase


cdef inline void hand_over(Variables* v, State* s) noexcept nogil:
    cdef double weight = lag_weight(v.parameters.sample_time, HANDOVER)
    v.outputs.added_drive_torque -= weight * v.outputs.added_drive_torque
    s.split += weight * (s.own_split - s.split)


cdef inline void switch_off(Variables* v, State* s) noexcept nogil:
    """Without sensors a drift can only be ended blindly: the drive is cut until the rear tyres grip again."""
    if <int>READY < s.phase < <int>OFF:
        s.cut_for = BLIND_CUT
    s.phase, s.cut_for = OFF, s.cut_for - v.parameters.sample_time
    hand_over(v, s)
    if s.cut_for > 0:
        v.outputs.added_drive_torque = -v.inputs.drive_torque_demand
    v.outputs.added_steer_angle -= lag_weight(v.parameters.sample_time, HANDOVER) * v.outputs.added_steer_angle
    v.outputs.torque_split, v.outputs.differential_lock_torque = s.split, 0
    v.outputs.drift_state, v.outputs.drift_assist_off = s.phase, 1


cdef inline void supervise(const Variables* v, State* s) noexcept nogil:
    """Move between the phases, and move the target."""
    cdef const Parameters* p = &v.parameters
    cdef double request = v.inputs.sideslip_request, dt = p.sample_time, lock = v.vehicle.max_road_wheel_angle
    cdef bint able = v.inputs.speed_estimate > s.slowest and v.inputs.brake_pedal_pressure <= 0
    if s.phase == <int>OFF and request == 0:
        s.phase = READY
    if (s.phase == <int>READY and able
            and -sign(request) * v.inputs.yaw_rate * v.inputs.speed_estimate > LEAST_CORNERING):
        s.phase, s.side, s.request, s.learned, s.too_small = DRIFTING, -sign(request), -1, 0, 0
        s.target, s.slow_split, s.slow_acceleration = -s.side * v.inputs.sideslip_estimate, s.base_split, s.acceleration
        s.settled, s.has_slid = SETTLING if s.target > SLIDING else 0, False
    if s.phase == <int>READY or s.phase == <int>OFF:
        return
    cdef double angle = -s.side * v.inputs.sideslip_estimate, wanted = clip(-s.side * request, 0, lock)
    cdef bint strayed
    # With rear drive and the torque all taken away, nothing is left to stop a growing angle, so waiting only makes it
    # worse.
    cdef bint helpless = p.stage == 1 and s.own_split == 1 and s.total <= 0
    cdef double excess_rate = max(-s.side * v.inputs.sideslip_rate_estimate - s.target_rate, 0.0)
    cdef double coming = FORESIGHT * excess_rate if helpless else 0
    s.has_slid |= angle > SLIDING
    if s.phase != <int>GIVING_UP:
        s.phase = DRIFTING if wanted > 0 else ENDING
        s.too_small = s.too_small + dt if s.target - angle > p.give_up_error else 0
        strayed = (angle + coming - s.target > p.give_up_error or s.too_small > PATIENCE
                   or (s.too_small > 0 and s.has_slid and angle < GRIPPING))
        if p.stage < 3 and ((strayed and p.stage < 2) or not able or angle > lock + LOCK_MARGIN):
            s.phase, s.target = GIVING_UP, min(s.target, angle)
    if s.phase == <int>GIVING_UP:
        s.target, s.target_rate = max(s.target - RECOVERY_RATE * dt, 0.0), 0
    elif p.stage == 3:
        s.target = angle
    elif p.stage == 2 and s.phase == <int>DRIFTING:
        follow_pedal(v, s, angle)
    else:
        follow_request(p, s, wanted)
    if s.phase == <int>ENDING:  # a drift that dies sooner is not started again
        s.target = min(s.target, max(angle + GRIPPING, 0.0))
    if s.phase != <int>DRIFTING and s.target < GRIPPING and angle < GRIPPING:
        s.phase = READY if s.phase == <int>ENDING else OFF


cdef inline void follow_request(const Parameters* p, State* s, double wanted) noexcept nogil:
    """Figure 5.2's ramp. Its end is rounded, since a step in its rate would be a step in both torques."""
    cdef double gap = wanted - s.target, easing = EASING * p.ramp_time
    if wanted != s.request:
        s.request, s.ramp_rate = wanted, fabs(gap) / (p.ramp_time - 0.5 * easing)
    s.target_rate = sign(gap) * min(s.ramp_rate, sqrt(2 * fabs(gap) * s.ramp_rate / easing), fabs(gap) / p.sample_time)
    s.target += s.target_rate * p.sample_time


cdef inline double pedal_angle(const Variables* v, const State* s, double torque) noexcept nogil:
    """Eq. 5.12 and 5.13."""
    cdef double angle = table_angle(&s.table, torque / (1 + s.learned), s.slow_acceleration)
    return min(angle * (1 - v.parameters.angle_coupling * (s.slow_split - s.base_split)),
               v.vehicle.max_road_wheel_angle)


cdef inline void follow_pedal(const Variables* v, State* s, double angle) noexcept nogil:
    """The target's rate stands for the term in the rate of the total torque, in eq. 5.11 and 5.14."""
    cdef double dt = v.parameters.sample_time
    if s.settled > 0:
        s.slow_acceleration += lag_weight(dt, ROAD_FILTER) * (s.acceleration - s.slow_acceleration)
        s.slow_split += lag_weight(dt, ROAD_FILTER) * (s.split - s.slow_split)
    else:
        s.slow_acceleration = s.acceleration
    cdef double wanted = pedal_angle(v, s, s.pedal)
    s.target_rate = clip((pedal_angle(v, s, v.inputs.drive_torque_demand) - wanted) / PEDAL_FILTER,
                         -PEDAL_RATE, PEDAL_RATE)
    if s.settled == 0:
        s.target_rate = clip((wanted - s.target) / PEDAL_FILTER, -PEDAL_RATE, PEDAL_RATE)
        s.target = min(s.target + s.target_rate * dt, angle + SLIDING)  # it waits for the rear axle to break away
    else:
        s.target = (angle if on_rate_alone(&v.parameters, s)
                    else s.target + clip(wanted - s.target, -PEDAL_RATE * dt, PEDAL_RATE * dt))
    if s.settled > 0 or (angle > SLIDING and wanted - s.target < 0.1 * GRIPPING):
        s.settled += dt


cdef inline bint on_rate_alone(const Parameters* p, const State* s) noexcept nogil:
    """Eq. 5.11 resists every change of the angle, so it can neither start a drift nor end one."""
    return p.stage == 2 and p.rate_only and s.settled >= SETTLING and s.phase == <int>DRIFTING


cdef inline void learn(const Variables* v, State* s, double shortfall, double rate) noexcept nogil:
    """A lasting `shortfall` of the rear axle's torque, over the total, shows that the drift takes more than the table
    says.
    """
    if fabs(s.target_rate) < 0.01 and s.target > GRIPPING and 0 < s.split < v.parameters.largest_split:
        s.learned = clip(s.learned + rate * shortfall * v.parameters.sample_time, -LARGEST_LEARNING, LARGEST_LEARNING)


cdef inline double largest_front_torque(const Variables* v, const State* s) noexcept nogil:
    """In a drift the front wheels point nearly where they travel, so their speed shows their slip."""
    cdef double rolling = 0.5 * (v.inputs.wheel_speed[0] + v.inputs.wheel_speed[1]) * v.vehicle.wheel_radius
    cdef double fading = clip(2 - fabs(rolling / max(v.inputs.speed_estimate, s.slowest) - 1) / FRONT_SPIN, 0, 1)
    return fading * FRONT_GRIP * s.front_mass * s.acceleration * v.vehicle.wheel_radius if s.own_split < 1 else 0


cdef inline double largest_rear_torque(const Variables* v, const State* s) noexcept nogil:
    """More would only spin the wheels up to where they no longer answer."""
    cdef const Vehicle* car = &v.vehicle
    cdef double spin = ((2 * car.wheel_inertia + car.drive_inertia_rear) * v.inputs.speed_estimate
                        / (car.wheel_radius * SPIN_UP))
    cdef double grip = REAR_GRIP if s.own_split < 1 else LONE_REAR_GRIP
    return min(grip * (car.mass - s.front_mass) * s.acceleration * car.wheel_radius + spin, car.max_drive_torque)


cdef inline void set_both_axles(Variables* v, State* s, double error, double error_rate, double* total,
                                double* split) noexcept nogil:
    """Eq. 5.1, 5.2 and 5.10."""
    cdef const Parameters* p = &v.parameters
    cdef double coupling = 1 + p.torque_coupling * clip(s.split - s.base_split, -LARGEST_COUPLED, LARGEST_COUPLED)
    cdef double base = table_torque(&s.table, s.target, s.acceleration) * (1 + s.learned) * coupling
    cdef double rear = clip(s.base_split * base + s.rear.p * error + s.rear.d * error_rate, 0,
                            largest_rear_torque(v, s))
    if s.own_split == 1 and s.phase == <int>DRIFTING and not s.has_slid:
        rear = max(rear, largest_rear_torque(v, s) * breaking_share(v, error))
    cdef double grip = largest_front_torque(v, s)
    cdef double braking = min(rear - rear / p.largest_split, grip)
    cdef double front = clip((1 - s.base_split) * base - s.shift.p * error - s.shift.d * error_rate, -braking, grip)
    v.outputs.feedforward_torque = base
    total[0], split[0] = front + rear, rear / (front + rear) if front + rear > 0 else s.split
    if base > 0:
        learn(v, s, split[0] - s.base_split if s.own_split < 1 else rear / base - 1, p.learning_rate)


cdef inline double moved_split(const Variables* v, State* s, double error, double error_rate) noexcept nogil:
    """Eq. 5.11 and 5.14, with gains in torque, so that they hold for any total."""
    cdef const Parameters* p = &v.parameters
    cdef double demand = v.inputs.drive_torque_demand, moved = s.shift.p * error + s.shift.d * error_rate
    if demand <= 0:
        return s.base_split
    if p.stage == 3:
        moved = s.slowing * error_rate if s.has_slid and s.target > GRIPPING else 0
    elif on_rate_alone(p, s):
        moved = RATE_ALONE * s.shift.d * error_rate
    elif p.stage == 2 and s.settled > 0:
        learn(v, s, s.split - s.base_split, PEDAL_LEARNING * p.learning_rate)
    cdef double most = largest_front_torque(v, s) / demand
    return clip(s.base_split + moved / demand, clip(1 - most, 0, s.base_split), min(1 + most, p.largest_split))


cdef inline double straightening_torque(const Variables* v, const State* s, double error,
                                        double error_rate) noexcept nogil:
    """With the rear axle let go, the front one pulls the nose back. A foot on the brake gets no drive at all."""
    if v.inputs.brake_pedal_pressure > 0:
        return 0
    return clip(-s.shift.p * error - s.shift.d * error_rate, 0, largest_front_torque(v, s))


cdef inline double follow_path(const Variables* v, State* s) noexcept nogil:
    """The front wheels follow the slide, and a PD law on the path error adds to that."""
    cdef double wheelbase = v.vehicle.cg_to_front_axle + v.vehicle.cg_to_rear_axle
    cdef double speed = max(v.inputs.speed_estimate, s.slowest)
    s.lagged_path_error += (lag_weight(v.parameters.sample_time, PATH_FILTER)
                            * (v.inputs.path_error - s.lagged_path_error))
    cdef double ahead = s.lagged_path_error + PATH_LEAD / PATH_FILTER * (v.inputs.path_error - s.lagged_path_error)
    cdef double correction = -PATH_FREQUENCY * PATH_FREQUENCY * wheelbase / (speed * speed) * ahead
    return v.inputs.sideslip_estimate - s.first_sideslip + clip(correction, -LARGEST_PATH_STEER, LARGEST_PATH_STEER)
