# cython: cdivision=True
"""From the driver's controls to a target motion, and from there to the forces that give it (Krueger 3.2.1)."""
from libc.math cimport fabs, sqrt

from controllers.allocation_speed cimport follow_pedals, speed_of
from controllers.reference_model cimport Reference, start_reference, step_reference
from controllers.yaw_target cimport limited_yaw_rate, recent_peak, sideslip_excess
from estimators.known_vehicle cimport KnownVehicle
from interfaces.control_allocation cimport Inputs, Variables
from maths.lanes cimport Lanes, abs4, total
from maths.scalar cimport GRAVITY, beyond, clip, lag_weight
from plants.chassis cimport steady_tilt

cdef extern from *:
    # Poles of the errors in yaw rate and sideslip, in sqrt(g / wheelbase).
    const double YAW_BANDWIDTH "6.0"
    const double SIDESLIP_BANDWIDTH "2.0"
    const double HEADING_BANDWIDTH "1.0"
    const double LARGEST_HEADING_ERROR "0.03"  # rad that are remembered
    # Yaw rate given up per sideslip beyond the mode's limit, in sqrt(g / wheelbase).
    const double SIDESLIP_RETURN "1.5"
    const double FULL_TIPPING "0.15"           # part of the limit against tipping by which it is about to be passed
    const double AY_FILTER "0.04"              # s
    const double LONGEST_LEAD "0.1"            # in sqrt(wheelbase / g)
    const double LIMIT_FILTER "0.1"            # s
    const double LIMIT_FALL "0.015"            # s
    # Of the limit: so near it, a sideslip target is no reason to steer the rear.
    const double CRAB_FADE "0.25"
    # The driver who asks for a tighter turn than the road allows is slowed:
    # by this many times the excess.
    const double SLOWING "2.0"
    const double UNREACHABLE "0.05"            # of the weight, asked beyond the grip: else prices hold ice's peak off
    const double SPARE_GRIP "1.1"              # the limit lies at least so far above what the tyres give now
    # The rear axle may slide by so many of the mode's limits, or by one if the sideslip is in doubt, and a margin.
    const double REAR_SHARE "1.8"
    const double REAR_MARGIN "0.012"           # rad
    const double REAR_APPROACH "3.0"           # pole of the way there, in sqrt(g / wheelbase)
    const double USUAL_YAW_GAIN "4.5"          # 1/s, of a car at speed
    const double LARGEST_SIDESLIP_DOUBT "0.005"  # rad: in a slide the estimate is unsure, and must count all the same
    # The reference's trail falls in a straight line with the slip angle, and so it turns up to 8 % more than the
    # vehicle. This bows the line.
    const double TRAIL_BOW "2.0"

cdef struct Mode:
    double steering_gain
    double lead             # of the steering, in sqrt(wheelbase / g)
    double sideslip_share   # of what the vehicle would show on its own
    double sideslip_limit
    double grip_share       # of the friction that the target yaw rate may ask for

cdef struct Demand:
    double fx
    double fy
    double mz
    double tipping  # from 0 to 1: how near one side is to lifting

cdef struct Targets:
    Mode mode
    Reference reference
    Lanes trail
    double frequency
    double last_steer
    double limit  # of the lateral acceleration
    double peak_ay
    double slow_ay
    double yaw_rate
    double sideslip
    double speed
    double speed_force       # that the speed loop adds to the pedals'
    double crab              # the angle of both axles that turns the reference's sideslip into the target
    double yaw_acceleration  # of the reference
    double heading_error
    double settled           # from 0 to 1 after a start, while the reference finds its own equilibrium


cdef inline Mode mode_of(bint agile) noexcept nogil:
    return Mode(1.15, 0.08, 1.0, 0.07, 1.05) if agile else Mode(1.0, 0.0, 0.72, 0.04, 0.97)


cdef inline double pedal_force(const Inputs* inputs, const KnownVehicle* known) noexcept nogil:
    return (clip(inputs.brake_pedal_pressure, 0, known.chassis.vehicle.max_brake_pressure)
            * total(known.chassis.brake_gain) / known.chassis.vehicle.wheel_radius)


cdef inline void start_targets(Targets* t, const Variables* v, const KnownVehicle* known) noexcept nogil:
    cdef double vx = max(v.inputs.vx, known.chassis.creep_speed)
    t.mode = mode_of(v.parameters.agile != 0)
    t.frequency = sqrt(GRAVITY / known.chassis.wheelbase)
    t.last_steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio
    t.limit, t.peak_ay, t.heading_error, t.yaw_acceleration, t.settled = 0, fabs(v.inputs.ay), 0, 0, 0
    t.yaw_rate, t.sideslip, t.slow_ay = v.inputs.yaw_rate, v.inputs.vy / vx, v.inputs.ay
    start_reference(&t.reference, known, vx, t.sideslip, v.inputs.yaw_rate, v.inputs.ay, t.last_steer)
    t.trail, t.speed, t.speed_force = t.reference.trail, speed_of(v), 0


cdef inline double yaw_rate_doubt(const Variables* v, const KnownVehicle* known) noexcept nogil:
    """The gyro's, and the target's by the hand wheel's offset."""
    cdef double steer = v.inputs.steering_uncertainty / v.vehicle.steering_ratio
    return v.inputs.yaw_rate_uncertainty + steer * min(v.inputs.vx / known.chassis.wheelbase, USUAL_YAW_GAIN)


cdef inline double borne_change(const Variables* v, double change, double yaw_rate, double sideslip, double vx,
                                double bound, double frequency) noexcept nogil:
    """However wrong the friction, the yaw rate may outrun the path only until the rear axle slides by `bound`."""
    cdef double rear = sideslip - v.vehicle.cg_to_rear_axle * yaw_rate / vx, pace = REAR_APPROACH * frequency
    cdef double path_rate = v.inputs.ay / vx
    return clip(change, min(path_rate + pace * (rear - bound), 0.0) - yaw_rate,
                max(path_rate + pace * (rear + bound), 0.0) - yaw_rate)


cdef inline Demand demand_of(Targets* t, const Variables* v, const KnownVehicle* known, double drive_force,
                             double grip_x, double grip_y, double dt) noexcept nogil:
    """`grip_x` and `grip_y` are the largest forces of the four tyres together."""
    cdef double vx = max(v.inputs.vx, known.chassis.creep_speed), mass = v.vehicle.mass, r = v.inputs.yaw_rate
    cdef double steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio
    cdef double frequency = t.frequency * v.parameters.gain
    cdef double yaw_rate_before = t.reference.yaw_rate, ay_before = t.reference.ay
    t.reference.trail = t.trail * (1.0 + TRAIL_BOW * abs4(t.reference.angle) / t.reference.peak_angle)
    step_reference(&t.reference, known, vx, v.inputs.ax,
                   t.mode.steering_gain * (steer + t.mode.lead / t.frequency * (steer - t.last_steer) / dt), dt)
    t.last_steer = steer
    t.peak_ay = recent_peak(t.peak_ay, t.reference.ay, dt)

    # Roll moves the weight outwards.
    cdef double height = (v.vehicle.cg_height
                          + known.chassis.roll.lever / mass * steady_tilt(&known.chassis.roll, GRAVITY, 0))
    cdef double track = 0.5 * (v.vehicle.track_front + v.vehicle.track_rear)
    cdef double tipping = v.parameters.tipping_share * GRAVITY * track / (2 * height)
    cdef double limit = min(max(t.mode.grip_share * grip_y / mass, SPARE_GRIP * fabs(v.inputs.ay)), tipping)
    cdef double weight = lag_weight(dt, LIMIT_FILTER if limit > t.limit else LIMIT_FALL)
    t.limit += (weight if t.limit > 0 else 1) * (limit - t.limit)
    cdef double yaw_rate = limited_yaw_rate(t.reference.yaw_rate, t.limit / vx, t.peak_ay, vx)
    yaw_rate *= max(v.inputs.vx, 0.0) / vx
    cdef double geometric = v.vehicle.cg_to_rear_axle * yaw_rate / vx, natural = t.reference.vy / vx
    cdef double allowed = t.mode.sideslip_limit * min(grip_y / known.chassis.weight, 1.0)
    cdef double rolling = clip(natural, min(geometric, 0.0), max(geometric, 0.0))
    cdef double sideslip = rolling + clip(t.mode.sideslip_share * (natural - rolling), -allowed, allowed)
    # What the sensors may be off by is no error to act on.
    r = yaw_rate + beyond(r - yaw_rate, yaw_rate_doubt(v, known))
    cdef double sideslip_doubt = min(v.inputs.sideslip_uncertainty, LARGEST_SIDESLIP_DOUBT)
    cdef double measured = sideslip + beyond(v.inputs.vy / vx - sideslip, sideslip_doubt)
    cdef double excess = sideslip_excess(&known.chassis, measured, r, vx, allowed)
    cdef double wish = yaw_rate - r + SIDESLIP_RETURN * frequency * excess
    cdef double rear_bound = (REAR_SHARE - (REAR_SHARE - 1) * sideslip_doubt / LARGEST_SIDESLIP_DOUBT) * allowed
    cdef double error = borne_change(v, wish, r, measured, vx, rear_bound + REAR_MARGIN, t.frequency)
    if error != wish:
        t.heading_error = 0
    t.heading_error = clip(t.heading_error + dt * error, -LARGEST_HEADING_ERROR, LARGEST_HEADING_ERROR)
    t.heading_error *= 1 - min(dt * fabs(t.reference.ay), 1.0)  # in a bend the driver minds the heading

    # The inverse of eq. 3, with each error decaying at its own pole.
    cdef Demand demand
    cdef double yaw_feedforward = t.settled * (yaw_rate - t.yaw_rate) / dt
    if yaw_feedforward * (wish - error) > 0:
        yaw_feedforward = 0
    cdef double yaw_feedback = YAW_BANDWIDTH * frequency * (error + HEADING_BANDWIDTH * frequency * t.heading_error)
    cdef double sideslip_feedforward = t.settled * (sideslip - t.sideslip) / dt
    cdef double sideslip_feedback = SIDESLIP_BANDWIDTH * frequency * (sideslip - measured)
    demand.mz = v.vehicle.yaw_inertia * (yaw_feedforward + yaw_feedback)
    demand.fy = mass * (vx * (r + sideslip_feedforward + sideslip_feedback) + sideslip * v.inputs.ax)
    # The tyres take time to build a force up, so it is asked for that much earlier.
    cdef double lead = min(0.25 * total(t.reference.relaxation) / vx, LONGEST_LEAD / t.frequency) + 0.5 * dt
    cdef double yaw_acceleration = (t.reference.yaw_rate - yaw_rate_before) / dt
    cdef double below_limit = t.settled * clip(2 - 2 * fabs(t.reference.ay) / t.limit, 0, 1)
    demand.mz += below_limit * v.vehicle.yaw_inertia * lead * (yaw_acceleration - t.yaw_acceleration) / dt
    demand.fy += below_limit * mass * lead * (t.reference.ay - ay_before) / dt
    t.yaw_acceleration = yaw_acceleration
    demand.fy = clip(demand.fy, -mass * t.limit, mass * t.limit)
    # A brake needs time to take side force away, so an acceleration that is about to tip the vehicle counts already.
    t.slow_ay += lag_weight(dt, AY_FILTER) * (v.inputs.ay - t.slow_ay)
    cdef double coming = v.inputs.ay + v.parameters.tipping_lead / t.frequency * (v.inputs.ay - t.slow_ay) / AY_FILTER
    cdef double too_much = beyond(coming, tipping) if coming * v.inputs.ay > 0 else 0
    demand.tipping = min(fabs(too_much) / (FULL_TIPPING * tipping), 1.0)
    demand.fy += demand.tipping * (mass * (v.inputs.ay - too_much) - demand.fy)
    demand.fx = drive_force - pedal_force(&v.inputs, known)
    cdef double most = v.parameters.most_slowing * grip_x
    cdef double slowing = min(SLOWING * mass * vx * fabs(t.reference.yaw_rate - yaw_rate), most)
    slowing *= clip(1 - fabs(excess) / REAR_MARGIN, 0, 1)  # a rear axle that slides has no grip to brake with
    if v.parameters.speed_gain > 0:
        follow_pedals(&t.speed, v, &known.chassis, demand.fx, dt)
        if slowing > 0 or v.inputs.brake_pedal_pressure > 0:  # speed that is lost then is never made up for
            t.speed = min(t.speed, speed_of(v))
        t.speed_force = mass * v.parameters.speed_gain * (t.speed - speed_of(v))
        demand.fx += t.speed_force
    demand.fx = clip(min(demand.fx, max(demand.fx, 0.0) * (1 - slowing / most) - slowing),
                     -1.05 * grip_x - UNREACHABLE * known.chassis.weight, 1.05 * grip_x)
    t.yaw_rate, t.sideslip = yaw_rate, sideslip
    t.crab = clip((1 - t.peak_ay / t.limit) / CRAB_FADE, 0, 1) * (sideslip - rolling) * (1 - 1 / t.mode.sideslip_share)
    t.settled += lag_weight(dt, LIMIT_FILTER) * (1 - t.settled)
    return demand
