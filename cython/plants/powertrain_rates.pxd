# cython: cdivision=True
"""The powertrain and the wheels in continuous time.

A rate is what one quick step of their own equations changes, over its length. That is exact while things slip. What
sticks (a locked wheel, a closed clutch, a rigid shaft) closes its gap with the quick time constant, so dry friction
needs no state event and does not creep. A state that the vehicle has no use for rests at 0.
"""
from interfaces.two_track cimport States
from maths.lanes cimport FL, Lanes, lane, load, splat, store
from plants.chassis cimport Chassis
from plants.drive_request cimport DriveRequest
from plants.engine cimport SHIFT_CYCLE, Engine, shift
from plants.motors cimport driven_wheels
from plants.powertrain cimport NO_LIMIT, Powertrain, run_engine, run_motors, shaft_speed_of, shift_demand, spin_wheels

cdef extern from *:
    const double EVENT_SLACK "1e-7"  # s; hosts round the time of an event


cdef inline void store_lags(const Powertrain* p, States* x) noexcept nogil:
    x.motor_torque = 0 if p.engine.gears else p.torque
    x.engine_torque, x.torque_split = p.engine.torque, p.split
    store(x.motor_offset, p.offset)


cdef inline void store_shafts(const Powertrain* p, const Chassis* c, States* x) noexcept nogil:
    cdef Lanes elastic = <double>p.elastic * driven_wheels(&c.vehicle)
    x.engine_speed = p.engine.speed
    store(x.rotor_speed, elastic * p.rotor_speed)
    store(x.shaft_torque, p.shafts.spring_torque * (splat(1) if p.engine.gears else elastic))


cdef inline Powertrain powertrain_at(const Powertrain* built, const Chassis* c, const States* x, double elapsed,
                                     double quick) noexcept nogil:
    """Ready for a quick step, in which no gear is chosen."""
    cdef Powertrain p = built[0]
    cdef Lanes elastic = <double>p.elastic * driven_wheels(&c.vehicle)
    p.split = x.torque_split
    if p.engine.gears:
        p.engine.speed, p.engine.torque = x.engine_speed, x.engine_torque
        p.shafts.spring_torque = splat(lane(load(x.shaft_torque), FL))
        p.engine.shifting, p.engine.pause = max(p.engine.shifting - elapsed, 0.0) + quick, NO_LIMIT
    else:
        p.torque, p.offset = x.motor_torque, load(x.motor_offset)
        p.rotor_speed, p.shafts.spring_torque = load(x.rotor_speed), elastic * load(x.shaft_torque)
    return p


cdef inline void step_lags(Powertrain p, const Chassis* c, const DriveRequest* r, Lanes wheel_speed, double quick,
                           States* later) noexcept nogil:
    p.weight = quick / max(c.vehicle.drive_lag, quick)
    if p.engine.gears:
        run_engine(&p, c, r, wheel_speed, wheel_speed, c.spin_inertia, quick)
    else:
        run_motors(&p, c, r, wheel_speed)
        if not p.by_motor:
            p.offset = p.offset * (1 - p.weight)
    store_lags(&p, later)


cdef inline void step_powertrain(Powertrain* shown, const Chassis* c, DriveRequest request, const States* x, Lanes fx,
                                 Lanes resistance, double elapsed, double quick, States* later) noexcept nogil:
    """`later` gets the states after a quick step, and `shown` the present torques.

    The wheels feel the lags as they are, so no torque follows an input at once.
    """
    cdef Powertrain p = powertrain_at(shown, c, x, elapsed, quick)
    request.gear = 0
    step_lags(p, c, &request, load(x.wheel_speed), quick, later)
    p.weight, p.by_motor = 0, True
    store(later.wheel_speed,
          spin_wheels(&p, c, &request, load(x.wheel_speed), fx, splat(0), splat(0), resistance, quick))
    store_shafts(&p, c, later)
    shown.wheel_torque, shown.clutch_torque, shown.split = p.wheel_torque, p.clutch_torque, x.torque_split
    if p.engine.gears:
        shown.engine.speed = x.engine_speed


cdef inline double run_gearbox(Powertrain* p, const Chassis* c, const DriveRequest* r, Lanes wheel_speed,
                               double elapsed, bint event) noexcept nogil:
    """Gears change only in events. Returns the wait for the next: a shift's middle or end, or a decision."""
    cdef Engine* e = &p.engine
    if not event:
        e.shifting, e.pause = max(e.shifting - elapsed, 0.0), e.pause - elapsed
        return 0
    shift(e, &c.vehicle, r.gear, shift_demand(p, r), shaft_speed_of(p, wheel_speed), elapsed + EVENT_SLACK)
    cdef double to_middle = e.shifting - 0.5 * c.vehicle.shift_time
    if e.shifting > 0:
        return to_middle if to_middle > 0 else e.shifting
    return min(e.pause, SHIFT_CYCLE)
