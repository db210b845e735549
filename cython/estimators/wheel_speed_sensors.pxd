# cython: cdivision=True
"""The `wheel_speed_sensors` FMU: toothed rings, whose edges are timed. They cannot tell forwards from backwards."""
from estimators.sensor_bus cimport (
    COMMON_RADIUS, GAIN, OFFSET, PITCH, WHEEL_RINGS, Bus, Channel, drawn, key_of, message_due, open_bus, received,
    send_first, write_message
)
from fmi.fault cimport Fault
from interfaces.wheel_speed_sensors cimport Parameters, Variables
from maths.lanes cimport Lanes, abs4, any_less, at_least, at_most, if_less, lane, load, splat, store, where_less
from maths.random cimport even
from maths.scalar cimport PI

cdef extern from *:
    const double MOST_TEETH_A_STEP "1000.0"

cdef enum:
    MOST_TEETH = 1000

cdef struct State:
    Bus bus
    Lanes gain        # a larger tyre turns more slowly
    Lanes to_edge     # in teeth
    Lanes since_edge
    Lanes edges       # since the last message
    Lanes span        # the time that they took
    Lanes speed
    int tooth[4]      # the one whose edge comes next
    double edge_error[4][MOST_TEETH + 1]  # in teeth; two neighbours together make the pitch error


cdef inline Lanes edge_errors(const State* s, int ahead) noexcept nogil:
    cdef double errors[4]
    cdef int wheel
    for wheel in range(4):
        errors[wheel] = s.edge_error[wheel][s.tooth[wheel] + ahead]
    return load(errors)


cdef inline void turn(State* s, const Parameters* p, Lanes wheel_speed) noexcept nogil:
    cdef Lanes rate = at_most(abs4(wheel_speed) * s.gain * p.teeth / splat(2 * PI), MOST_TEETH_A_STEP / p.sample_time)
    cdef Lanes zero = splat(0), passed, after_edge
    cdef int wheel, tooth
    s.to_edge -= rate * p.sample_time
    s.since_edge += p.sample_time
    while any_less(s.to_edge, zero):
        passed = where_less(s.to_edge, zero, splat(1))
        after_edge = -s.to_edge / if_less(s.to_edge, zero, rate, splat(1))
        s.edges += passed
        s.span += where_less(s.to_edge, zero, s.since_edge - after_edge)
        s.since_edge = if_less(s.to_edge, zero, after_edge, s.since_edge)
        s.to_edge += where_less(s.to_edge, zero, 1.0 + edge_errors(s, 1) - edge_errors(s, 0))
        for wheel in range(4):
            tooth = s.tooth[wheel] + <int>lane(passed, wheel)
            s.tooth[wheel] = tooth if tooth < <int>p.teeth else 0


cdef inline Lanes timed_speeds(State* s, const Parameters* p) noexcept nogil:
    """While the next edge is overdue, the wheel can be no faster than one tooth in the time since the last."""
    cdef Lanes pitch = splat(2 * PI / p.teeth), zero = splat(0)
    cdef Lanes overdue = if_less(pitch, s.speed * s.since_edge, pitch / s.since_edge, s.speed)
    s.speed = if_less(zero, s.edges, s.edges * pitch / if_less(zero, s.edges, s.span, pitch), overdue)
    s.edges = s.span = zero
    return if_less(s.speed, splat(p.lowest_speed), zero, s.speed)


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef double gains[4]
    cdef double to_edge[4]
    cdef double spread = p.raw_radius_spread if p.raw_errors else p.learnt_radius_spread
    cdef int wheel, tooth, teeth = <int>p.teeth
    open_bus(&s.bus, WHEEL_RINGS, p.seed, 4, p.sample_time, p.cycle)
    cdef double common = drawn(&s.bus, COMMON_RADIUS, 0, p.common_radius_error)
    for wheel in range(4):
        s.bus.channel[wheel] = Channel(0, p.resolution, p.dead_from[wheel], p.stuck_from[wheel], p.jump_from[wheel],
                                       p.jump)
        for tooth in range(teeth + 1):
            s.edge_error[wheel][tooth] = 0.5 * p.pitch_error * even(key_of(&s.bus, PITCH, wheel) + tooth % teeth)
        gains[wheel] = 1 / (1 + common + drawn(&s.bus, GAIN, wheel, 0.5 * spread))
        to_edge[wheel] = 0.5 + drawn(&s.bus, OFFSET, wheel, 0.49)
    s.gain, s.to_edge = load(gains), load(to_edge)
    s.speed = abs4(load(v.inputs.wheel_speed)) * s.gain
    s.since_edge = (1.0 - s.to_edge) * 2.0 * PI / (p.teeth * at_least(s.speed, 0.1 * p.lowest_speed))
    cdef Fault fault = send_first(&s.bus, timed_speeds(s, p), p.shortest_delay, p.longest_delay)
    store(v.outputs.sensed_wheel_speed, abs4(load(s.bus.message)))
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    turn(s, &v.parameters, load(v.inputs.wheel_speed))
    if message_due(&s.bus):
        write_message(&s.bus, timed_speeds(s, &v.parameters))
    store(v.outputs.sensed_wheel_speed, abs4(received(&s.bus)))
