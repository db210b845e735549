# cython: cdivision=True
"""The `accelerometers` FMU: the two readings of Odenthal's eq. 4 and 5."""
from fmi.fault cimport Fault
from interfaces.accelerometers cimport Variables
from maths.functions cimport cos4, sin4
from maths.lanes cimport FL, lane, splat
from maths.scalar cimport GRAVITY
from plants.chassis cimport Chassis, build_chassis
from plants.roll_model cimport axis_ay, ay_at_height

cdef struct State:
    Chassis chassis
    double last_roll_rate


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = build_chassis(&s.chassis, &v.vehicle)
    if not fault.fatal:
        s.last_roll_rate = v.inputs.roll_rate
        step(v, s)
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double roll_acceleration = (v.inputs.roll_rate - s.last_roll_rate) / v.parameters.sample_time
    cdef double at_roof = ay_at_height(&s.chassis, v.inputs.ay, roll_acceleration, v.parameters.roof_height)
    s.last_roll_rate = v.inputs.roll_rate
    v.outputs.roof_ay = lane(cos4(splat(v.inputs.roll)) * at_roof + sin4(splat(v.inputs.roll)) * GRAVITY, FL)
    v.outputs.chassis_ay = axis_ay(&s.chassis, v.inputs.ay, roll_acceleration)
