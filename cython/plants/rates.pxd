# cython: cdivision=True
"""The plants' equations in continuous time, for a vehicle that rolls forwards: what analysis needs in place of a step.
"""
from libc.string cimport memset

from interfaces.two_track cimport Inputs
from maths.angles cimport cosine, sine
from maths.lanes cimport Lanes, abs4, at_least, load, splat, store
from maths.scalar cimport GRAVITY
from plants.chassis cimport Tilt, steady_tilt
from plants.powertrain cimport set_drive
from plants.trim cimport DRIFT_CLUTCH_CREEP, spare_torque, wind_up_clutches
from plants.two_track_model cimport Planar, State, place_wheels, sum_forces
from tyres.magic_formula cimport forces
from tyres.relaxation cimport length_x, length_y, settled, shortening

cdef struct Motion:
    double sideslip
    double yaw_rate
    double speed
    double wheel_speed[4]
    double roll
    double roll_rate
    double pitch
    double pitch_rate
    double slip[4]
    double angle[4]
    # These three have no rate. In its place stands what is missing from their equation.
    double steering_give
    double tyre_ax
    double tyre_ay

cdef struct Controls:
    double steer  # at the road wheels, before compliance
    double drive_torque
    double torque_split
    double road_mu
    double lock_torque
    # 0: the tyres act on their slips at once, and the rates of `slip` and `angle` are what is missing from those.
    double tyre_lag
    double brake_pressure  # at all four wheels


cdef inline double tilt_acceleration(const Tilt* tilt, double angle, double rate, double acceleration) noexcept nogil:
    cdef double restoring = (steady_tilt(tilt, acceleration, 0) - angle) * (tilt.stiffness - tilt.lever * GRAVITY)
    return (restoring - tilt.damping * rate) / tilt.inertia


cdef inline void find_rates(State* s, const Motion* now, const Controls* controls, Motion* rate) noexcept nogil:
    """Eberhart's eq. 2.4 to 2.8 and the states that he leaves out.

    The steering lock and the drive's limits do not apply.
    """
    cdef Inputs inputs
    memset(&inputs, 0, sizeof(inputs))
    store(inputs.road_mu, splat(controls.road_mu))
    inputs.differential_lock_torque = controls.lock_torque
    cdef double cos_sideslip = cosine(now.sideslip), sin_sideslip = sine(now.sideslip)
    s.velocity = Planar(now.speed * cos_sideslip, now.speed * sin_sideslip, now.yaw_rate)
    s.roll, s.roll_rate, s.pitch, s.pitch_rate = now.roll, now.roll_rate, now.pitch, now.pitch_rate
    s.tyre_ax, s.tyre_ay = now.tyre_ax, now.tyre_ay
    s.steer = controls.steer + now.steering_give
    s.drive.split = controls.torque_split
    set_drive(&s.drive, controls.drive_torque)
    s.wheel_speed = load(now.wheel_speed)
    s.brake_pressure = splat(controls.brake_pressure)
    place_wheels(s, &inputs)
    cdef Lanes rolling = at_least(abs4(s.motion.vx), 1e-9), to_slip = splat(1), to_angle = splat(1), quickened
    cdef Lanes slip = (s.wheel_speed * s.chassis.vehicle.wheel_radius - s.motion.vx) / rolling
    cdef Lanes angle = s.motion.vy / rolling
    s.transient = settled(load(now.slip), load(now.angle)) if controls.tyre_lag else settled(slip, angle)
    s.force = forces(&s.tyres, &s.contact, s.transient.slip, s.transient.angle)
    sum_forces(s, &inputs)

    rate.sideslip = (s.ay * cos_sideslip - s.ax * sin_sideslip) / now.speed - now.yaw_rate
    rate.yaw_rate = s.change.yaw
    rate.speed = s.ax * cos_sideslip + s.ay * sin_sideslip
    wind_up_clutches(s, &inputs, now.speed, DRIFT_CLUTCH_CREEP)
    store(rate.wheel_speed, spare_torque(s, now.speed) / s.chassis.spin_inertia)
    rate.roll, rate.roll_rate = now.roll_rate, tilt_acceleration(&s.chassis.roll, now.roll, now.roll_rate, s.tyre_ay)
    rate.pitch = now.pitch_rate
    rate.pitch_rate = tilt_acceleration(&s.chassis.pitch, now.pitch, now.pitch_rate, -s.tyre_ax)
    if controls.tyre_lag:
        quickened = rolling * shortening(&s.contact, s.transient.slip, s.transient.angle)
        to_slip, to_angle = quickened / length_x(&s.tyres, &s.contact), quickened / length_y(&s.tyres, &s.contact)
    store(rate.slip, (slip - load(now.slip)) * to_slip)
    store(rate.angle, (angle - load(now.angle)) * to_angle)
    rate.steering_give = s.kingpin_moment / s.chassis.vehicle.steering_stiffness - now.steering_give
    rate.tyre_ax, rate.tyre_ay = s.tyre_ax - now.tyre_ax, s.tyre_ay - now.tyre_ay
