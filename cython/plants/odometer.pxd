# cython: cdivision=True
"""The `odometer` FMU: the path that follows from the velocities, by the trapezoidal rule."""
from libc.math cimport sqrt

from fmi.fault cimport Fault, fine
from interfaces.odometer cimport Variables
from maths.angles cimport arctangent
from maths.plane cimport Vector, direction, turned
from maths.scalar cimport clip

cdef extern from *:
    const double MOVING "0.5"  # m/s; below it the sideslip fades to zero

cdef struct State:  # the rates at the last step
    double x_rate
    double y_rate
    double yaw_rate


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    integrate(v, s, 0)
    return fine()


cdef inline void step(Variables* v, State* s) noexcept nogil:
    integrate(v, s, 0.5 * v.parameters.sample_time)


cdef inline void integrate(Variables* v, State* s, double half_step) noexcept nogil:
    cdef double vx = v.inputs.vx, vy = v.inputs.vy, speed = sqrt(vx * vx + vy * vy)
    v.outputs.yaw += half_step * (s.yaw_rate + v.inputs.yaw_rate)
    cdef Vector on_road = turned(Vector(vx, vy), direction(v.outputs.yaw))
    cdef State rates = State(on_road.x, on_road.y, v.inputs.yaw_rate)
    v.outputs.x += half_step * (s.x_rate + rates.x_rate)
    v.outputs.y += half_step * (s.y_rate + rates.y_rate)
    v.outputs.distance += half_step * (v.outputs.speed + speed)
    v.outputs.speed = speed
    # The half-angle formula covers the whole circle.
    v.outputs.sideslip = 2 * arctangent(vy / max(speed + vx, 1e-12)) * clip(speed / MOVING - 0.25, 0, 1)
    s[0] = rates
