# cython: cdivision=True
"""Weber's DSC as printed: the law of eq. 3.12 with the gains of Table 8.4, and the wheels of figure 3.13."""
from libc.math cimport fabs

from controllers.wheel_choice cimport LOW_FRICTION, SECOND_THRESHOLD, THIRD_THRESHOLD
from interfaces.esc cimport Variables
from maths.lanes cimport FL, FR, RL, RR, load, total
from maths.scalar cimport GRAVITY

cdef extern from *:
    # Slip per yaw rate: 10 s times the overall gain of 0.2 at the design speed on a dry road (8.4.2 b).
    const double YAW_GAIN "2.0"
    # Yaw inertia over weight times track, which carries the gain over to other vehicles.
    const double HIS_CAR "(4272 / (2055 * 9.81 * 1.52))"


cdef inline double printed_slip_gain(const Variables* v) noexcept nogil:
    return (v.parameters.gain * YAW_GAIN * v.vehicle.yaw_inertia
            / (v.vehicle.mass * GRAVITY * v.vehicle.track_front * HIS_CAR))


cdef inline void choose_printed_wheels(Variables* v, double error, double threshold, double slip) noexcept nogil:
    """Each threshold that the error passes gives one more wheel the same correction."""
    cdef bint left_turn = v.inputs.yaw_rate > 0 or v.inputs.yaw_rate == 0 and error > 0
    cdef bint oversteer = error * v.inputs.yaw_rate < 0
    cdef int inner_front = FL if left_turn else FR, inner_rear = RL if left_turn else RR
    cdef int outer_front = inner_front ^ 1, outer_rear = inner_rear ^ 1
    cdef bint braked = v.inputs.brake_pedal_pressure > 0 and total(load(v.inputs.abs_active)) > 0
    cdef int first, second, third
    if braked and oversteer:
        first, second, third = inner_front, inner_rear, outer_front
    elif braked:
        first, second, third = outer_rear, outer_front, inner_rear
    elif oversteer:
        first, second, third = outer_front, outer_rear, inner_front
    else:
        first, second, third = inner_rear, inner_front, outer_rear
    slip = min(max(slip, 0.0), 1.0)
    v.outputs.slip_request[first] = slip
    v.outputs.esc_active = 1
    if fabs(error) > SECOND_THRESHOLD * threshold or v.inputs.lateral_friction < LOW_FRICTION:
        v.outputs.slip_request[second] = -slip if braked else slip
        v.outputs.esc_active = 2
    if fabs(error) > THIRD_THRESHOLD * threshold:
        v.outputs.slip_request[third] = slip
        v.outputs.esc_active = 3
