# cython: cdivision=True
"""What the driver expects of the car: Weber's nonlinear single-track model with roll (8.3.3), on a dry road.

It runs on the vehicle's own tyres, so it agrees with the car in ordinary driving. It must not spin where
the car does: its tyres do not fall off after their peak, and its rear axle has grip in reserve and never
loses more than a part of its stiffness.
"""
from libc.math cimport fabs

from estimators.known_vehicle cimport KnownVehicle
from maths.functions cimport atan4, cos4
from maths.lanes cimport FL, RL, Lanes, abs4, by_axle, front_sum, lane, max4, min4, rear_sum, splat, times_sign, total
from maths.scalar cimport GRAVITY, clip
from plants.axles cimport Axles, load_axles
from plants.chassis cimport (
    Chassis, advance_tilt, camber_of, drag_per_velocity, static_loads, steady_tilt, suspension_moment, wheel_loads_at
)
from plants.steering_servo cimport follow_servo
from tyres.magic_formula cimport Contact, peak_trail, press, side_force
from tyres.peaks cimport peak_at
from tyres.relaxation cimport length_y

cdef extern from *:
    const double REAR_GRIP_RESERVE "1.25"  # Table 8.6
    # The reserve comes in between these lateral accelerations, in g; below them it would only set car and model apart.
    const double ORDINARY "0.4"
    const double BRISK "0.6"
    const double SWAY_DAMPING "4.0"        # 1/s: with saturated front tyres the model would swing at speed
    const double REAR_SECANT "0.75"        # least force of the rear axle, over that of a linear one
    const double ROUNDING "1e-12"          # more than a trim leaves of any lateral motion

cdef struct Reference:
    double vy
    double yaw_rate
    double ay
    double roll
    double roll_rate
    double servo
    double steering_give
    Lanes angle          # slip angles after relaxation
    Lanes peak_angle
    Lanes angle_scale
    Lanes relaxation
    Lanes trail
    double rear_stiffness
    double pull          # gravity's to the left, per mass, on a bank
    Lanes side_force     # per load, after relaxation: of the model as printed


cdef inline void start_reference(Reference* r, const KnownVehicle* known, double vx, double sideslip, double yaw_rate,
                                 double ay, double steer) noexcept nogil:
    """Start from the measured motion, so that a run which begins in a bend begins without error."""
    cdef const Chassis* c = &known.chassis
    cdef Lanes fz = static_loads(c)
    cdef Axles axles
    load_axles(&axles, c, &known.tyres)
    r.relaxation = length_y(&known.tyres, &axles.contact)
    r.trail = peak_trail(&known.tyres, &axles.contact)
    r.peak_angle = by_axle(peak_at(&known.peaks, FL, lane(fz, FL)).angle,
                           REAR_GRIP_RESERVE * peak_at(&known.peaks, RL, lane(fz, RL)).angle)
    # A car that oversteers would be its own unstable reference: stiffen the rear until it is neutral.
    cdef double front_moment = axles.front_stiffness * c.vehicle.cg_to_front_axle
    cdef double rear_moment = axles.rear_stiffness * c.vehicle.cg_to_rear_axle
    r.angle_scale = by_axle(1, max(front_moment / rear_moment, 1.0))
    r.rear_stiffness = REAR_SECANT * lane(abs4(axles.contact.y.stiffness) * r.angle_scale, RL)
    r.vy = vx * clip(sideslip, -0.5, 0.5)
    r.yaw_rate = yaw_rate
    r.ay = ay
    r.side_force = splat(ay / GRAVITY)
    r.roll = steady_tilt(&c.roll, ay, 0)
    r.roll_rate = 0
    r.servo = steer
    r.steering_give = -c.vehicle.mass * ay * c.front_share * axles.give_per_force
    r.angle = steady_angles(r, c, max(vx, c.creep_speed), steer)


cdef inline Lanes steady_angles(const Reference* r, const Chassis* c, double vx, double steer) noexcept nogil:
    """Eq. 8.31 and 8.32."""
    cdef double vy = r.vy + c.roll.lever / c.vehicle.mass * r.roll_rate
    return atan4((vy + r.yaw_rate * c.wheel_x) * (1 / vx)) - by_axle(steer + r.steering_give, 0)


cdef inline int reference_parts(double dt) noexcept nogil:
    """Longer cycles are divided, to keep the explicit step stable."""
    return 1 + <int>(dt / 0.0025)


cdef inline bint goes_straight(const Reference* r, double steer) noexcept nogil:
    """The two sides' forces then cancel, and a step would change nothing."""
    return fabs(steer) < ROUNDING and (fabs(r.vy) + fabs(r.yaw_rate) + fabs(r.ay) + fabs(r.roll) + fabs(r.roll_rate)
                                       + fabs(r.steering_give) + fabs(r.pull) + total(abs4(r.angle))) < ROUNDING


cdef inline void step_reference(Reference* r, const KnownVehicle* known, double vx, double ax, double steer,
                                double dt) noexcept nogil:
    """`steer` is the driver's angle at the road wheels. Eq. 8.50 to 8.52."""
    cdef const Chassis* c = &known.chassis
    cdef double speed = max(vx, c.creep_speed)
    cdef int parts = reference_parts(dt)
    cdef Contact contact
    cdef Lanes fz, fy, angle, trail, across
    cdef double shortfall, brisk, pitch_moment
    steer = r.servo = follow_servo(&c.vehicle, r.servo, steer, dt)
    if goes_straight(r, steer):
        return
    if parts > 1:
        dt /= parts
    for _ in range(parts):
        r.angle += (steady_angles(r, c, speed, steer) - r.angle) * (splat(speed * dt) / (r.relaxation + speed * dt))
        pitch_moment = -c.vehicle.cg_height * (c.vehicle.mass * ax + drag_per_velocity(c, speed) * speed)
        fz = wheel_loads_at(c, speed, pitch_moment, suspension_moment(&c.roll, r.roll, r.roll_rate), r.ay)
        brisk = clip((fabs(r.ay) * (1 / GRAVITY) - ORDINARY) * (1 / (BRISK - ORDINARY)), 0, 1)
        press(&contact, &known.tyres, fz, camber_of(c, r.roll), by_axle(1, 1 + (REAR_GRIP_RESERVE - 1) * brisk),
              splat(speed), splat(1))
        angle = max4(min4(r.angle * r.angle_scale, r.peak_angle), -r.peak_angle)
        fy = side_force(&known.tyres, &contact, angle)
        across = cos4(by_axle(steer + r.steering_give, 0))
        trail = r.trail * (1.0 - abs4(angle) / r.peak_angle)
        shortfall = r.rear_stiffness * fabs(rear_sum(r.angle)) - fabs(rear_sum(fy))
        fy -= times_sign(by_axle(0, 0.5 * max(shortfall, 0.0)), r.angle)
        r.steering_give = -front_sum(fy * (trail + c.vehicle.caster_trail)) * (1 / c.vehicle.steering_stiffness)
        fy *= across
        r.ay = total(fy) * (1 / c.vehicle.mass)
        r.yaw_rate += total(fy * (c.wheel_x - trail)) * (dt / c.vehicle.yaw_inertia)
        r.yaw_rate += dt * SWAY_DAMPING * brisk * ((r.ay + r.pull) * (1 / speed) - r.yaw_rate)
        r.vy += dt * (r.ay + r.pull - speed * r.yaw_rate)
        advance_tilt(&c.roll, &r.roll, &r.roll_rate, r.ay, 0, dt)
