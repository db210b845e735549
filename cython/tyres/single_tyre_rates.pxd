# cython: cdivision=True
"""The `tyre` FMU in continuous time."""
from libc.math cimport fabs

from interfaces.tyre cimport States, Variables
from maths.lanes cimport FL, lane, splat
from tyres.magic_formula cimport Contact
from tyres.relaxation cimport creep_speed, settled
from tyres.relaxation_rates cimport SlipRates, count_parking, relaxing
from tyres.single_tyre cimport State, press_on_rig, publish


cdef inline void read_states(const Variables* v, const State* s, States* x) noexcept nogil:
    x.slip, x.slip_angle = lane(s.transient.slip, FL), lane(s.transient.angle, FL)


cdef inline void find_rates(Variables* v, State* s, const States* x, double elapsed, States* rate) noexcept nogil:
    """Without relaxation the states only trail the inputs, and nothing depends on them."""
    cdef double speed = fabs(v.inputs.vx)
    cdef Contact contact
    cdef SlipRates relaxed
    press_on_rig(v, s, &contact)
    if v.parameters.relaxation:
        s.transient.slip, s.transient.angle = splat(x.slip), splat(x.slip_angle)
        relaxed = relaxing(&s.transient, &s.tyres, &contact, splat(v.inputs.slip * speed),
                           splat(v.inputs.slip_angle * speed), creep_speed(v.tyre.UNLOADED_RADIUS))
        rate.slip, rate.slip_angle = lane(relaxed.slip, FL), lane(relaxed.angle, FL)
    else:
        s.transient = settled(splat(v.inputs.slip), splat(v.inputs.slip_angle))
        rate.slip = (v.inputs.slip - x.slip) / v.parameters.sample_time
        rate.slip_angle = (v.inputs.slip_angle - x.slip_angle) / v.parameters.sample_time
    publish(v, s, &contact)


cdef inline double pass_time(const Variables* v, State* s, double elapsed, bint event) noexcept nogil:
    cdef double speed = fabs(v.inputs.vx)
    cdef Contact contact
    press_on_rig(v, s, &contact)
    count_parking(&s.transient, &s.tyres, &contact, splat(v.inputs.slip * speed), splat(v.inputs.slip_angle * speed),
                  creep_speed(v.tyre.UNLOADED_RADIUS), elapsed)
    return 0
