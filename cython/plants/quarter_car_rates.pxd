# cython: cdivision=True
"""The `quarter_car` FMU in continuous time."""
from libc.math cimport fabs

from interfaces.quarter_car cimport States, Variables
from maths.lanes cimport FL, lane, splat
from plants.continuous_brakes cimport Brakes, brake_rates, brakes_behind
from plants.quarter_car cimport State, asked_pressure, asked_torque, find_tyre_force, press_tyre, publish
from plants.wheels cimport after_friction
from tyres.relaxation_rates cimport SlipRates, count_parking, quick_time, relaxing


cdef inline void store_brakes(States* x, Brakes brakes) noexcept nogil:
    x.brake_pressure = lane(brakes.pressure, FL)
    x.brake_line, x.brake_line_rise = lane(brakes.line, FL), lane(brakes.line_rise, FL)


cdef inline void read_states(const Variables* v, const State* s, States* x) noexcept nogil:
    x.x, x.distance, x.vx, x.wheel_speed = s.x, s.distance, s.vx, s.wheel_speed
    x.slip, x.drive_torque, x.road_mu = lane(s.transient.slip, FL), s.drive_torque, v.inputs.road_mu_fl
    store_brakes(x, brakes_behind(&s.brake_line, splat(s.brake_pressure)))


cdef inline double sliding(const Variables* v, const State* s) noexcept nogil:
    return s.wheel_speed * v.vehicle.wheel_radius - s.vx


cdef inline void find_rates(Variables* v, State* s, const States* x, double elapsed, States* rate) noexcept nogil:
    cdef double quick = quick_time(v.parameters.sample_time), inertia = v.vehicle.wheel_inertia
    s.x, s.distance, s.vx, s.wheel_speed = x.x, x.distance, x.vx, x.wheel_speed
    s.transient.slip, s.drive_torque, s.brake_pressure = splat(x.slip), x.drive_torque, max(x.brake_pressure, 0.0)
    press_tyre(s, x.road_mu)
    cdef SlipRates relaxed = relaxing(&s.transient, &s.tyres, &s.contact, splat(sliding(v, s)), splat(0), s.creep_speed)
    find_tyre_force(s)
    publish(v, s)

    rate.x, rate.distance, rate.vx, rate.slip = x.vx, fabs(x.vx), s.fx / s.mass, lane(relaxed.slip, FL)
    cdef double momentum = inertia * x.wheel_speed + quick * (x.drive_torque - v.vehicle.wheel_radius * s.fx)
    cdef double braking = quick * s.brake_pressure * v.vehicle.brake_gain_front
    cdef double later = lane(after_friction(splat(momentum), splat(inertia), splat(braking)), FL)
    rate.wheel_speed = (later - x.wheel_speed) / quick
    rate.drive_torque = (asked_torque(v, s) - x.drive_torque) / max(v.vehicle.drive_lag, quick)
    rate.road_mu = (v.inputs.road_mu_fl - x.road_mu) / quick
    cdef Brakes brakes = Brakes(splat(x.brake_pressure), splat(x.brake_line), splat(x.brake_line_rise))
    store_brakes(rate, brake_rates(&v.vehicle, brakes, asked_pressure(v), quick))


cdef inline double pass_time(const Variables* v, State* s, double elapsed, bint event) noexcept nogil:
    count_parking(&s.transient, &s.tyres, &s.contact, splat(sliding(v, s)), splat(0), s.creep_speed, elapsed)
    return 0
