# cython: cdivision=True
"""The `steering_sensor` FMU. Its reading has no noise, so a counter shows that it is alive."""
from estimators.sensor_bus cimport HAND_WHEEL, OFFSET, Bus, Channel, drawn, open_bus, relayed, send_first
from fmi.fault cimport Fault
from interfaces.steering_sensor cimport Parameters, Variables
from maths.lanes cimport splat

cdef enum:
    COUNTS = 16

cdef struct State:
    Bus bus
    double offset


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    open_bus(&s.bus, HAND_WHEEL, p.seed, 1, p.sample_time, p.cycle)
    s.bus.channel[0] = Channel(0, p.resolution, p.dead_from, p.stuck_from, p.jump_from, p.jump)
    s.offset = drawn(&s.bus, OFFSET, 0, p.raw_offset if p.raw_errors else p.learnt_offset)
    cdef double angle = v.inputs.steering_wheel_angle + s.offset
    cdef Fault fault = send_first(&s.bus, splat(angle), p.shortest_delay, p.longest_delay)
    v.outputs.sensed_steering_wheel_angle, v.outputs.steering_counter = s.bus.message[0], 0
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    v.outputs.sensed_steering_wheel_angle = relayed(&s.bus, v.inputs.steering_wheel_angle + s.offset)
    if s.bus.steps * s.bus.step < v.parameters.dead_from:
        v.outputs.steering_counter = s.bus.messages % COUNTS
