# cython: cdivision=True
"""Stages 1 and 2 of the drift assistant as Eberhart prints them (5.2 and 5.3), mirrored into a left turn."""
from libc.math cimport fabs

from controllers.drift_model cimport Table, table_angle, table_torque
from interfaces.drift_assist cimport Parameters, Variables
from maths.scalar cimport clip, lag_weight, sign

cdef enum Phase:
    READY = 0
    DRIFTING = 1
    ENDING = 2
    GIVING_UP = 3
    OFF = 4

cdef extern from *:
    const double DERIVATIVE_TIME "0.01"  # s: the thesis differentiates without saying how

cdef struct PrintedLaw:
    double side  # 1 in a left turn
    double request
    double target
    double ramp_rate
    double slow_rate    # of the sideslip, and
    double slow_torque  # the driver's torque, for their derivatives


cdef inline bint follows_thesis(const Parameters* p) noexcept nogil:
    """He prints no gains for a single actuator, and no law for stage 3."""
    return p.printed and p.stage < 3 and p.only_actuator == 0


cdef inline double derivative(double* slow, double value, double dt) noexcept nogil:
    cdef double change = lag_weight(dt, DERIVATIVE_TIME) * (value - slow[0])
    slow[0] += change
    return change / dt


cdef inline double ramp_target(const Parameters* p, PrintedLaw* law, double wanted) noexcept nogil:
    """Figure 5.2. Returns the target's rate."""
    if wanted != law.request:
        law.request, law.ramp_rate = wanted, fabs(wanted - law.target) / p.ramp_time
    cdef double rate = clip((wanted - law.target) / p.sample_time, -law.ramp_rate, law.ramp_rate)
    law.target += rate * p.sample_time
    return rate


cdef inline void command_axles(Variables* v, double front, double rear) noexcept nogil:
    """A total and a split from 0 to largest_split cannot give every pair: the axle that brakes then brakes less."""
    cdef double opposed = 1 - 1 / v.parameters.largest_split
    if v.vehicle.drive_front_share == 0:
        front = 0
    elif rear > 0:
        front = max(front, -opposed * rear)
    elif front > -opposed * rear:
        rear = 0
    v.outputs.added_drive_torque = front + rear - v.inputs.drive_torque_demand
    if front + rear != 0:
        v.outputs.torque_split = rear / (front + rear)


cdef inline void step_printed(Variables* v, PrintedLaw* law, const Table* table) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef double request = v.inputs.sideslip_request, base_split = 1 - v.vehicle.drive_front_share
    cdef double rate_of_rate = derivative(&law.slow_rate, v.inputs.sideslip_rate_estimate, p.sample_time)
    cdef double torque_rate = derivative(&law.slow_torque, v.inputs.drive_torque_demand, p.sample_time)
    if v.outputs.drift_state == <int>READY:
        law.side, law.request = -sign(request), -1
        law.target = -law.side * v.inputs.sideslip_estimate
    cdef double angle = -law.side * v.inputs.sideslip_estimate, rate = law.side * v.inputs.sideslip_rate_estimate
    cdef bint active = v.outputs.drift_state != <int>READY
    if p.stage == 2:  # the driver starts and ends the drift
        active = request != 0 and (active or angle > p.printed_activation)
    else:
        active = request != 0 or (active and law.target > 1e-9)
    v.outputs.drift_state = <int>READY if not active else <int>DRIFTING if request != 0 else <int>ENDING
    v.outputs.feedforward_torque, v.outputs.added_drive_torque = v.inputs.drive_torque_demand, 0
    if not active:
        v.outputs.torque_split, v.outputs.sideslip_target = base_split, v.inputs.sideslip_estimate
        return

    cdef double acceleration = v.inputs.speed_estimate * v.inputs.speed_estimate / p.design_radius
    cdef double error, error_rate, base, steady, moved
    if p.stage < 2:  # eq. 5.1, 5.2 and 5.10
        error_rate = rate + ramp_target(p, law, max(-law.side * request, 0.0))
        error = law.target - angle
        base = table_torque(table, law.target, acceleration)
        base *= 1 + p.torque_coupling * (v.outputs.torque_split - base_split)
        v.outputs.feedforward_torque = base
        command_axles(v, (1 - base_split) * base - p.printed_front_gain * error - p.printed_front_rate_gain * error_rate
                      - p.printed_front_acceleration_gain * law.side * rate_of_rate,
                      base_split * base + p.printed_rear_gain * error + p.printed_rear_rate_gain * error_rate
                      + p.printed_rear_acceleration_gain * law.side * rate_of_rate)
    else:
        moved = p.printed_pedal_gain * torque_rate
        steady = table_angle(table, v.inputs.drive_torque_demand, acceleration)
        if p.rate_only:  # eq. 5.11
            moved += p.printed_rate_only_gain * rate
        else:  # eq. 5.13 and 5.14, solved for the split, which is on both sides
            moved = ((moved + p.printed_split_gain * (steady - angle) + p.printed_split_rate_gain * rate)
                     / (1 + p.printed_split_gain * p.angle_coupling * steady))
        v.outputs.torque_split = clip(base_split + moved, 0, p.largest_split)
        law.target = angle if p.rate_only else steady * (1 - p.angle_coupling * (v.outputs.torque_split - base_split))
    v.outputs.sideslip_target = -law.side * law.target
