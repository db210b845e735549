# cython: cdivision=True
"""The linear single-track model, for the target of `threshold_esc` and for the linear fit."""
from maths.scalar cimport clip

cdef extern from *:
    # A car that oversteers has no steady state above its critical speed; its model is kept from growing without end.
    const double LARGEST_SIDESLIP "1.0"

cdef struct LinearCar:
    double mass
    double yaw_inertia
    double front_arm
    double rear_arm
    double front_stiffness  # of the axle
    double rear_stiffness

cdef struct LinearMotion:
    double vy
    double yaw_rate


cdef inline double linear_ay(const LinearMotion* m, const LinearCar* c, double vx, double steer) noexcept nogil:
    return (c.front_stiffness * (steer - (m.vy + c.front_arm * m.yaw_rate) / vx) - c.rear_stiffness * (m.vy - c.rear_arm * m.yaw_rate) / vx) / c.mass


cdef inline void advance_linear(LinearMotion* m, const LinearCar* c, double vx, double steer, double step) noexcept nogil:
    """By the trapezoidal rule, which is stable at any speed. `steer` is the mean over the step."""
    cdef double balance = (c.rear_stiffness * c.rear_arm - c.front_stiffness * c.front_arm) / vx
    cdef double yaw_damping = (c.front_stiffness * c.front_arm * c.front_arm + c.rear_stiffness * c.rear_arm * c.rear_arm) / vx
    cdef double vy_change = step * (linear_ay(m, c, vx, steer) - vx * m.yaw_rate)
    cdef double yaw_change = step * (c.front_stiffness * c.front_arm * steer + balance * m.vy - yaw_damping * m.yaw_rate) / c.yaw_inertia
    # The matrix 1 - step / 2 times the Jacobian.
    cdef double vy_by_vy = 1 + 0.5 * step * (c.front_stiffness + c.rear_stiffness) / (c.mass * vx), vy_by_yaw = 0.5 * step * (vx - balance / c.mass)
    cdef double yaw_by_vy = -0.5 * step * balance / c.yaw_inertia, yaw_by_yaw = 1 + 0.5 * step * yaw_damping / c.yaw_inertia
    cdef double determinant = vy_by_vy * yaw_by_yaw - vy_by_yaw * yaw_by_vy
    m.vy = clip(m.vy + (yaw_by_yaw * vy_change - vy_by_yaw * yaw_change) / determinant, -LARGEST_SIDESLIP * vx, LARGEST_SIDESLIP * vx)
    m.yaw_rate += (vy_by_vy * yaw_change - yaw_by_vy * vy_change) / determinant
