# cython: cdivision=True
"""The `pressure_controller` FMU. No wheel pressure is measured, so it works the valves against a model of the unit."""
from libc.math cimport fabs

from fmi.fault cimport Fault, fine
from interfaces.pressure_controller cimport Parameters, Variables
from maths.lanes cimport load, store
from maths.scalar cimport clip
from plants.hydraulics cimport (
    Design, Hydraulics, Valves, accumulator_pressure, advance_hydraulics, circuit_of, orifice_flow, rated_design,
    start_hydraulics, volume_at
)
from plants.wheels cimport commanded_pressure

cdef extern from *:
    const double MODEL_STEP "0.001"  # s
    const double TOLERANCE "0.001"   # of max_brake_pressure: closer pressures count as equal
    const double RUN_ON "0.3"        # s: the real accumulators may hold more than the model's

cdef struct State:
    Hydraulics model
    double pumping_for
    int steps  # of the model in one cycle


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Design design = rated_design(v.vehicle.max_brake_pressure, p.diagonal != 0, p.switch_time, p.build_rate,
                                      p.release_rate, p.pump_rate, p.accumulator_volume)
    s.steps = <int>(p.sample_time / MODEL_STEP + 0.999)
    start_hydraulics(&s.model, design, v.inputs.brake_pedal_pressure, p.sample_time / max(s.steps, 1))
    store(v.outputs.estimated_brake_pressure, load(s.model.pressure))
    return fine()


cdef inline void meter(const Hydraulics* h, Valves* valves, int wheel, double target, double tolerance,
                       double dt) noexcept nogil:
    """Opens one of the wheel's valves so far that the missing volume passes in this cycle."""
    cdef const Design* d = &h.design
    cdef int circuit = circuit_of(d, wheel)
    cdef double inflow = orifice_flow(d, d.inlet[wheel], h.circuit[circuit] - h.pressure[wheel])
    cdef double outflow = orifice_flow(d, d.outlet[wheel], h.pressure[wheel] - accumulator_pressure(h, circuit))
    cdef double while_closing = 0.5 * d.switch_time * (inflow * (1 - h.valves.inlet[wheel]) ** 2
                                                       - outflow * h.valves.outlet[wheel] ** 2)
    cdef double missing = volume_at(d, target) - h.volume[wheel] - while_closing
    valves.inlet[wheel] = 1
    if target < tolerance:  # all of it, whatever the model says is left
        valves.outlet[wheel] = 1
    elif missing > tolerance:
        valves.inlet[wheel] = 1 - missing / max(inflow * dt, missing)
    elif missing < -tolerance:
        valves.outlet[wheel] = -missing / max(outflow * dt, -missing)


cdef inline void follow_targets(const Variables* v, const Hydraulics* h, Valves* valves) noexcept nogil:
    """The isolation valve sets a circuit's highest pressure, and the wheels that want less are metered."""
    cdef double most = v.vehicle.max_brake_pressure, tolerance = TOLERANCE * most
    cdef double pedal = clip(v.inputs.brake_pedal_pressure, 0, most)
    cdef double targets[4]
    cdef double supply[2]
    cdef int wheel, circuit
    store(targets, commanded_pressure(load(v.inputs.brake_command), load(v.inputs.brake_request), pedal, most))
    supply[0] = supply[1] = pedal
    for wheel in range(4):
        circuit = circuit_of(&h.design, wheel)
        if targets[wheel] > pedal + tolerance:
            supply[circuit] = max(supply[circuit], targets[wheel])
    for circuit in range(2):
        valves.isolation[circuit] = (supply[circuit] - pedal) / h.design.relief[circuit]
    for wheel in range(4):
        circuit = circuit_of(&h.design, wheel)
        if fabs(targets[wheel] - supply[circuit]) > tolerance:
            meter(h, valves, wheel, targets[wheel], tolerance, v.parameters.sample_time)


cdef inline double unless_given(double own, double command) noexcept nogil:
    return min(command, 1.0) if command >= 0 else own


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time
    cdef int k
    cdef Valves valves
    for k in range(4):
        valves.inlet[k] = valves.outlet[k] = valves.isolation[k // 2] = 0
    v.outputs.pressure_controller_off = v.inputs.pedal_fault > 0
    if not v.outputs.pressure_controller_off:
        follow_targets(v, &s.model, &valves)
        for k in range(4):
            if max(v.inputs.inlet_command[k], v.inputs.outlet_command[k]) >= 0:
                valves.inlet[k] = clip(v.inputs.inlet_command[k], 0, 1)
                valves.outlet[k] = clip(v.inputs.outlet_command[k], 0, 1)
        for k in range(2):
            valves.isolation[k] = unless_given(valves.isolation[k], v.inputs.isolation_command[k])
    s.pumping_for = max(s.pumping_for - dt, 0.0)
    for k in range(4):
        if valves.outlet[k] > 0 or valves.isolation[k // 2] > 0 or s.model.stored[k // 2] > 0:
            s.pumping_for = RUN_ON
    valves.pump = unless_given(s.pumping_for > 0, v.inputs.pump_command)

    for _ in range(s.steps):
        advance_hydraulics(&s.model, &valves, v.inputs.brake_pedal_pressure)
    store(v.outputs.inlet_valve, load(valves.inlet))
    store(v.outputs.outlet_valve, load(valves.outlet))
    for k in range(2):
        v.outputs.isolation_valve[k] = valves.isolation[k]
    v.outputs.pump = valves.pump
    store(v.outputs.estimated_brake_pressure, load(s.model.pressure))
