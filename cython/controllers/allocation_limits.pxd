# cython: cdivision=True
"""Where each actuator may go in one cycle of the allocation (Krueger eq. 11)."""
from controllers.allocation_motors cimport largest_generator, limit_wheel_motors
from controllers.allocation_problem cimport Actuators, Range
from controllers.allocation_state cimport (
    State, drivers_drive, fade_in, force_per_pressure, idle_force, largest_drive, pedal_pressure, steers
)
from controllers.allocation_targets cimport pedal_force
from interfaces.control_allocation cimport Variables
from maths.lanes cimport Lanes, abs4, at_most, by_axle, front_sum, lane, load, max4, min4, rear_sum, total
from maths.scalar cimport clip
from tyres.peaks cimport Peak, best_braking_slip, peak_at

cdef extern from *:
    const double STABLE_SLIP "0.85"      # of the peak's
    const double SLIP_PER_ANGLE "3.0"
    const double DEEPEST_SLIP "0.4"
    const double NEAR_LIMIT "0.1"        # of the lateral limit
    const double COMPENSATION "0.05"     # of the weight: what the motor may add to make up for a brake
    # In creep speeds, of 1.8 m/s for a car: below them slips tell little, and a tyre takes long to answer the steering.
    const double STEERS_FROM "1.0"
    const double STEERS_FULLY "4.0"
    const double TURNS_FROM "0.5"
    const double TURNS_FULLY "2.0"
    const double RELEASE_SPEED "3.0"     # a brake or the motor lets go this much faster than it builds up


cdef inline Range reach(double present, double down, double up, double low, double high) noexcept nogil:
    """The part of `low` to `high` that the rates allow, or else the nearest point that they allow."""
    return Range(clip(low, present - down, present + up), clip(high, present - down, present + up))


cdef inline void limit_steering(const Variables* v, State* s, int axle, double peak_angle) noexcept nogil:
    """Range and rate, and within them the stable side of the tyres' peak."""
    cdef double largest = (fade_in(v, s, STEERS_FROM, STEERS_FULLY)
                           * (v.parameters.rear_steering_range if axle else v.parameters.front_steering_range))
    cdef double stride = (v.parameters.allocation_time
                          * (v.parameters.rear_steering_rate if axle else v.parameters.front_steering_rate))
    cdef Lanes angles = s.measured.motion.vy / s.measured.speed
    cdef double present = s.steer[axle], rolling = present + 0.5 * (rear_sum(angles) if axle else front_sum(angles))
    s.actuators.steer[axle] = present
    # Rear wheels that followed a slide would only let it grow, so they may always stay straight.
    cdef double forced = 0 if axle else largest
    if steers(v, axle):
        s.actuators.steer_range[axle] = reach(present, stride, stride, clip(rolling - peak_angle, -largest, forced),
                                              clip(rolling + peak_angle, -forced, largest))
    else:
        s.actuators.steer_range[axle] = Range(present, present)


cdef inline void limit_actuators(const Variables* v, State* s, double recovering) noexcept nogil:
    cdef Actuators* a = &s.actuators
    cdef double cycle = v.parameters.allocation_time, largest, stride, mu, fz
    cdef double slips[4]
    cdef double angles[4]
    cdef double lows[4]
    cdef double highs[4]
    cdef Peak peak
    cdef Range brake
    cdef int wheel, axle
    for wheel in range(4):
        mu, fz = lane(s.grip.mu, wheel), max(lane(s.measured.fz, wheel), 0.05 * s.known.chassis.weight)
        peak = peak_at(&s.known.peaks, wheel, fz)
        slips[wheel], angles[wheel] = STABLE_SLIP * best_braking_slip(&peak, mu), peak.angle * mu
        largest = v.vehicle.max_brake_pressure * lane(force_per_pressure(s), wheel)
        stride = largest * cycle / v.parameters.brake_rise_time
        brake = reach(lane(s.brake_force, wheel), RELEASE_SPEED * stride, stride, 0, largest)
        if not v.parameters.has_brake[wheel]:
            brake.low = brake.high = pedal_pressure(v) * lane(force_per_pressure(s), wheel)
        lows[wheel] = brake.low * (v.inputs.brake_works[wheel] > 0.5)
        highs[wheel] = brake.high * (v.inputs.brake_works[wheel] > 0.5)
    # A front tyre that slides sideways needs a deep slip to brake, and to give up the side force that spins the car.
    cdef double slip_per_angle = 0 if v.parameters.printed else SLIP_PER_ANGLE
    cdef Lanes deep = at_most(abs4(s.measured.motion.vy / s.measured.speed) * by_axle(slip_per_angle, 0), DEEPEST_SLIP)
    a.slip_low, a.slip_high = -max4(load(slips), deep), load(slips)
    a.brake_low, a.brake_high = load(lows), load(highs)
    a.slip = min4(max4(a.slip, a.slip_low), a.slip_high)
    a.idle_force = idle_force(v, s)
    for axle in range(2):
        limit_steering(v, s, axle, max(angles[2 * axle], angles[2 * axle + 1]))

    cdef double asked = drivers_drive(v, s), braking = pedal_force(&v.inputs, &s.known)
    # It stands in for failed brakes.
    cdef double generating = 1 if total(load(v.inputs.brake_works)) < 3.5 else recovering
    cdef double regenerated = min(v.parameters.regeneration * v.vehicle.mass, largest_generator(v, s)) * generating
    cdef double generator = min(regenerated * fade_in(v, s, TURNS_FROM, TURNS_FULLY), braking)
    cdef double reserve = clip((1 - s.targets.peak_ay / max(s.targets.limit, 1e-3)) / NEAR_LIMIT, 0, 1)
    cdef double compensation = 0
    if braking == 0 and not s.measured.by_force:
        compensation = reserve * min(COMPENSATION * s.known.chassis.weight, total(s.brake_force))
    largest = largest_drive(v, s)
    compensation += 2 * largest if v.parameters.printed else max(s.targets.speed_force, 0.0)
    stride = v.vehicle.max_drive_torque / v.vehicle.wheel_radius * cycle / v.parameters.motor_rise_time
    if v.parameters.has_motor and v.inputs.motor_works > 0.5:
        a.motor_range = reach(a.motor, RELEASE_SPEED * stride, stride, max(min(asked, 0.0) - generator, -largest),
                              min(asked + compensation, largest))
    else:
        a.motor, a.motor_range = asked, Range(asked, asked)
    limit_wheel_motors(v, s, 0 if v.parameters.printed else fade_in(v, s, TURNS_FROM, TURNS_FULLY))
