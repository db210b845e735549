# cython: cdivision=True
"""The `sideslip_estimator` FMU (Eberhart 5.2.1), for a vehicle that goes forwards."""
from libc.math cimport fabs

from estimators.known_vehicle cimport KnownVehicle, learn_vehicle
from fmi.fault cimport Fault
from interfaces.sideslip_estimator cimport Variables
from maths.angles cimport arctangent
from maths.lanes cimport FL, lane
from maths.plane cimport Vector, cross, direction, dot
from maths.scalar cimport clip, lag_weight
from plants.axles cimport Axles, load_axles
from plants.drifts cimport ackermann_angle, build_plant, steerable_drift
from plants.two_track_model cimport State as Plant

cdef extern from *:
    const double TYPICAL_RADIUS "17.0"  # in wheelbases, of the drift in which the front tyres' saturation is worked out
    const double FULL_DRIFT "0.17"      # rad: from here on the front tyres are as saturated as in that drift
    const double SPEED_CORRECTION "2.0"  # 1/s
    # The wheels correct the speed by at most this, in m/s2, so that a spinning or locked axle cannot drag it along.
    const double LARGEST_SPEED_CORRECTION "0.3"

cdef struct State:
    double compliance  # front slip angle per lateral acceleration, in the linear range
    double saturation  # the slip angle in a drift over that
    double ackermann   # the slip angle that this geometry adds in a drift, per square of the countersteer
    double slowest
    double offset      # of the integrand
    bint requested


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef KnownVehicle known
    cdef Plant plant
    cdef Axles axles
    cdef Fault fault = learn_vehicle(&known, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    load_axles(&axles, &known.chassis, &known.tyres)
    s.compliance = v.vehicle.mass * known.chassis.front_share / axles.front_stiffness
    s.slowest, s.saturation = known.chassis.creep_speed, 1
    build_plant(&plant, &v.vehicle, &v.tyre, 1 - v.vehicle.drive_front_share)
    if v.vehicle.drive_front_share < 1 and steerable_drift(&plant, TYPICAL_RADIUS * known.chassis.wheelbase) > 0:
        s.saturation = ((-arctangent(lane(plant.transient.angle, FL)) - plant.steering_give)
                        * lane(plant.motion.cos_steer, FL) / (s.compliance * plant.ay))
        if v.parameters.four_wheels and v.vehicle.ackermann > 0:
            s.ackermann = ackermann_angle(&v.vehicle, &v.tyre, plant.drive.split,
                                          TYPICAL_RADIUS * known.chassis.wheelbase)
    v.outputs.sideslip_estimate = v.outputs.sideslip_rate_estimate = 0
    for _ in range(3):  # the slip angle depends on the estimate
        v.outputs.speed_estimate = read_front_axle(v, s)
        v.outputs.sideslip_estimate = v.outputs.geometric_sideslip
    return fault


cdef inline double read_front_axle(Variables* v, const State* s) noexcept nogil:
    """Eq. 5.3, with the steering angle less the slip angle.

    Sets the geometric sideslip, and returns the speed that goes with it.
    """
    cdef double lock = v.vehicle.max_road_wheel_angle
    cdef double steer = clip(v.inputs.steering_wheel_angle / v.vehicle.steering_ratio + v.inputs.added_steer_angle,
                             -lock, lock)
    cdef double saturation = 1 + (s.saturation - 1) * min(fabs(v.outputs.sideslip_estimate) / FULL_DRIFT, 1.0)
    cdef double slip_angle = (v.parameters.slip_angle_share * saturation * s.compliance
                              * (v.inputs.ay + v.parameters.ay_offset) / direction(steer).x)
    if steer * v.inputs.yaw_rate < 0:
        slip_angle -= v.parameters.slip_angle_share * s.ackermann * steer * fabs(steer)
    cdef Vector travel = direction(clip(steer - slip_angle, -1.4, 1.4))
    cdef double vx = 0.5 * (v.inputs.wheel_speed[0] + v.inputs.wheel_speed[1]) * v.vehicle.wheel_radius * travel.x
    cdef double turning = v.vehicle.cg_to_front_axle * v.inputs.yaw_rate / max(vx, s.slowest)
    v.outputs.geometric_sideslip = arctangent(travel.y / travel.x - turning)
    return vx / direction(v.outputs.geometric_sideslip).x


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double dt = v.parameters.sample_time, rolling = read_front_axle(v, s)
    cdef Vector travel = direction(v.outputs.sideslip_estimate)
    cdef Vector acceleration = Vector(v.inputs.ax + v.parameters.ax_offset, v.inputs.ay + v.parameters.ay_offset)
    cdef double correction = v.parameters.correction_rate * (v.outputs.geometric_sideslip - v.outputs.sideslip_estimate)
    cdef double speed_correction = clip(SPEED_CORRECTION * (rolling - v.outputs.speed_estimate),
                                        -LARGEST_SPEED_CORRECTION, LARGEST_SPEED_CORRECTION)
    v.outputs.speed_estimate += dt * (dot(travel, acceleration) + speed_correction)
    if v.outputs.speed_estimate < s.slowest:  # eq. 5.4 divides by the speed, and the tyres hardly slip here
        v.outputs.speed_estimate = min(rolling, s.slowest)
        v.outputs.sideslip_estimate, v.outputs.sideslip_rate_estimate = v.outputs.geometric_sideslip, 0
        return
    s.requested |= v.inputs.sideslip_request != 0
    if v.parameters.from_request and not s.requested:
        v.outputs.speed_estimate, v.outputs.sideslip_estimate = rolling, v.outputs.geometric_sideslip
        return
    if fabs(v.outputs.geometric_sideslip - v.outputs.sideslip_estimate) > v.parameters.largest_disagreement:
        v.outputs.sideslip_fault = 1
    if v.parameters.offset_time > 0:
        s.offset -= dt * correction / v.parameters.offset_time
    cdef double rate = cross(travel, acceleration) / v.outputs.speed_estimate - v.inputs.yaw_rate - s.offset
    cdef double weight = lag_weight(dt, v.parameters.rate_filter_time)
    v.outputs.sideslip_rate_estimate = weight * rate + (1 - weight) * v.outputs.sideslip_rate_estimate
    v.outputs.sideslip_estimate += dt * (rate + correction)
