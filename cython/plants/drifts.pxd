# cython: cdivision=True
"""Finding the single-track model's powerslides in a left turn. An `angle` is the sideslip's magnitude."""
from libc.string cimport memset

from fmi.fault cimport Fault
from interfaces.two_track cimport Inputs
from interfaces.tyre_group cimport Tyre
from interfaces.vehicle_group cimport Vehicle
from maths.lanes cimport FL, lane, splat, store
from maths.scalar cimport GRAVITY
from plants.trim cimport Goal, tilting_body, trim_drift
from plants.two_track_model cimport State as Plant, assemble
from tyres.relaxation cimport saturation
from tyres.utilisation cimport grip_ellipse, utilisation


cdef extern from *:
    # Gains are designed in this drift, and serve for all others.
    const double DESIGN_ANGLE "0.6108652381980153"
    const double DESIGN_FRICTION "0.4"
    const double ACKERMANN_DRIFT "0.4363323129985824"
    const double SPLIT_STEP "0.02"
    const double HIGHEST_SPLIT "0.97"
    const double ANGLE_STEP "0.08726646259971647"
    # The driver can steer while the front tyres use less than this part of their grip, and are short of this
    # saturation.
    const double FRONT_UTILISATION "0.95"
    const double FRONT_SATURATION "3.0"


cdef inline Fault build_plant(Plant* plant, const Vehicle* car, const Tyre* tyre, double split) noexcept nogil:
    memset(plant, 0, sizeof(Plant))
    plant.drive.split = split
    return assemble(plant, car, tyre, True)


cdef inline bint put_in_drift(Plant* plant, double angle, double mu, double radius) noexcept nogil:
    cdef Inputs inputs
    cdef Goal goal = Goal(0, 1 / radius, True, splat(0), -angle, tilting_body(), NULL)
    memset(&inputs, 0, sizeof(inputs))
    store(inputs.road_mu, splat(mu))
    return trim_drift(plant, &inputs, &goal)


cdef inline double nearest_drift(Plant* plant, double angle, double mu, double radius) noexcept nogil:
    """Put the plant into the drift at `angle`, or at the next smaller one that it has. Returns that angle, or 0."""
    while angle > 0.5 * ANGLE_STEP:
        if put_in_drift(plant, angle, mu, radius):
            return angle
        angle -= ANGLE_STEP
    return 0


cdef inline double ackermann_angle(const Vehicle* vehicle, const Tyre* tyre, double split,
                                   double radius) noexcept nogil:
    """The front slip angle that Ackermann geometry adds in a drift, per square of the steering angle.

    Countersteer sets the wheels against each other, so that one saturates and the other has too little slip angle.
    """
    cdef Plant plant
    cdef Vehicle car = vehicle[0]
    cdef double angle = ACKERMANN_DRIFT
    cdef double steer[2]
    cdef int parallel
    car.differential_lock_rear = car.mass * GRAVITY * car.wheel_radius if car.motors_rear != 2 else 0
    for parallel in range(2):
        memset(&plant, 0, sizeof(Plant))
        car.ackermann, plant.drive.split = 0 if parallel else vehicle.ackermann, split
        assemble(&plant, &car, tyre, False)
        if not parallel:
            angle = nearest_drift(&plant, angle, DESIGN_FRICTION, radius)
        if angle < 2.5 * ANGLE_STEP or (parallel and not put_in_drift(&plant, angle, DESIGN_FRICTION, radius)):
            return 0
        steer[parallel] = plant.steer - plant.steering_give
    return (steer[0] - steer[1]) / (steer[0] * steer[0])


cdef inline bint can_steer(const Plant* plant) noexcept nogil:
    cdef double used = lane(utilisation(grip_ellipse(&plant.tyres, &plant.contact, &plant.force), &plant.force), FL)
    return (used < FRONT_UTILISATION
            and lane(saturation(&plant.contact, plant.transient.slip, plant.transient.angle), FL) < FRONT_SATURATION)


cdef inline double steerable_drift(Plant* plant, double radius) noexcept nogil:
    """The design drift, with the plant's torque split raised until the front tyres have grip to spare."""
    cdef double angle = nearest_drift(plant, DESIGN_ANGLE, DESIGN_FRICTION, radius)
    while plant.drive.split + SPLIT_STEP < HIGHEST_SPLIT and not (angle > 0 and can_steer(plant)):
        plant.drive.split += SPLIT_STEP
        angle = nearest_drift(plant, DESIGN_ANGLE, DESIGN_FRICTION, radius)
    return angle
