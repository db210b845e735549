# cython: cdivision=True
"""The `tyre` FMU: one tyre on a test rig."""
from libc.math cimport fabs

from fmi.fault cimport Fault
from interfaces.tyre cimport Variables
from maths.lanes cimport FL, lane, splat
from maths.scalar cimport clip
from tyres.magic_formula cimport Contact, Forces, forces, press
from tyres.mounting cimport Tyres, mount_on_rig
from tyres.relaxation cimport Transient, creep_speed, length_x, length_y, relax, settled

cdef struct State:
    Tyres tyres
    Transient transient


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = mount_on_rig(&s.tyres, &v.tyre)
    if fault.fatal:
        return fault
    if v.parameters.mirrored:
        s.tyres.front.side = splat(-1)
        s.tyres.front.slip_angle_sign = splat(-1)
    roll(v, s, False)
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    roll(v, s, True)


cdef inline void press_on_rig(const Variables* v, const State* s, Contact* contact) noexcept nogil:
    press(contact, &s.tyres, splat(v.inputs.fz), splat(v.inputs.camber), splat(max(v.inputs.road_mu, 1e-3)),
          splat(v.inputs.vx), splat(clip(v.inputs.vx / creep_speed(v.tyre.UNLOADED_RADIUS), -1, 1)))


cdef inline void roll(Variables* v, State* s, bint advance) noexcept nogil:
    cdef double creep = creep_speed(v.tyre.UNLOADED_RADIUS), speed = fabs(v.inputs.vx)
    cdef Contact contact
    press_on_rig(v, s, &contact)
    if not v.parameters.relaxation:
        s.transient = settled(splat(v.inputs.slip), splat(v.inputs.slip_angle))
    elif advance:
        relax(&s.transient, &s.tyres, &contact, splat(v.inputs.slip * speed), splat(v.inputs.slip_angle * speed),
              creep, v.parameters.sample_time)
    publish(v, s, &contact)


cdef inline void publish(Variables* v, const State* s, const Contact* contact) noexcept nogil:
    cdef Forces force = forces(&s.tyres, contact, s.transient.effective_slip, s.transient.effective_angle)
    v.outputs.fx = lane(force.fx, FL)
    v.outputs.fy = lane(force.fy, FL)
    v.outputs.mz = lane(force.mz, FL)
    v.outputs.relaxation_length_x = lane(length_x(&s.tyres, contact), FL)
    v.outputs.relaxation_length_y = lane(length_y(&s.tyres, contact), FL)
