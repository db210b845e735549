# cython: cdivision=True
"""The `single_track` FMU in continuous time."""
from interfaces.single_track cimport States, Variables
from interfaces.two_track cimport States as SharedStates, Variables as SharedVariables
from plants.single_track cimport spread_wheel_speeds
from plants.two_track_model cimport State
from plants.two_track_rates cimport (
    find_rates as find_shared_rates, pass_time as pass_shared, read_states as read_shared
)


cdef inline void read_states(const Variables* v, const State* s, States* x) noexcept nogil:
    read_shared(<const SharedVariables*>v, s, <SharedStates*>x)


cdef inline void find_rates(Variables* v, State* s, const States* x, double elapsed, States* rate) noexcept nogil:
    find_shared_rates(<SharedVariables*>v, s, <const SharedStates*>x, elapsed, <SharedStates*>rate)
    spread_wheel_speeds(<SharedVariables*>v, s)


cdef inline double pass_time(const Variables* v, State* s, double elapsed, bint event) noexcept nogil:
    return pass_shared(<const SharedVariables*>v, s, elapsed, event)
