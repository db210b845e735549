# cython: cdivision=True
"""Weber's ABS as printed (3.3.1 and Table 8.4): a PI law on the slip takes pressure off the pedal's."""
from controllers.braked_wheel cimport BrakedWheel
from controllers.slip_holding cimport SMALLEST_TARGET, foreseen_force, friction_schedule
from controllers.yaw_target cimport DESIGN_SPEED
from estimators.known_vehicle cimport KnownVehicle
from interfaces.abs cimport Variables
from maths.lanes cimport RL, lane
from maths.scalar cimport clip

cdef extern from *:
    const double SLIP_GAIN "3.0"
    const double SLIP_INTEGRAL "15.0"        # 1/s
    # At the design speed on a dry road (8.4.1 b). His 3e8 is for one piston of the two: half of it gives his loop.
    const double OVERALL_GAIN "1.5e8"        # Pa
    const double REAR_GAIN "0.7"             # 8.4.1 d
    const double ACCELERATION_GAIN "2e4"     # Pa s2/m
    # Pressure per rim acceleration of a free front wheel of his car, which carries the gains over to others.
    const double HIS_WHEEL "(1.255 / (0.32 * 31.5e-5))"

cdef struct PrintedWheel:
    bint engaged
    double integral  # Pa


cdef inline double printed_pressure(Variables* v, PrintedWheel* control, const KnownVehicle* known, int wheel,
                                    const BrakedWheel* w, double rim_acceleration) noexcept nogil:
    """Eq. 3.7. While the ESC sets the target, the acceleration is not fed back (3.3.2)."""
    cdef double dt = v.parameters.sample_time, radius = v.vehicle.wheel_radius
    cdef double per_force = radius / lane(known.chassis.brake_gain, wheel), base = w.demand
    if v.parameters.feedforward and v.inputs.friction_known:
        base = min(base, foreseen_force(known, w, 1))
    base *= per_force

    cdef double target = max(w.best_slip + v.parameters.slip_offset, SMALLEST_TARGET)
    cdef bint over_slip = w.slip > target
    if w.request != 0:  # on top of the slip that the pedal gives
        target = clip(min(target, base / (per_force * w.peak.stiffness_x * w.fz)) + w.request, 0, 1)
    v.outputs.slip_target[wheel] = -target
    control.engaged |= over_slip or w.request != 0
    if not control.engaged:
        return min(base, w.allowed * per_force)

    cdef double scale = v.vehicle.wheel_inertia / (radius * v.vehicle.brake_gain_front * HIS_WHEEL)
    cdef double gain = (v.parameters.gain * OVERALL_GAIN * scale * (1.0 if wheel < RL else REAR_GAIN)
                        * friction_schedule(w.mu) * w.speed / DESIGN_SPEED)
    cdef double most = v.vehicle.max_brake_pressure if w.request > 0 else base
    control.integral = clip(control.integral + gain * SLIP_INTEGRAL * (target - w.slip) * dt, -base, most - base)
    cdef double change = gain * SLIP_GAIN * (target - w.slip) + control.integral
    if w.request == 0:
        change += v.parameters.acceleration_gain * ACCELERATION_GAIN * scale * (rim_acceleration - v.inputs.ax)
        control.engaged = over_slip or control.integral < 0
    v.outputs.abs_active[wheel] = control.engaged and w.demand > 0 and (over_slip or v.outputs.abs_active[wheel] > 0)
    return clip(base + change, 0, most if w.request > 0 else min(most, w.allowed * per_force))
