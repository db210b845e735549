# cython: cdivision=True
"""The `tyre` FMU in continuous time.

The carcass's damping would pass a step of slip on at once, so the slips come through a quick lag, and the forces start
from zero as they do in co-simulation.
"""
from libc.math cimport fabs

from interfaces.tyre cimport States, Variables
from maths.lanes cimport FL, lane, splat
from tyres.magic_formula cimport Contact
from tyres.relaxation cimport creep_speed, settled
from tyres.relaxation_rates cimport SlipRates, count_parking, quick_time, relaxing
from tyres.single_tyre cimport State, press_on_rig, publish


cdef inline void read_states(const Variables* v, const State* s, States* x) noexcept nogil:
    x.slip, x.slip_angle = lane(s.transient.slip, FL), lane(s.transient.angle, FL)
    x.given_slip, x.given_slip_angle = lane(s.transient.effective_slip, FL), lane(s.transient.effective_angle, FL)


cdef inline void find_rates(Variables* v, State* s, const States* x, double elapsed, States* rate) noexcept nogil:
    """Without relaxation the states only trail the inputs, and nothing depends on them."""
    cdef double speed = fabs(v.inputs.vx), quick = quick_time(v.parameters.sample_time)
    cdef Contact contact
    cdef SlipRates relaxed
    press_on_rig(v, s, &contact)
    if v.parameters.relaxation:
        s.transient.slip, s.transient.angle = splat(x.slip), splat(x.slip_angle)
        relaxed = relaxing(&s.transient, &s.tyres, &contact, splat(x.given_slip * speed),
                           splat(x.given_slip_angle * speed), creep_speed(v.tyre.UNLOADED_RADIUS))
        rate.slip, rate.slip_angle = lane(relaxed.slip, FL), lane(relaxed.angle, FL)
    else:
        s.transient = settled(splat(v.inputs.slip), splat(v.inputs.slip_angle))
        rate.slip, rate.slip_angle = (v.inputs.slip - x.slip) / quick, (v.inputs.slip_angle - x.slip_angle) / quick
    rate.given_slip = (v.inputs.slip - x.given_slip) / quick
    rate.given_slip_angle = (v.inputs.slip_angle - x.given_slip_angle) / quick
    publish(v, s, &contact)


cdef inline double pass_time(const Variables* v, State* s, double elapsed, bint event) noexcept nogil:
    cdef double speed = fabs(v.inputs.vx)
    cdef Contact contact
    press_on_rig(v, s, &contact)
    count_parking(&s.transient, &s.tyres, &contact, splat(v.inputs.slip * speed), splat(v.inputs.slip_angle * speed),
                  creep_speed(v.tyre.UNLOADED_RADIUS), elapsed)
    return 0
