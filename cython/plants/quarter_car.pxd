# cython: cdivision=True
"""The `quarter_car` FMU (Weber 8.3.4), with the nonlinear tyre in place of eq. 8.54 and the front axle's brake.

All four lanes carry the same wheel.
"""
from libc.math cimport fabs

from fmi.fault cimport Fault, error
from interfaces.quarter_car cimport Variables
from maths.delay cimport Delay, delayed, start_delay
from maths.lanes cimport FL, Lanes, lane, splat, store
from maths.scalar cimport GRAVITY, clip, lag_weight
from plants.wheels cimport after_friction, commanded_pressure
from tyres.magic_formula cimport Contact, press
from tyres.mounting cimport Tyres, mount_on_vehicle
from tyres.relaxation cimport Transient, creep_speed, relax, settled
from tyres.surface cimport Surface, forces_on, lay_surface, soften

cdef struct State:
    Tyres tyres
    Surface surface
    Contact contact
    Transient transient
    double mass
    double creep_speed
    double x
    double distance
    double vx
    double wheel_speed
    double fx
    double brake_pressure
    double drive_torque
    double brake_weight
    double drive_weight
    Delay brake_line


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    """The wheel starts rolling freely, with its brake released."""
    cdef Fault fault = mount_on_vehicle(&s.tyres, &v.tyre, &v.vehicle)
    if fault.fatal:
        return fault
    if not start_delay(&s.brake_line, v.vehicle.brake_dead_time, v.parameters.sample_time, splat(0)):
        return error("brake_dead_time spans more than 1000 steps of sample_time", v.vehicle.brake_dead_time)
    s.brake_weight = lag_weight(v.parameters.sample_time, v.vehicle.brake_lag)
    s.drive_weight = lag_weight(v.parameters.sample_time, v.vehicle.drive_lag)
    s.mass = 0.25 * v.vehicle.mass
    lay_surface(&s.surface, &s.tyres, splat(s.mass * GRAVITY), v.parameters.surface_peak_slip,
                v.parameters.surface_sliding_share)
    s.creep_speed = creep_speed(v.vehicle.wheel_radius)
    s.vx = v.parameters.initial_speed
    s.wheel_speed = s.vx / v.vehicle.wheel_radius
    s.transient = settled(splat(0), splat(0))
    publish(v, s)
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time, radius = v.vehicle.wheel_radius
    cdef double vx_change = dt * s.fx / s.mass
    cdef double travel = dt * (s.vx + 0.5 * vx_change)
    cdef double pressure_before = s.brake_pressure
    work_actuators(v, s)
    s.x += travel
    s.distance += fabs(travel)
    s.vx += vx_change

    # Eq. 8.53, with the tyre's damping taken implicitly
    cdef double drag = lane(s.transient.damping_x, FL) * dt * radius
    cdef double inertia = v.vehicle.wheel_inertia + drag * radius
    cdef double momentum = inertia * s.wheel_speed + dt * (s.drive_torque - radius * s.fx) + drag * vx_change
    cdef double braking = dt * 0.5 * (pressure_before + s.brake_pressure) * v.vehicle.brake_gain_front
    s.wheel_speed = lane(after_friction(splat(momentum), splat(inertia), splat(braking)), FL)

    press_tyre(s, v.inputs.road_mu_fl)
    relax(&s.transient, &s.tyres, &s.contact, splat(s.wheel_speed * radius - s.vx), splat(0), s.creep_speed, dt)
    find_tyre_force(s)
    publish(v, s)


cdef inline void press_tyre(State* s, double road_mu) noexcept nogil:
    cdef Lanes rolling = splat(clip(s.vx / s.creep_speed, -1, 1))
    press(&s.contact, &s.tyres, splat(s.mass * GRAVITY), splat(0), splat(max(road_mu, 1e-3)), splat(s.vx), rolling)
    soften(&s.contact, &s.surface)


cdef inline void find_tyre_force(State* s) noexcept nogil:
    s.fx = lane(forces_on(&s.surface, &s.tyres, &s.contact, s.transient.effective_slip,
                          s.transient.effective_angle).fx, FL)


cdef inline Lanes asked_pressure(const Variables* v) noexcept nogil:
    return commanded_pressure(splat(v.inputs.brake_command_fl), splat(v.inputs.brake_request_fl),
                              v.inputs.brake_pedal_pressure, v.vehicle.max_brake_pressure)


cdef inline double asked_torque(const Variables* v, const State* s) noexcept nogil:
    """The wheel gets a quarter of the drive's torque and power."""
    cdef double limit = min(clip(v.inputs.drive_torque_limit, 0, v.vehicle.max_drive_torque),
                            v.vehicle.max_drive_power / max(fabs(s.wheel_speed), 1e-9))
    return 0.25 * clip(v.inputs.drive_torque_demand, -limit, limit)


cdef inline void work_actuators(const Variables* v, State* s) noexcept nogil:
    s.brake_pressure += s.brake_weight * (lane(delayed(&s.brake_line, asked_pressure(v)), FL) - s.brake_pressure)
    s.drive_torque += s.drive_weight * (asked_torque(v, s) - s.drive_torque)


cdef inline void publish(Variables* v, const State* s) noexcept nogil:
    v.outputs.x = s.x
    v.outputs.distance = s.distance
    v.outputs.vx = s.vx
    v.outputs.speed = fabs(s.vx)
    v.outputs.ax = s.fx / s.mass
    store(v.outputs.wheel_speed, splat(s.wheel_speed))
    store(v.outputs.slip,
          splat((s.wheel_speed * v.vehicle.wheel_radius - s.vx) / max(fabs(s.vx), 0.25 * s.creep_speed)))
    store(v.outputs.fx, splat(s.fx))
    store(v.outputs.fz, splat(s.mass * GRAVITY))
    store(v.outputs.brake_pressure, splat(s.brake_pressure))
    store(v.outputs.drive_torque, splat(s.drive_torque))
