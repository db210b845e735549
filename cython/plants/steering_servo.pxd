# cython: cdivision=True
"""A servo between the hand wheel and the front wheels, as in a radio-controlled car."""
from libc.math cimport fabs

from interfaces.vehicle_group cimport Vehicle
from maths.scalar cimport clip, lag_weight, sign


cdef inline double follow_servo(const Vehicle* car, double angle, double commanded, double step) noexcept nogil:
    """The road-wheel angle one step later: a first-order lag with a highest rate. Without them it is the command."""
    cdef double goal = clip(commanded, -car.max_road_wheel_angle, car.max_road_wheel_angle)
    if car.steering_lag > 0:
        goal = angle + lag_weight(step, car.steering_lag) * (goal - angle)
    if fabs(goal - angle) > car.max_servo_rate * step:
        return angle + sign(goal - angle) * car.max_servo_rate * step
    return goal
