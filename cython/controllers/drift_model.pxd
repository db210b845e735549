# cython: cdivision=True
"""What the drift assistant works out from the vehicle's data: its table of equilibria, and its gains.

All of it is for the single-track model in a left turn. An `angle` is the sideslip's magnitude.
"""
from libc.math cimport fabs
from libc.string cimport memset

from fmi.fault cimport Fault, error, fine
from maths.lanes cimport store
from maths.linear cimport solve
from maths.scalar cimport clip
from plants.drifts cimport ANGLE_STEP, put_in_drift
from plants.rates cimport Controls, Motion, find_rates
from plants.two_track_model cimport State as Plant

cdef enum:
    ANGLES = 11
    FRICTIONS = 7

cdef enum:  # the linear model's states, then its inputs
    SIDESLIP, YAW_RATE, SPEED, FRONT_SPEED, REAR_SPEED, STEER, FRONT_TORQUE, REAR_TORQUE, VARIABLES
    ORDER = 5

cdef extern from *:
    const double FRICTION_STEP "0.18"
    const double NUDGE "1e-6"

cdef struct Cell:
    double acceleration  # normal to the path
    double torque

cdef struct Table:
    int rows
    Cell cells[FRICTIONS][ANGLES]

cdef struct Actuator:
    double steer
    double shift  # torque moved from the front axle to the rear
    double lag

cdef struct Linear:
    double slopes[ORDER][VARIABLES]  # the matrices A and B, side by side

cdef struct Complex:
    double re
    double im

cdef struct Gains:
    double p  # on the sideslip's error
    double d  # on its rate


cdef inline Fault tabulate_drifts(Table* table, Plant* plant, double radius) noexcept nogil:
    """Eberhart's figure 5.8.

    Where the vehicle has no equilibrium, the torque is continued in proportion to the angle.
    """
    cdef Cell* row
    cdef int k, column, first
    table.rows = 0
    for k in range(FRICTIONS):
        row, first = table.cells[table.rows], -1
        for column in range(ANGLES):
            if put_in_drift(plant, (column + 1) * ANGLE_STEP, (k + 1) * FRICTION_STEP, radius):
                row[column] = Cell(plant.velocity.yaw * plant.velocity.yaw * radius, plant.drive.torque)
                first = column if first < 0 else first
            elif first >= 0:
                row[column] = Cell(row[column - 1].acceleration, row[column - 1].torque * (column + 1) / column)
        for column in range(first):
            row[column] = Cell(row[first].acceleration, row[first].torque * (column + 1) / (first + 1))
        table.rows += first >= 0
    if table.rows < 2:
        return error("the vehicle has no powerslide with this torque split", plant.drive.split)
    return fine()


cdef inline double column_torque(const Table* table, int column, double acceleration) noexcept nogil:
    cdef int row = 0
    while row + 2 < table.rows and table.cells[row + 1][column].acceleration < acceleration:
        row += 1
    cdef Cell low = table.cells[row][column], high = table.cells[row + 1][column]
    cdef double span = high.acceleration - low.acceleration
    return max(low.torque + (high.torque - low.torque) * (acceleration - low.acceleration) / span, 0.0)


cdef inline double table_torque(const Table* table, double angle, double acceleration) noexcept nogil:
    """Eq. 5.9."""
    cdef double place = clip(angle / ANGLE_STEP - 1, 0, ANGLES - 1)
    cdef int column = min(<int>place, ANGLES - 2)
    cdef double low = column_torque(table, column, acceleration)
    return low + (place - column) * (column_torque(table, column + 1, acceleration) - low)


cdef inline double table_angle(const Table* table, double torque, double acceleration) noexcept nogil:
    """Eq. 5.12."""
    cdef double low = 0, high
    cdef int column
    for column in range(ANGLES):
        high = column_torque(table, column, acceleration)
        if high > max(torque, low):
            return ANGLE_STEP * (column + max(torque - low, 0.0) / (high - low))
        low = high
    return ANGLE_STEP * ANGLES


cdef inline void nudged_rates(Plant* plant, Motion motion, Controls controls, int variable, double amount,
                              double* result) noexcept nogil:
    """The rates of the states, with one of the variables moved."""
    cdef Motion rate
    cdef double rear = controls.drive_torque * controls.torque_split + amount * (variable == REAR_TORQUE)
    cdef int wheel
    motion.sideslip += amount * (variable == SIDESLIP)
    motion.yaw_rate += amount * (variable == YAW_RATE)
    motion.speed += amount * (variable == SPEED)
    for wheel in range(4):
        motion.wheel_speed[wheel] += amount * (variable == FRONT_SPEED + wheel // 2)
    controls.steer += amount * (variable == STEER)
    controls.drive_torque += amount * (variable >= FRONT_TORQUE)
    controls.torque_split = rear / controls.drive_torque
    find_rates(plant, &motion, &controls, &rate)
    result[<int>SIDESLIP], result[<int>YAW_RATE], result[<int>SPEED] = rate.sideslip, rate.yaw_rate, rate.speed
    result[<int>FRONT_SPEED] = 0.5 * (rate.wheel_speed[0] + rate.wheel_speed[1])
    result[<int>REAR_SPEED] = 0.5 * (rate.wheel_speed[2] + rate.wheel_speed[3])


cdef inline void linearise(Linear* model, Plant* plant, double angle, double mu, double radius) noexcept nogil:
    """About the drift that the plant is in."""
    cdef Motion motion
    cdef Controls controls = Controls(plant.steer, plant.drive.torque, plant.drive.split, mu, 0, 0, 0)
    cdef double above[ORDER]
    cdef double below[ORDER]
    cdef int variable, row
    memset(&motion, 0, sizeof(motion))
    motion.sideslip, motion.yaw_rate, motion.speed = -angle, plant.velocity.yaw, plant.velocity.yaw * radius
    store(motion.wheel_speed, plant.wheel_speed)
    for variable in range(<int>VARIABLES):
        nudged_rates(plant, motion, controls, variable, NUDGE, above)
        nudged_rates(plant, motion, controls, variable, -NUDGE, below)
        for row in range(<int>ORDER):
            model.slopes[row][variable] = (above[row] - below[row]) / (2 * NUDGE)


cdef inline double rear_spin_time(const Linear* model) noexcept nogil:
    """The time constant with which the rear axle's slip follows its torque."""
    return 1 / fabs(model.slopes[<int>REAR_SPEED][<int>REAR_SPEED])


cdef inline Complex inverse_response(const Linear* model, Actuator actuator, Complex s) noexcept nogil:
    """One over the transfer function from the actuator's command to the sideslip, at s."""
    cdef double matrix[2 * ORDER][2 * ORDER]
    cdef double x[2 * ORDER]
    cdef const double* slopes
    cdef int row, column
    for row in range(<int>ORDER):
        slopes = model.slopes[row]
        for column in range(<int>ORDER):
            matrix[row][column] = matrix[row + ORDER][column + ORDER] = s.re * (row == column) - slopes[column]
            matrix[row + ORDER][column] = s.im * (row == column)
            matrix[row][column + ORDER] = -s.im * (row == column)
        x[row] = (actuator.steer * slopes[<int>STEER]
                  + actuator.shift * (slopes[<int>REAR_TORQUE] - slopes[<int>FRONT_TORQUE]))
        x[row + ORDER] = 0
    solve(&matrix[0][0], x, 2 * ORDER)
    cdef Complex plain = Complex(x[<int>SIDESLIP], x[SIDESLIP + ORDER])
    cdef Complex lag = Complex(1 + actuator.lag * s.re, actuator.lag * s.im)
    cdef double squared = plain.re * plain.re + plain.im * plain.im
    return Complex((lag.re * plain.re + lag.im * plain.im) / squared, (lag.im * plain.re - lag.re * plain.im) / squared)


cdef inline Gains place_poles(const Linear* model, Actuator actuator, Complex pole) noexcept nogil:
    """The gains that give the closed loop this pole and its conjugate: p + d s = 1 / G(s)."""
    cdef Complex needed = inverse_response(model, actuator, pole)
    return Gains(needed.re - needed.im * pole.re / pole.im, needed.im / pole.im)


cdef inline double growth_rate(const Linear* model, double above) noexcept nogil:
    """The unstable eigenvalue, by inverse iteration from a rate `above` it."""
    cdef double matrix[ORDER][ORDER]
    cdef double x[ORDER]
    cdef double size = 1
    cdef int row, column
    for row in range(<int>ORDER):
        x[row] = row == SIDESLIP
    for _ in range(80):
        for row in range(<int>ORDER):
            x[row] /= size
            for column in range(<int>ORDER):
                matrix[row][column] = above * (row == column) - model.slopes[row][column]
        solve(&matrix[0][0], x, ORDER)
        size = x[<int>SIDESLIP]
    return above - 1 / size
