# cython: cdivision=True
"""The yardsticks of every stop: a vehicle on four locked wheels, and one whose tyres all brake at their peak."""
from libc.math cimport fabs, sqrt
from libc.string cimport memset

import numpy as np

from fmi.fault cimport Fault
from interfaces.tyre_group cimport Coefficients, Tyre
from interfaces.vehicle_group cimport Vehicle
from maths.lanes cimport Lanes, abs4, lane, load, max4, splat, total
from maths.scalar cimport GRAVITY
from plants.chassis cimport AIR_DENSITY, Chassis, build_chassis, drag_per_velocity, static_loads, wheel_loads_at
from tyres.magic_formula cimport Contact, forces, press
from tyres.mounting cimport Tyres, mount_on_vehicle
from tyres.surface cimport Surface, forces_on, lay_surface, soften

cdef enum:
    SPEED_STEPS = 12
    LOAD_ROUNDS = 4  # the loads and the forces depend on each other only weakly
    TRANSFER_ROUNDS = 20
    MOST_SPEEDS = 16


cdef inline Lanes sliding_forces(const Chassis* c, const Tyres* tyres, const Surface* surface, double mu,
                                 double speed) noexcept:
    cdef Lanes force = splat(0), fz
    cdef Contact contact
    for _ in range(LOAD_ROUNDS):
        fz = wheel_loads_at(c, speed, c.vehicle.cg_height * total(force), 0, 0)
        press(&contact, tyres, fz, c.static_camber, splat(mu), splat(speed), splat(1))
        soften(&contact, surface)
        force = -forces_on(surface, tyres, &contact, splat(-1), splat(0)).fx
    return force


def slide(const double[::1] vehicle, const double[::1] tyre, double mu, double speed, double grade,
          double surface_peak_slip=0, double surface_sliding_share=1):
    """The distance and the time to rest, and the brake pressure that holds all wheels locked. `grade` counts uphill.

    The first two are infinite on a slope that is too steep for a stop.
    """
    cdef Chassis c
    cdef Tyres tyres
    cdef Surface surface
    memset(&surface, 0, sizeof(Surface))
    cdef Lanes force
    cdef double distance = 0, time = 0, pressure = 0, step = speed / SPEED_STEPS, v, deceleration
    cdef int k, wheel
    if (<size_t>vehicle.shape[0] * sizeof(double) != sizeof(Vehicle)
            or <size_t>tyre.shape[0] * sizeof(double) != sizeof(Tyre)):
        raise ValueError("the arguments do not fit the vehicle's kernel")
    cdef Fault fault = build_chassis(&c, <const Vehicle*>&vehicle[0])
    if not fault.fatal:
        fault = mount_on_vehicle(&tyres, <const Tyre*>&tyre[0], &c.vehicle)
    if fault.fatal:
        raise ValueError(f"{fault.message.decode()} (it is {fault.value:g})")
    lay_surface(&surface, &tyres, static_loads(&c), surface_peak_slip, surface_sliding_share)
    for k in range(SPEED_STEPS):
        v = (k + 0.5) * step
        force = sliding_forces(&c, &tyres, &surface, mu, v)
        for wheel in range(4):
            pressure = max(pressure, lane(force / c.brake_gain, wheel) * c.vehicle.wheel_radius)
        deceleration = ((total(force) / c.vehicle.mass + GRAVITY * grade) / sqrt(1 + grade * grade)
                        + drag_per_velocity(&c, v) * v / c.vehicle.mass)
        if deceleration <= 0:
            return float("inf"), float("inf"), pressure
        distance += v * step / deceleration
        time += step / deceleration
    return distance, time, pressure


def peak_frictions(const double[::1] coefficients, const double[::1] loads, const double[::1] slips):
    """At each load, the mounted tyre's largest force per load among these slips, which come in fours."""
    cdef Tyres tyres
    cdef Tyre tyre
    cdef Vehicle vehicle
    cdef Contact contact
    cdef Lanes largest
    cdef Py_ssize_t row, k
    if <size_t>coefficients.shape[0] * sizeof(double) != sizeof(Coefficients) or slips.shape[0] % 4:
        raise ValueError("the arguments do not fit the tyre kernel")
    tyre.front = tyre.rear = (<const Coefficients*>&coefficients[0])[0]
    tyre.rear.FITTYP = 0
    memset(&vehicle, 0, sizeof(Vehicle))
    vehicle.cornering_scale_front = vehicle.cornering_scale_rear = 1
    vehicle.grip_scale_front = vehicle.grip_scale_rear = 1
    cdef Fault fault = mount_on_vehicle(&tyres, &tyre, &vehicle)
    if fault.fatal:
        raise ValueError(f"{fault.message.decode()} (it is {fault.value:g})")
    peaks = []
    for row in range(loads.shape[0]):
        press(&contact, &tyres, splat(loads[row]), splat(0), splat(1), splat(tyre.front.LONGVL), splat(1))
        largest = splat(0)
        for k in range(0, slips.shape[0], 4):
            largest = max4(largest, abs4(forces(&tyres, &contact, load(&slips[k]), splat(0)).fx))
        peaks.append(max(lane(largest, 0), lane(largest, 1), lane(largest, 2), lane(largest, 3)) / loads[row])
    return np.array(peaks)


cdef inline double friction_at(const double[::1] loads, const double* peaks, double fz) noexcept:
    cdef Py_ssize_t k = 1
    while k < loads.shape[0] - 1 and loads[k] <= fz:
        k += 1
    fz = min(max(fz, loads[0]), loads[loads.shape[0] - 1])
    return peaks[k - 1] + (peaks[k] - peaks[k - 1]) * (fz - loads[k - 1]) / (loads[k] - loads[k - 1])


def best_braking(const double[::1] vehicle, const double[::1] loads, const double[:, ::1] peaks,
                 const double[::1] speeds):
    """The forces of the front and the rear axle by speed, from each axle's `peaks` of friction at these `loads`.

    Each tyre has the friction of the mean wheel load, or of its own if that gives more in all, so that no vehicle does
    better.
    """
    if (<size_t>vehicle.shape[0] * sizeof(double) != sizeof(Vehicle) or speeds.shape[0] > MOST_SPEEDS
            or peaks.shape[0] != 2 or not 1 < loads.shape[0] == peaks.shape[1]):
        raise ValueError("the arguments do not fit the vehicle's kernel")
    cdef const Vehicle* car = <const Vehicle*>&vehicle[0]
    cdef double wheelbase = car.cg_to_front_axle + car.cg_to_rear_axle, per_length = car.mass * GRAVITY / wheelbase
    cdef double level_front, level_rear, pressure, transfer, front, rear, mean
    cdef double force[2][MOST_SPEEDS]
    cdef bint own, settled
    cdef Py_ssize_t k
    best = np.zeros((2, speeds.shape[0]))
    cdef double[:, ::1] kept = best
    for own in (False, True):
        memset(force, 0, sizeof(force))
        for _ in range(TRANSFER_ROUNDS):
            settled = True
            for k in range(speeds.shape[0]):
                pressure = 0.5 * AIR_DENSITY * speeds[k] * speeds[k]
                level_front = max(per_length * car.cg_to_rear_axle - car.lift_area_front * pressure, 0.0)
                level_rear = max(per_length * car.cg_to_front_axle - car.lift_area_rear * pressure, 0.0)
                transfer = min((force[0][k] + force[1][k]) * car.cg_height / wheelbase, level_rear)
                front, rear, mean = level_front + transfer, level_rear - transfer, (level_front + level_rear) / 4
                force[0][k] = front * friction_at(loads, &peaks[0, 0], front / 2 if own else mean)
                force[1][k] = rear * friction_at(loads, &peaks[1, 0], rear / 2 if own else mean)
                mean = (force[0][k] + force[1][k]) * car.cg_height / wheelbase
                settled &= fabs(transfer - mean) <= 1e-8 + 1e-4 * mean
            if settled:
                break
        for k in range(speeds.shape[0]):
            if force[0][k] + force[1][k] > kept[0, k] + kept[1, k]:
                kept[0, k], kept[1, k] = force[0][k], force[1][k]
    return best
