# cython: cdivision=True
"""A brake modulator with two circuits: the equations of the `hydraulic_unit`, and of its controller's model of it.

A volume is given as the pressure that it would add to a stiff front caliper, so flows are in Pa/s.
"""
from libc.math cimport fabs, sqrt

from maths.lanes cimport FL, FR, RL, RR, Lanes, clip4, lane, lanes, load_whole, store
from maths.scalar cimport clip, lag_weight, sign

cdef extern from *:
    # The figures hold for a vehicle with this max_brake_pressure; for others all pressures are in proportion.
    const double RATED_PRESSURE "2e7"
    const double RATED_DROP "1e7"          # across a valve, at which its rate is stated
    const double SOFT_PRESSURE "5e5"       # below it the pads' clearance and the seals take most of the fluid
    const double SOFT_VOLUME "2e6"
    const double ACCUMULATOR_SPRING "4e5"  # pressure of a full accumulator
    const double REAR_SIZE "0.5"           # of a caliper and its valves, against the front
    const double CIRCUIT_SIZE "0.1"        # of the lines between the pump and the inlet valves
    const double PUMP_LAG "0.04"           # s

cdef struct Design:
    double scale
    bint diagonal
    double switch_time
    double accumulator
    double inlet[4]   # flow at RATED_DROP, per size of the caliper
    double outlet[4]
    double pump[2]
    double relief[2]  # what a fully powered isolation valve holds above the pedal

cdef struct Valves:  # 0 is unpowered
    double inlet[4]
    double outlet[4]
    double isolation[2]
    double pump

cdef struct Hydraulics:
    Design design
    Valves valves
    double volume[4]  # per size of the caliper
    double pressure[4]
    double circuit[2]
    double stored[2]
    double step
    double travel     # of a valve in one step
    double pump_weight
    bint started


cdef inline Design rated_design(double highest, bint diagonal, double switch_time, double build_rate,
                                double release_rate, double pump_rate, double accumulator) noexcept nogil:
    cdef Design d
    cdef int k
    d.scale = highest / RATED_PRESSURE
    d.diagonal = diagonal
    d.switch_time = switch_time
    d.accumulator = accumulator * d.scale
    for k in range(4):
        d.inlet[k] = build_rate * d.scale
        d.outlet[k] = release_rate * d.scale
    for k in range(2):
        d.pump[k] = pump_rate * d.scale
        d.relief[k] = highest
    return d


cdef inline void start_hydraulics(Hydraulics* h, Design design, double pedal, double step) noexcept nogil:
    cdef int wheel
    h.design = design
    h.step, h.travel, h.pump_weight = step, step / design.switch_time, lag_weight(step, PUMP_LAG)
    for wheel in range(4):
        h.pressure[wheel] = h.circuit[circuit_of(&design, wheel)] = clip(pedal, 0, RATED_PRESSURE * design.scale)
        h.volume[wheel] = volume_at(&design, h.pressure[wheel])


cdef inline int circuit_of(const Design* d, int wheel) noexcept nogil:
    if d.diagonal:
        return wheel == FR or wheel == RL
    return wheel == RL or wheel == RR


cdef inline double volume_at(const Design* d, double pressure) noexcept nogil:
    return pressure + SOFT_VOLUME * d.scale * pressure / (pressure + SOFT_PRESSURE * d.scale)


cdef inline double pressure_at(const Design* d, double volume) noexcept nogil:
    cdef double half = 0.5 * (volume - (SOFT_PRESSURE + SOFT_VOLUME) * d.scale)
    return half + sqrt(half * half + volume * SOFT_PRESSURE * d.scale)


cdef inline double orifice_flow(const Design* d, double rate, double drop) noexcept nogil:
    return rate * sqrt(max(drop, 0.0) / (RATED_DROP * d.scale))


cdef inline double accumulator_pressure(const Hydraulics* h, int circuit) noexcept nogil:
    return ACCUMULATOR_SPRING * h.design.scale * h.stored[circuit] / h.design.accumulator


cdef inline Lanes switched(Lanes position, Lanes command, double travel) noexcept nogil:
    return position + clip4(clip4(command, 0, 1) - position, -travel, travel)


cdef inline void move_valves(Hydraulics* h, const Valves* command) noexcept nogil:
    store(h.valves.inlet, switched(load_whole(h.valves.inlet), load_whole(command.inlet), h.travel))
    store(h.valves.outlet, switched(load_whole(h.valves.outlet), load_whole(command.outlet), h.travel))
    cdef Lanes isolation = switched(lanes(h.valves.isolation[0], h.valves.isolation[1], 0, 0),
                                    lanes(command.isolation[0], command.isolation[1], 0, 0), h.travel)
    h.valves.isolation[0], h.valves.isolation[1] = lane(isolation, 0), lane(isolation, 1)
    h.valves.pump += h.pump_weight * (clip(command.pump, 0, 1) - h.valves.pump)


cdef inline void feed_wheel(Hydraulics* h, int wheel, double pedal, double highest) noexcept nogil:
    """The circuit lies between `pedal` and `highest`. No step carries more than makes two pressures equal.

    Where nothing flows, nothing is worked out.
    """
    cdef const Design* d = &h.design
    cdef int circuit = circuit_of(d, wheel)
    cdef double size = 1.0 if wheel == FL or wheel == FR else REAR_SIZE
    cdef double drop = h.circuit[circuit] - h.pressure[wheel], inflow = 0, outflow = 0, levelling
    # A check valve beside the inlet valve lets the wheel follow a falling pedal.
    cdef double opening = 1 - h.valves.inlet[wheel] if drop > 0 else 1.0
    if drop != 0 and opening != 0:
        levelling = max(fabs(drop) * CIRCUIT_SIZE / (CIRCUIT_SIZE + size),
                        fabs(volume_at(d, clip(h.pressure[wheel], pedal, highest)) - h.volume[wheel]))
        inflow = sign(drop) * min(opening * orifice_flow(d, d.inlet[wheel], fabs(drop)) * h.step, levelling)
        h.circuit[circuit] = clip(h.circuit[circuit] - inflow * size / CIRCUIT_SIZE, pedal, highest)
    drop = h.pressure[wheel] - accumulator_pressure(h, circuit) if h.valves.outlet[wheel] != 0 else 0
    if drop > 0:
        outflow = min(h.valves.outlet[wheel] * orifice_flow(d, d.outlet[wheel], drop) * h.step, drop)
    outflow = min(outflow, (d.accumulator - h.stored[circuit]) / size)
    if inflow != 0 or outflow != 0 or not h.started:
        h.stored[circuit] += outflow * size
        h.volume[wheel] = max(h.volume[wheel] + inflow - outflow, 0.0)
        h.pressure[wheel] = max(pressure_at(d, h.volume[wheel]), 0.0)


cdef inline void advance_hydraulics(Hydraulics* h, const Valves* command, double pedal) noexcept nogil:
    """The pump empties the accumulator, and draws from the master cylinder while the isolation valve is powered."""
    cdef double most = RATED_PRESSURE * h.design.scale, stroke, returned
    cdef double highest[2]
    cdef int k
    pedal = clip(pedal, 0, most)
    move_valves(h, command)
    for k in range(2):
        highest[k] = min(pedal + h.valves.isolation[k] * h.design.relief[k], most)
        stroke = h.valves.pump * h.design.pump[k] * h.step
        returned = min(stroke, h.stored[k])
        h.stored[k] -= returned
        h.circuit[k] = clip(h.circuit[k] + stroke / CIRCUIT_SIZE, pedal, highest[k])
    for k in range(4):
        feed_wheel(h, k, pedal, highest[circuit_of(&h.design, k)])
    h.started = True
