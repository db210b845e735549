# cython: cdivision=True
"""The linear part of Odenthal's controller: yaw-rate feedback (eq. 15 to 17), roll damping (eq. 18) and the actuator
(eq. 14).

The FMU integrates these equations, and the design tools read their matrices off them.
"""
from libc.math cimport fabs, sqrt

from interfaces.rollover cimport Parameters
from maths.scalar cimport GRAVITY, PI, clip
from plants.chassis cimport Chassis
from plants.linear_single_track cimport steady_yaw_gain
from plants.roll_model cimport RollModel, axis_ay, ay_at_height, body_height, equilibrium_ratio, rigid_ratio

cdef enum RatioSource:
    WHEEL_LOADS = 0
    EQUILIBRIUM = 1
    RIGID = 2
    ACCELEROMETERS = 3

cdef enum:
    STEERING_STATES = 7
    SCHEDULE_SPEEDS = 5
    SCHEDULE_HEIGHTS = 3

cdef struct Steering:
    double roll_rate  # filtered, for its derivative
    double reference  # yaw rate
    double error      # the yaw-rate error, low-passed
    double faded      # its slow part, which is left to the driver
    double lagged     # the actuator's first-order stage
    double angle
    double angle_rate

cdef struct Gains:
    double roll_rate          # k_p of eq. 18
    double roll_acceleration  # k_d
    double yaw_rate           # K_r in its pass band
    double steady_yaw         # k_ESM
    double reference_time     # T_r
    double largest_yaw_rate

cdef struct Measured:
    double steer  # the intended angle at the road wheels
    double yaw_rate
    double roll_rate


cdef inline Gains scheduled(const Parameters* p, const RollModel* m, double speed) noexcept nogil:
    """The parameters are loop gains: dividing by the steering's authority over roll and yaw fits them to the vehicle
    and its height.
    """
    cdef const Chassis* c = &m.chassis
    cdef double roll_authority = c.roll.lever * m.plane.front_stiffness / (c.vehicle.mass * c.roll.inertia)
    cdef double yaw_authority = m.plane.front_stiffness * c.vehicle.cg_to_front_axle / c.vehicle.yaw_inertia
    cdef double share = clip((speed - p.start_speed) / (p.full_speed - p.start_speed), 0, 1)
    # A body on its roll axis cannot be steered in roll, and needs no damping.
    cdef double per_roll = (p.roll_feedback * share * roll_authority
                            / max(roll_authority * roll_authority, 0.01 * yaw_authority * yaw_authority))
    speed = max(speed, c.creep_speed)
    cdef double steady = steady_yaw_gain(&m.plane, speed)  # eq. 17, on a dry road
    cdef double yaw_gain = p.yaw_feedback * p.yaw_gain * share / yaw_authority
    return Gains(p.roll_rate_gain * per_roll, p.roll_acceleration_gain * per_roll, yaw_gain,
                 steady, max(steady / yaw_authority, p.filter_time), GRAVITY / speed if p.safe_reference else 1e300)


cdef inline double place_on_axis(double value, double low, double high, int nodes) noexcept nogil:
    return (nodes - 1) * clip((value - low) / max(high - low, 1e-9), 0, 1)


cdef inline double emergency_gain_at(const Parameters* p, double speed, double height) noexcept nogil:
    """k_R(v, h) of section 4.4: bilinear between the table's nodes, and constant beyond its edges."""
    if not p.gain_schedule:
        return p.emergency_gain
    cdef double across = place_on_axis(speed, p.schedule_min_speed, p.schedule_max_speed, SCHEDULE_SPEEDS)
    cdef double up = place_on_axis(height, p.schedule_min_height, p.schedule_max_height, SCHEDULE_HEIGHTS)
    cdef double factor = 0
    cdef int row, column
    for row in range(<int>SCHEDULE_HEIGHTS):
        for column in range(<int>SCHEDULE_SPEEDS):
            factor += (max(1 - fabs(up - row), 0.0) * max(1 - fabs(across - column), 0.0)
                       * p.gain_factor[row * <int>SCHEDULE_SPEEDS + column])
    return p.emergency_gain * factor


cdef inline double intended_steer(const Parameters* p, double driver, double emergency) noexcept nogil:
    """The input of the reference yaw rate. With the driver's angle alone, yaw-rate feedback opposes eq. 19."""
    return driver + emergency if p.safe_reference else driver


cdef inline double roll_acceleration_of(const Parameters* p, const Steering* z, double roll_rate) noexcept nogil:
    return (roll_rate - z.roll_rate) / p.filter_time


cdef inline double roll_command(const Parameters* p, const Gains* k, const Steering* z,
                                double roll_rate) noexcept nogil:
    return -k.roll_rate * roll_rate - k.roll_acceleration * roll_acceleration_of(p, z, roll_rate)


cdef inline double yaw_command(const Gains* k, const Steering* z) noexcept nogil:
    return k.yaw_rate * (z.error - z.faded)


cdef inline double actuator_delay(const Parameters* p) noexcept nogil:
    """By which eq. 14 follows a ramp."""
    return (1 + sqrt(2.0)) / (2 * PI * p.actuator_frequency)


cdef inline Steering steering_change(const Parameters* p, const Gains* k, const Steering* z, const Measured* y,
                                     double command) noexcept nogil:
    """`command` goes into the actuator. K_r is a band-pass, so that steady cornering stays as the driver knows it."""
    cdef double frequency = 2 * PI * p.actuator_frequency
    return Steering(
        roll_acceleration_of(p, z, y.roll_rate),
        (clip(k.steady_yaw * y.steer, -k.largest_yaw_rate, k.largest_yaw_rate) - z.reference) / k.reference_time,
        (z.reference - y.yaw_rate - z.error) / p.yaw_filter_time,
        (z.error - z.faded) / p.yaw_fade_time,
        frequency * (command - z.lagged),
        z.angle_rate,
        frequency * (frequency * (z.lagged - z.angle) - sqrt(2.0) * z.angle_rate),
    )


cdef inline double ratio_from_motion(const Parameters* p, const Chassis* c, double ay, double roll_acceleration,
                                     double cos_roll, double sin_roll) noexcept nogil:
    cdef double body_ay = ay_at_height(c, ay, roll_acceleration, body_height(c))
    if p.ratio_source == <int>RIGID:
        return rigid_ratio(c, body_ay)
    return equilibrium_ratio(c, axis_ay(c, ay, roll_acceleration), body_ay, cos_roll, sin_roll)
