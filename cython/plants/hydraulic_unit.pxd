# cython: cdivision=True
"""The `hydraulic_unit` FMU: one specimen of the modulator, off its rated figures by the seed."""
from libc.stdint cimport uint64_t

from fmi.fault cimport Fault, fine
from interfaces.hydraulic_unit cimport Parameters, Variables
from maths.lanes cimport load, store
from maths.random cimport mixed
from plants.hydraulics cimport Design, Hydraulics, Valves, advance_hydraulics, rated_design, start_hydraulics

cdef extern from *:
    const uint64_t OWN_DRAWS "0x6879647261756c69ULL"  # keeps them apart from the sensors', which share the seed

cdef struct State:
    Hydraulics unit


cdef inline double deviation(uint64_t* key, double tolerance) noexcept nogil:
    """A factor, spread evenly within the tolerance."""
    key[0] = mixed(key[0])
    return 1 + tolerance * ((key[0] >> 48) / 32768.0 - 1)


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Design design = rated_design(v.vehicle.max_brake_pressure, p.diagonal != 0, p.switch_time, p.build_rate,
                                      p.release_rate, p.pump_rate, p.accumulator_volume)
    cdef uint64_t key = <uint64_t>p.seed ^ OWN_DRAWS
    cdef double stiffness = deviation(&key, p.caliper_tolerance), motor = deviation(&key, p.pump_tolerance)
    cdef int k
    for k in range(4):
        design.inlet[k] *= stiffness * deviation(&key, p.valve_tolerance)
        design.outlet[k] *= stiffness * deviation(&key, p.valve_tolerance)
    for k in range(2):
        design.pump[k] *= stiffness * motor
        design.relief[k] *= deviation(&key, p.valve_tolerance)
    design.accumulator *= stiffness
    start_hydraulics(&s.unit, design, v.inputs.brake_pedal_pressure, p.sample_time)
    publish(v, s)
    return fine()


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef Valves command
    cdef int circuit
    store(command.inlet, load(v.inputs.inlet_valve))
    store(command.outlet, load(v.inputs.outlet_valve))
    for circuit in range(2):
        command.isolation[circuit] = v.inputs.isolation_valve[circuit]
    command.pump = v.inputs.pump
    advance_hydraulics(&s.unit, &command, v.inputs.brake_pedal_pressure)
    publish(v, s)


cdef inline void publish(Variables* v, const State* s) noexcept nogil:
    cdef int circuit
    store(v.outputs.line_pressure, load(s.unit.pressure))
    for circuit in range(2):
        v.outputs.accumulator_fill[circuit] = s.unit.stored[circuit] / s.unit.design.accumulator
