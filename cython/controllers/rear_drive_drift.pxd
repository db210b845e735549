# cython: cdivision=True
"""What stands in for the front motor when the drift assistant has only a driven rear axle. It is not in the thesis."""
from controllers.drift_model cimport Gains
from interfaces.drift_assist cimport Variables
from maths.scalar cimport clip

cdef extern from *:
    const double BREAKING_SLIP "0.15"  # of the rear wheels, from which the torque fades, to nothing at twice as much
    const double BREAKING_ERROR "0.02"  # rad of missing sideslip, at which it is all given
    # Of the gain with which steering alone would hold the drift. The driver takes a lasting angle away again.
    const double LASTING_SHARE "0.3"
    const double MOST_COUNTERSTEER "0.16"  # rad
    const double MOST_TURN_IN "0.05"       # rad: more would take the front tyres past their peak


cdef inline double breaking_share(const Variables* v, double error) noexcept nogil:
    """The part of the largest torque that spins the rear wheels up at once.

    A torque that grew with the error would first make the car too fast for any drift on its circle.
    """
    cdef double rim_speed = 0.5 * (v.inputs.wheel_speed[2] + v.inputs.wheel_speed[3]) * v.vehicle.wheel_radius
    cdef double slip = rim_speed / v.inputs.speed_estimate - 1
    return clip(2 - slip / BREAKING_SLIP, 0, 1) * clip(error / BREAKING_ERROR, 0, 1)


cdef inline double helping_steer(Gains steering, double error, double error_rate, bint drifting) noexcept nogil:
    """Into the turn. A sliding axle gains little side force from less torque, so that alone cannot stop a swing."""
    return clip(LASTING_SHARE * steering.p * error + steering.d * error_rate, -MOST_COUNTERSTEER,
                MOST_TURN_IN if drifting else 0)
