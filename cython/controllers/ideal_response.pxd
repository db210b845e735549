# cython: cdivision=True
"""The `ideal_response` FMU (Weber 4.2.2): one yardstick for runs with any source of friction."""
from controllers.printed_reference cimport settle_printed_reference, step_printed_reference
from controllers.reference_model cimport Reference, start_reference, step_reference
from controllers.yaw_target cimport yaw_rate_limit
from estimators.known_vehicle cimport KnownVehicle, learn_vehicle
from estimators.lateral_limit cimport lateral_limit
from fmi.fault cimport Fault
from interfaces.ideal_response cimport Variables
from maths.lanes cimport load
from maths.scalar cimport GRAVITY, clip, lag_weight
from plants.chassis cimport tyres_ax

cdef extern from *:
    const double SMOOTHING "0.2"  # s, of the deceleration, as in the ESC

cdef struct State:
    KnownVehicle known
    Reference reference
    double ax
    double weight


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = learn_vehicle(&s.known, &v.vehicle, &v.tyre)
    if not fault.fatal:
        s.ax, s.weight = v.inputs.ax, lag_weight(v.parameters.sample_time, SMOOTHING)
        follow_vehicle(v, s)
        if v.parameters.printed:
            settle_printed_reference(&s.reference, &s.known.chassis, v.inputs.vx,
                                     v.inputs.steering_wheel_angle / v.vehicle.steering_ratio,
                                     highest_ay(v, s) / GRAVITY)
        limit_target(v, s)
    return fault


cdef inline void follow_vehicle(Variables* v, State* s) noexcept nogil:
    start_reference(&s.reference, &s.known, v.inputs.vx, v.inputs.sideslip, v.inputs.yaw_rate, v.inputs.ay,
                    v.inputs.steering_wheel_angle / v.vehicle.steering_ratio)


cdef inline double highest_ay(const Variables* v, const State* s) noexcept nogil:
    """Eq. 3.10 and 3.11, times the speed.

    Only the driver's braking counts, or the ESC would lower its own yardstick.
    """
    cdef double braking = tyres_ax(&s.known.chassis, s.ax, v.inputs.vx) if v.inputs.brake_pedal_pressure > 0 else 0
    cdef double friction = max(lateral_limit(&s.known, load(v.inputs.road_mu), v.inputs.fz, v.inputs.vx), 1e-3)
    return yaw_rate_limit(friction, 1, braking)


cdef inline void limit_target(Variables* v, State* s) noexcept nogil:
    """As printed, the friction is in the model's tyres, and its result needs no limit."""
    cdef double limit = highest_ay(v, s)
    v.outputs.ay_target = s.reference.ay if v.parameters.printed else clip(s.reference.ay, -limit, limit)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    s.ax += s.weight * (v.inputs.ax - s.ax)
    cdef double steer = v.inputs.steering_wheel_angle / v.vehicle.steering_ratio, dt = v.parameters.sample_time
    if v.inputs.vx <= s.known.chassis.creep_speed:
        follow_vehicle(v, s)
    elif v.parameters.printed:
        step_printed_reference(&s.reference, &s.known.chassis, v.inputs.vx, steer, highest_ay(v, s) / GRAVITY, dt)
    else:
        step_reference(&s.reference, &s.known, v.inputs.vx, s.ax, steer, dt)
    limit_target(v, s)
