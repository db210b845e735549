# cython: cdivision=True
"""The parameters start_yaw_rate and start_sideslip, which all plants that turn have."""
from libc.math cimport fabs

from fmi.fault cimport Fault, error, fine
from plants.rig_curves cimport NOT_GIVEN, given

cdef extern from *:
    const double LARGEST_START_SIDESLIP "1.3"   # rad
    const double LARGEST_START_YAW_RATE "20.0"  # rad/s
    const double SLOWEST_START "0.1"            # m/s


cdef inline bint is_chosen(double yaw_rate, double sideslip) noexcept nogil:
    return yaw_rate < NOT_GIVEN or sideslip < NOT_GIVEN


cdef inline Fault check_start(double speed, double yaw_rate, double sideslip) noexcept nogil:
    if is_chosen(yaw_rate, sideslip) and speed < SLOWEST_START:
        return error("a start with a chosen yaw rate or sideslip needs a forward initial_speed", speed)
    if fabs(given(sideslip, 0)) > LARGEST_START_SIDESLIP:
        return error("start_sideslip must be at most 1.3 rad", sideslip)
    if fabs(given(yaw_rate, 0)) > LARGEST_START_YAW_RATE:
        return error("start_yaw_rate must be at most 20 rad/s", yaw_rate)
    return fine()
