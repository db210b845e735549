# cython: cdivision=True
"""The brakes in continuous time."""
from interfaces.vehicle_group cimport Vehicle
from maths.delay cimport Delay, next_slot
from maths.lanes cimport Lanes, splat

cdef struct Brakes:
    Lanes pressure
    Lanes line       # with line_rise, the dead time
    Lanes line_rise  # the dead time times the rate of `line`


cdef inline Brakes brakes_behind(const Delay* line, Lanes pressure) noexcept nogil:
    return Brakes(pressure, line.samples[next_slot(<Delay*>line, line.newest)], splat(0))


cdef inline Brakes brake_rates(const Vehicle* car, Brakes now, Lanes command, double quick) noexcept nogil:
    """The dead time T is Pade's (1 - T s / 3) / (1 + 2 T s / 3 + T^2 s^2 / 6), and the lag follows it."""
    cdef double per_dead_time = 1 / max(car.brake_dead_time, 0.5 * quick), per_lag = 1 / max(car.brake_lag, quick)
    return Brakes((now.line - now.line_rise * (1 / 3.0) - now.pressure) * per_lag, now.line_rise * per_dead_time,
                  (6.0 * (command - now.line) - 4.0 * now.line_rise) * per_dead_time)
