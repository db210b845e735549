# cython: cdivision=True
"""The state-space matrices of the linear roll model under the rollover controller, read off the kernels."""
from libc.string cimport memset

import numpy as np

from controllers.roll_steering cimport (
    STEERING_STATES, WHEEL_LOADS, Gains, Measured, Steering, emergency_gain_at, intended_steer, ratio_from_motion,
    roll_acceleration_of, roll_command, scheduled, steering_change, yaw_command
)
from fmi.fault cimport Fault
from interfaces.rollover cimport Parameters
from interfaces.tyre_group cimport Tyre
from interfaces.vehicle_group cimport Vehicle
from maths.scalar cimport GRAVITY
from plants.roll_model cimport (
    Conditions, Lateral, Response, RollModel, body_height, build_roll_model, respond, set_body_height
)

STATES = ("vy", "yaw_rate", "roll", "roll_rate", "filtered_roll_rate", "reference", "error", "faded_error",
          "actuator_lag", "added_angle", "added_rate")
INPUTS = ("steer", "emergency_steer", "actuator_offset", "disturbance_fy", "disturbance_mz", "disturbance_mx")
OUTPUTS = ("yaw_rate", "roll_rate", "load_transfer_ratio", "estimated_ratio", "command", "added_steer_angle",
           "roll", "ay")

cdef enum:
    SIZE = 4 + STEERING_STATES

cdef struct Column:  # STATES, then INPUTS
    Lateral motion
    Steering steering
    double steer
    double emergency_steer
    double actuator_offset
    double side_force
    double yaw_moment
    double roll_moment

cdef struct Row:  # the change of STATES, then OUTPUTS
    Lateral motion
    Steering steering
    double yaw_rate
    double roll_rate
    double ratio
    double estimated_ratio
    double command
    double added
    double roll
    double ay


cdef inline Row evaluate(const RollModel* m, const Parameters* p, const Gains* k, double speed, double mu,
                         const Column* x) noexcept nogil:
    cdef const Steering* z = &x.steering
    cdef Conditions u = Conditions(speed, mu, mu, x.steer + z.angle, 0, x.side_force, x.yaw_moment, x.roll_moment)
    cdef Response y = respond(m, &x.motion, &u)
    cdef Measured measured = Measured(intended_steer(p, x.steer, x.emergency_steer), x.motion.yaw_rate,
                                      x.motion.roll_rate)
    # Filled field by field:
    # for a constructor with structs in it, Cython writes conversions to Python that nothing calls.
    cdef Row row
    row.command = roll_command(p, k, z, x.motion.roll_rate) + yaw_command(k, z)
    row.motion = y.change
    row.steering = steering_change(p, k, z, &measured, row.command + x.emergency_steer + x.actuator_offset)
    row.yaw_rate, row.roll, row.roll_rate = x.motion.yaw_rate, x.motion.roll, x.motion.roll_rate
    row.ay, row.added = y.ay, z.angle
    row.ratio = row.estimated_ratio = y.ratio
    if p.ratio_source != <int>WHEEL_LOADS:
        row.estimated_ratio = ratio_from_motion(p, &m.chassis, y.ay,
                                                roll_acceleration_of(p, z, x.motion.roll_rate), 1, x.motion.roll)
    return row


def matrices(const double[:, ::1] vehicles, const double[::1] tyre, const double[:, ::1] parameters,
             const double[:, ::1] points):
    """[[A, B], [C, D]] for each row of the vehicle's values, the controller's parameters and (speed, height, friction).

    A vehicle that cannot stand upright is a ValueError.
    """
    cdef Py_ssize_t count = points.shape[0], case, row, column
    if (<size_t>vehicles.shape[1] * sizeof(double) != sizeof(Vehicle)
            or <size_t>tyre.shape[0] * sizeof(double) != sizeof(Tyre)
            or <size_t>parameters.shape[1] * sizeof(double) != sizeof(Parameters)
            or points.shape[1] != 3 or vehicles.shape[0] != count or parameters.shape[0] != count):
        raise ValueError("the arguments do not fit the roll model's kernel")
    result = np.empty((count, SIZE + len(OUTPUTS), SIZE + len(INPUTS)))
    cdef double[:, :, ::1] out = result
    cdef const Parameters* p
    cdef RollModel model
    cdef Fault fault
    cdef Gains gains
    cdef Column x
    cdef Row y
    for case in range(count):
        p = <const Parameters*>&parameters[case, 0]
        fault = build_roll_model(&model, <const Vehicle*>&vehicles[case, 0], <const Tyre*>&tyre[0])
        if fault.fatal:
            raise ValueError(f"{fault.message.decode()} (it is {fault.value:g})")
        if p.full_speed <= p.start_speed:
            raise ValueError(f"full_speed must be above start_speed (it is {p.full_speed:g})")
        set_body_height(&model.chassis, points[case, 1])
        if model.chassis.roll.stiffness <= model.chassis.roll.lever * GRAVITY:
            height = body_height(&model.chassis)
            raise ValueError(f"roll_stiffness is too low to hold the body upright at a height of {height:g} m")
        gains = scheduled(p, &model, points[case, 0])
        gains.largest_yaw_rate = 1e300
        for column in range(out.shape[2]):
            memset(&x, 0, sizeof(Column))
            (<double*>&x)[column] = 1
            y = evaluate(&model, p, &gains, points[case, 0], points[case, 2], &x)
            for row in range(out.shape[1]):
                out[case, row, column] = (<double*>&y)[row]
    return result


def emergency_gains(const double[:, ::1] parameters, const double[:, ::1] points):
    """The k_R in use for each row of the controller's parameters and (speed, height)."""
    cdef Py_ssize_t case
    if (<size_t>parameters.shape[1] * sizeof(double) != sizeof(Parameters) or points.shape[1] != 2
            or points.shape[0] != parameters.shape[0]):
        raise ValueError("the arguments do not fit the rollover controller's kernel")
    return np.array([emergency_gain_at(<const Parameters*>&parameters[case, 0], points[case, 0], points[case, 1])
                     for case in range(points.shape[0])])
