# cython: cdivision=True
"""The steady state that `two_track` and `full_vehicle` start in.

Newton's method solves the plant's own equations. The steering, torques, slopes and disturbances are raised
from nothing in steps, so that it stays on the branch of ordinary driving.
"""
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from interfaces.two_track cimport Inputs
from maths.angles cimport cosine, sine
from maths.lanes cimport (
    FL, FR, RL, RR, Lanes, abs4, at_least, by_axle, lane, load, max4, min4, other_side, splat, store, times_sign,
    total, where_less
)
from maths.linear cimport solve
from maths.plane cimport Vector
from maths.scalar cimport GRAVITY
from plants.chassis cimport slip_speed, steady_tilt
from plants.drive_request cimport DriveRequest
from plants.powertrain cimport coast, hold_drive, lock_capacities, set_drive
from plants.two_track_model cimport (
    State, air_damping, commanded_angle, downhill_pull, drive_request, front_angle, meet_road, place_wheels,
    resisting_torque, sum_forces
)
from tyres.relaxation cimport settled
from tyres.surface cimport forces_on

cdef enum:
    UNKNOWNS = 8  # that every plant has
    MOST_OWN = 16
    MOST = 24
    NEWTON_STEPS = 12
    DRIFT_STEPS = 60
    COASTING = 2

cdef extern from *:
    const double TOLERANCE "1e-10"
    const double PROBE "1e-7"
    const double SMALLEST_ADVANCE "0.001"
    # Newton's method has left the branch if it moves an angle or a slip further than this.
    const double LARGEST_CORRECTION "0.1"
    const double USUAL_SLIDING_GRIP "0.85"  # of the peak; only a first guess
    const double FRONT_CARE "8.0"
    const double ACCELERATION_UNIT "100.0"  # m/s2; so that LARGEST_CORRECTION is about 1 g
    # A clutch counts as slipping once the wheels differ by this part of their speed.
    const double CLUTCH_CREEP "1e-5"
    # The same in a drift, which is solved from a rough guess; a clutch that holds then slips by about 0.1 %.
    const double DRIFT_CLUTCH_CREEP "0.02"

cdef struct Unknowns:
    double sideslip       # in a drift, whose sideslip is given, the speed's relative excess over the goal's
    double turn           # the steering angle on a given circle, else the path's curvature times the wheelbase
    double push           # drive force over weight at a held speed, else acceleration over g
    double steering_give
    double slip[4]
    double own[MOST_OWN]  # the carrier's

cdef struct Trial:
    double ax
    double ay
    double speeding_up    # acceleration over speed

cdef struct Carrier:      # the body on the wheels, in which the plants differ
    int unknowns
    void (*place_wheels)(State* s, const Inputs* inputs, const Trial* trial, const double* own) noexcept nogil
    void (*sum_forces)(State* s, const Inputs* inputs, const Trial* trial, double* own_results) noexcept nogil

cdef struct Release:      # a motion that need not be steady, and the controls and slips that it takes over
    double sideslip
    double yaw_rate
    double steer
    Lanes slip

cdef struct Goal:
    double speed
    double curvature
    # True holds the speed and the curvature, COASTING the curvature alone; False follows the inputs.
    int on_circle
    Lanes brake_pressure
    double drift_angle    # if not 0, hold this sideslip on the circle and find the speed
    Carrier carrier
    const Release* release  # or NULL


cdef inline void wind_up_clutches(State* s, const Inputs* inputs, double speed, double creep) noexcept nogil:
    """As stiff dampers of limited torque."""
    cdef double radius = s.chassis.vehicle.wheel_radius
    cdef DriveRequest request = drive_request(inputs)
    cdef Lanes capacity = lock_capacities(&s.drive, &s.chassis, &request, s.wheel_speed)
    cdef Lanes wind_up = ((other_side(s.wheel_speed) - s.wheel_speed)
                          * (s.chassis.weight * radius * radius / (creep * fabs(speed))))
    s.drive.clutch_torque = max4(min4(wind_up, capacity), -capacity)


cdef inline Lanes spare_torque(const State* s, double speed) noexcept nogil:
    """What is left to spin each wheel up."""
    return (s.drive.wheel_torque + s.drive.clutch_torque - s.chassis.vehicle.wheel_radius * s.force.fx
            - times_sign(resisting_torque(s), splat(speed)))


cdef inline void set_tilts(State* s, const Inputs* inputs, const Trial* trial, const double* own) noexcept nogil:
    cdef double mass = s.chassis.vehicle.mass
    s.tyre_ax = trial.ax + (air_damping(s) * s.velocity.x - inputs.disturbance_fx) / mass
    s.tyre_ay = trial.ay + (air_damping(s) * s.velocity.y - inputs.disturbance_fy) / mass
    if s.sloped:
        s.tyre_ax -= downhill_pull(s).x
        s.tyre_ay -= downhill_pull(s).y
    s.roll = steady_tilt(&s.chassis.roll, s.tyre_ay, inputs.disturbance_mx)
    s.pitch = steady_tilt(&s.chassis.pitch, -s.tyre_ax, inputs.disturbance_my)
    place_wheels(s, inputs)


cdef inline void sum_in_plane(State* s, const Inputs* inputs, const Trial* trial, double* result) noexcept nogil:
    sum_forces(s, inputs)


cdef inline Carrier tilting_body() noexcept nogil:
    """The two-track model's: its roll and pitch follow from the accelerations."""
    return Carrier(0, set_tilts, sum_in_plane)


cdef inline Inputs part_of(const Inputs* whole, double part) noexcept nogil:
    cdef Inputs inputs = whole[0]
    inputs.rear_steer_angle *= part
    inputs.disturbance_fx *= part
    inputs.disturbance_fy *= part
    inputs.disturbance_mx *= part
    inputs.disturbance_my *= part
    inputs.disturbance_mz *= part
    inputs.road_slope_x *= part
    inputs.road_slope_y *= part
    inputs.road_hollow *= part * part
    return inputs


cdef inline void balance(State* s, const Inputs* inputs, const Goal* goal, const Trial* trial,
                         double* result) noexcept nogil:
    s.force = forces_on(&s.surface, &s.tyres, &s.contact, s.transient.slip, s.transient.angle)
    goal.carrier.sum_forces(s, inputs, trial, result + <int>UNKNOWNS)
    result[0] = (s.ax - trial.ax) / GRAVITY
    result[1] = (s.ay - trial.ay) / GRAVITY
    result[2] = s.change.yaw * s.chassis.vehicle.yaw_inertia / (s.chassis.weight * s.chassis.wheelbase)
    result[3] = s.kingpin_moment / s.chassis.vehicle.steering_stiffness - s.steering_give


cdef inline void roll_with(State* s, Lanes slip, Lanes rolling_speed) noexcept nogil:
    s.transient = settled(slip, s.motion.vy / rolling_speed)
    s.wheel_speed = (s.motion.vx + slip * rolling_speed) * (1 / s.chassis.vehicle.wheel_radius)


cdef inline void imbalance_at_rest(State* s, const Inputs* inputs, const Goal* goal, const Unknowns* z,
                                   double* result) noexcept nogil:
    """The tyres are springs: `sideslip` and `turn` bend the axles', and `push` the braked ones."""
    cdef Lanes braked = where_less(splat(0), goal.brake_pressure, splat(1))
    cdef Trial trial = Trial(0 if total(braked) > 0 else z.push * GRAVITY, 0, 0)
    s.steer = front_angle(s, commanded_angle(s, inputs))
    goal.carrier.place_wheels(s, inputs, &trial, z.own)
    s.transient = settled(z.push * braked, by_axle(z.sideslip, z.turn))
    balance(s, inputs, goal, &trial, result)
    store(result + 4, load(z.slip))


cdef inline void imbalance_released(State* s, const Inputs* inputs, const Goal* goal, double part, const Unknowns* z,
                                    double* result) noexcept nogil:
    """Only the body, the tyres and the steering settle: `push` and `sideslip` are the accelerations that they give."""
    cdef const Release* motion = goal.release
    cdef Trial trial = Trial(z.push * ACCELERATION_UNIT, z.sideslip * ACCELERATION_UNIT, 0)
    s.velocity.x = goal.speed * cosine(part * motion.sideslip)
    s.velocity.y = goal.speed * sine(part * motion.sideslip)
    s.velocity.yaw = part * motion.yaw_rate
    s.steer = front_angle(s, part * motion.steer)
    goal.carrier.place_wheels(s, inputs, &trial, z.own)
    roll_with(s, part * motion.slip, slip_speed(&s.chassis, &s.motion))
    balance(s, inputs, goal, &trial, result)
    result[2] = z.turn
    store(result + 4, load(z.slip))


cdef inline void imbalance(State* s, const Inputs* all_inputs, const Goal* goal, double part, const Unknowns* z,
                           double* result) noexcept nogil:
    """Put the vehicle into the state `z`, under `part` of its goal, and find what keeps that from being steady."""
    cdef Inputs inputs = part_of(all_inputs, part)
    meet_road(s, &inputs, Vector(1, 0))
    s.steering_give = z.steering_give
    if goal.speed == 0:
        imbalance_at_rest(s, &inputs, goal, z, result)
        return
    if goal.release != NULL:
        imbalance_released(s, &inputs, goal, part, z, result)
        return
    cdef double radius = s.chassis.vehicle.wheel_radius
    cdef bint drifting = goal.drift_angle != 0, driven = goal.on_circle and goal.on_circle != COASTING
    cdef double sideslip = goal.drift_angle if drifting else z.sideslip
    cdef double speed = goal.speed * (1 + z.sideslip) if drifting else goal.speed
    cdef double cos_sideslip = cosine(sideslip), sin_sideslip = sine(sideslip)
    cdef double acceleration = 0 if driven else z.push * GRAVITY
    s.velocity.x = speed * cos_sideslip
    s.velocity.y = speed * sin_sideslip
    s.velocity.yaw = speed * (part * goal.curvature * s.road.up.z if goal.on_circle else z.turn / s.chassis.wheelbase)
    s.steer = front_angle(s, z.turn if goal.on_circle else part * commanded_angle(s, &inputs))
    cdef Trial trial = Trial(acceleration * cos_sideslip - s.velocity.y * s.velocity.yaw,
                             acceleration * sin_sideslip + s.velocity.x * s.velocity.yaw, acceleration / speed)
    goal.carrier.place_wheels(s, &inputs, &trial, z.own)

    roll_with(s, load(z.slip), at_least(abs4(s.motion.vx), 1e-9))
    s.brake_pressure = part * goal.brake_pressure
    cdef DriveRequest request = drive_request(&inputs)
    if driven:
        set_drive(&s.drive, z.push * s.chassis.weight * radius)
    elif goal.on_circle:
        coast(&s.drive, &s.chassis, s.wheel_speed, part)
    else:
        hold_drive(&s.drive, &s.chassis, &request, s.wheel_speed, part)
    wind_up_clutches(s, &inputs, speed, DRIFT_CLUTCH_CREEP if drifting else CLUTCH_CREEP)
    balance(s, &inputs, goal, &trial, result)
    cdef Lanes spin_up = s.wheel_speed * trial.speeding_up * s.chassis.spin_inertia
    store(result + 4, (spare_torque(s, speed) - spin_up) * (1 / (s.chassis.weight * radius)))


cdef inline bint is_on_both_sides(const State* s) noexcept nogil:
    """A body that can tip is also steady while it balances on two wheels, but no run should start there."""
    return lane(s.fz, FL) + lane(s.fz, RL) > 0 and lane(s.fz, FR) + lane(s.fz, RR) > 0


cdef inline bint newton(State* s, const Inputs* inputs, const Goal* goal, double part, Unknowns* z) noexcept nogil:
    cdef double residual[MOST]
    cdef double probed[MOST]
    cdef double jacobian[MOST * MOST]
    cdef double* values = <double*>z
    cdef double size, kept, largest, care
    cdef int row, column, count = <int>UNKNOWNS + goal.carrier.unknowns
    for _ in range(<int>DRIFT_STEPS if goal.drift_angle != 0 else <int>NEWTON_STEPS):
        imbalance(s, inputs, goal, part, z, residual)
        size = 0
        for row in range(count):
            size += fabs(residual[row])
        if size < TOLERANCE * count:
            return goal.carrier.unknowns == 0 or is_on_both_sides(s)
        for column in range(count):
            kept = values[column]
            values[column] += PROBE
            imbalance(s, inputs, goal, part, z, probed)
            values[column] = kept
            for row in range(count):
                jacobian[row * count + column] = (probed[row] - residual[row]) / PROBE
        if not solve(jacobian, residual, count):
            return False
        largest = 0
        for row in range(count):
            if &values[row] != &z.push:
                # A drift starts from a rough guess, so long steps are shortened; its front tyres need the most care.
                care = FRONT_CARE if goal.drift_angle != 0 and &values[row] == &z.turn else 1
                largest = max(largest, fabs(residual[row]) * care)
        if goal.drift_angle == 0 and not largest < LARGEST_CORRECTION:
            return False
        for row in range(count):
            values[row] -= residual[row] * (LARGEST_CORRECTION / largest if largest > LARGEST_CORRECTION else 1)
    return False


cdef inline bint trim(State* s, const Inputs* inputs, const Goal* goal) noexcept nogil:
    """Leave the vehicle in its steady state. If it has none on the way from straight driving, it is left as the last
    one had it, and the result is False.
    """
    cdef double reached[MOST]
    cdef double slope[MOST]
    cdef double guess[MOST]
    cdef double done = 0, advance = 0.5, part
    cdef int k
    memset(reached, 0, sizeof(reached))
    memset(slope, 0, sizeof(slope))
    if not newton(s, inputs, goal, 0, <Unknowns*>reached):
        return False
    while done < 1:
        part = min(done + advance, 1.0)
        for k in range(MOST):
            guess[k] = reached[k] + (part - done) * slope[k]
        if newton(s, inputs, goal, part, <Unknowns*>guess):
            for k in range(MOST):
                slope[k] = (guess[k] - reached[k]) / (part - done)
            memcpy(reached, guess, sizeof(reached))
            done = part
        else:
            advance *= 0.5
            if advance < SMALLEST_ADVANCE:
                imbalance(s, inputs, goal, 1, <Unknowns*>reached, guess)
                return False
    return True


cdef inline bint trim_drift(State* s, const Inputs* inputs, const Goal* wanted) noexcept nogil:
    """Leave the vehicle in its powerslide: the rear tyres slide and the front ones grip.

    False if it has none within the steering lock.
    """
    cdef Goal goal = wanted[0]
    cdef Unknowns z
    cdef double residual[MOST]
    memset(&z, 0, sizeof(z))
    goal.speed = 1
    imbalance(s, inputs, &goal, 1, &z, residual)  # for the tyres' curves on this road
    cdef double grip = USUAL_SLIDING_GRIP * fabs(lane(s.contact.y.peak / s.contact.fz, RL))
    cdef double angle = fabs(goal.drift_angle)
    cdef double front_slip_angle = grip * fabs(lane(s.contact.fz / s.contact.y.stiffness, FL))
    goal.speed = sqrt(grip * GRAVITY / fabs(goal.curvature))
    z.turn = (goal.drift_angle + s.chassis.vehicle.cg_to_front_axle * goal.curvature
              + (front_slip_angle if goal.curvature > 0 else -front_slip_angle))
    z.push = grip * angle
    z.slip[2] = z.slip[3] = angle * angle
    # From so rough a guess, a clutch of limited torque would make Newton's method jump between its limits.
    cdef Inputs locked = inputs[0]
    cdef Unknowns with_lock = z
    locked.differential_lock_torque = 1e12
    if newton(s, &locked, &goal, 1, &with_lock):
        z = with_lock
    return newton(s, inputs, &goal, 1, &z) and z.sideslip > -1 and fabs(z.turn) < s.chassis.vehicle.max_road_wheel_angle
