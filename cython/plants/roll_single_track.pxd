# cython: cdivision=True
"""The `roll_single_track` FMU: the linear model at a speed that brakes and drive change.

The wheels have no states. Their speeds, slips and loads follow from the forces, so that the wheel controllers can be
connected.
"""
from libc.math cimport fabs, sqrt

from fmi.fault cimport Fault, error, fine
from interfaces.roll_single_track cimport Variables
from maths.angles cimport arctangent
from maths.lanes cimport Lanes, abs4, at_least, by_axle, front_sum, load, max4, min4, rear_sum, store, total
from maths.linear cimport solve
from maths.plane cimport Vector, direction, turned
from maths.scalar cimport beyond, clip, lag_weight
from plants.chassis cimport Chassis, wheel_loads
from plants.chosen_start cimport check_start, is_chosen
from plants.rig_curves cimport given
from plants.roll_model cimport Conditions, Lateral, Response, RollModel, build_roll_model, respond, tipping_moment
from plants.wheels cimport commanded_pressure

cdef extern from *:
    const double MOST_PARTS "1000.0"

cdef struct State:
    RollModel model
    Lateral motion
    Conditions conditions
    Response response
    double vx
    double ax
    double drive_torque
    double brake_weight
    double drive_weight
    int parts  # of a step, so that the explicit rule is stable
    Lanes brake_pressure
    Lanes fx


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = build_roll_model(&s.model, &v.vehicle, &v.tyre)
    if fault.fatal:
        return fault
    cdef double parts = 1 + fastest_rate(&s.model) * v.parameters.sample_time
    if parts > MOST_PARTS:
        return error("the tyres or the suspension are too stiff for the inertias at this sample_time",
                     v.parameters.sample_time)
    s.parts = <int>parts
    s.brake_weight = lag_weight(v.parameters.sample_time, v.vehicle.brake_lag)
    s.drive_weight = lag_weight(v.parameters.sample_time, v.vehicle.drive_lag)
    s.vx = v.parameters.initial_speed
    s.brake_pressure = wanted_pressure(v)
    s.drive_torque = wanted_torque(v, s)
    find_conditions(v, s)
    fault = check_start(s.vx, v.parameters.start_yaw_rate, v.parameters.start_sideslip)
    if not fault.fatal:
        fault = settle(v, s)
    if not fault.fatal and is_chosen(v.parameters.start_yaw_rate, v.parameters.start_sideslip):
        release(v, s)
    publish(v, s)
    return fault


cdef inline double fastest_rate(const RollModel* m) noexcept nogil:
    """A bound on the eigenvalues, which are largest at the creep speed."""
    cdef const Chassis* c = &m.chassis
    cdef double arm = c.roll.lever / c.vehicle.mass, reach = max(c.vehicle.cg_to_front_axle, c.vehicle.cg_to_rear_axle)
    cdef double mobility = 1 / c.vehicle.mass + arm * arm / c.roll.inertia + reach * reach / c.vehicle.yaw_inertia
    cdef double stiffness = m.plane.front_stiffness + m.plane.rear_stiffness
    return (2 * mobility * stiffness / c.creep_speed + c.roll.damping / c.roll.inertia
            + sqrt(c.roll.stiffness / c.roll.inertia))


cdef inline Fault settle(Variables* v, State* s) noexcept nogil:
    """The steady state. Its unknowns are vy, roll, and the yaw rate or, on a given circle, the steering angle."""
    cdef double radius = v.parameters.initial_radius, steer = s.conditions.front_steer
    cdef double* unknowns[3]
    cdef double matrix[9]
    cdef double wanted[3]
    cdef Lateral change
    cdef int k
    unknowns[0], unknowns[1], unknowns[2] = &s.motion.vy, &s.motion.roll, &s.motion.yaw_rate
    if radius != 0:
        s.motion.yaw_rate, s.conditions.front_steer, unknowns[2] = s.vx / radius, 0, &s.conditions.front_steer
    change = respond(&s.model, &s.motion, &s.conditions).change
    wanted[0], wanted[1], wanted[2] = -change.vy, -change.yaw_rate, -change.roll_rate
    for k in range(3):
        unknowns[k][0] = 1
        change = respond(&s.model, &s.motion, &s.conditions).change
        unknowns[k][0] = 0
        matrix[k] = change.vy + wanted[0]
        matrix[3 + k] = change.yaw_rate + wanted[1]
        matrix[6 + k] = change.roll_rate + wanted[2]
    if not solve(matrix, wanted, 3):
        return error("the vehicle has no steady state at initial_speed", s.vx)
    for k in range(3):
        unknowns[k][0] = wanted[k]
    if radius != 0:
        if fabs(s.conditions.front_steer) > v.vehicle.max_road_wheel_angle:
            return error("the vehicle cannot hold a steady circle at initial_speed with this initial_radius", radius)
        steer = s.conditions.front_steer - v.inputs.added_steer_angle
        v.outputs.trim_steering_wheel_angle = steer * v.vehicle.steering_ratio
    s.response = respond(&s.model, &s.motion, &s.conditions)
    return fine()


cdef inline void release(const Variables* v, State* s) noexcept nogil:
    """From the steady start into the chosen motion, with the roll at which the body then rests."""
    cdef Vector heading = direction(given(v.parameters.start_sideslip, arctangent(s.motion.vy / s.vx)))
    s.motion = Lateral(s.vx * heading.y, given(v.parameters.start_yaw_rate, s.motion.yaw_rate), 0, 0)
    s.conditions.speed = s.vx = s.vx * heading.x
    cdef double upright = respond(&s.model, &s.motion, &s.conditions).change.roll_rate
    s.motion.roll = 1
    s.motion.roll = upright / (upright - respond(&s.model, &s.motion, &s.conditions).change.roll_rate)
    s.response = respond(&s.model, &s.motion, &s.conditions)


cdef inline Lanes wanted_pressure(const Variables* v) noexcept nogil:
    return commanded_pressure(load(v.inputs.brake_command), load(v.inputs.brake_request), v.inputs.brake_pedal_pressure,
                              v.vehicle.max_brake_pressure)


cdef inline double wanted_torque(const Variables* v, const State* s) noexcept nogil:
    cdef double by_power = v.vehicle.max_drive_power * v.vehicle.wheel_radius / max(fabs(s.vx), 1e-6)
    cdef double limit = clip(v.inputs.drive_torque_limit, 0, min(v.vehicle.max_drive_torque, by_power))
    return clip(v.inputs.drive_torque_demand, -limit, limit)


cdef inline Lanes wheel_torques(const Variables* v, const State* s) noexcept nogil:
    return 0.5 * s.drive_torque * by_axle(v.vehicle.drive_front_share, 1 - v.vehicle.drive_front_share)


cdef inline void find_conditions(const Variables* v, State* s) noexcept nogil:
    """A wheel passes at most the peak force of its static load. The brakes stop the vehicle, but never reverse it."""
    cdef const Chassis* c = &s.model.chassis
    cdef double lock = v.vehicle.max_road_wheel_angle, per_radius = 1 / v.vehicle.wheel_radius
    cdef Lanes mu = at_least(load(v.inputs.road_mu), 1e-3), grip = mu * s.model.largest_fx
    cdef Lanes drive = max4(min4(wheel_torques(v, s) * per_radius, grip), -grip)
    cdef Lanes brakes = min4(s.brake_pressure * c.brake_gain * per_radius, grip + abs4(drive))
    cdef double stopping = v.vehicle.mass * s.vx / v.parameters.sample_time + total(drive) + v.inputs.disturbance_fx
    s.fx = drive - brakes * ((stopping - beyond(stopping, total(brakes))) / max(total(brakes), 1e-300))
    s.ax = (total(s.fx) + v.inputs.disturbance_fx) / v.vehicle.mass
    s.conditions = Conditions(
        s.vx, 0.5 * front_sum(mu), 0.5 * rear_sum(mu),
        clip(v.inputs.steering_wheel_angle / v.vehicle.steering_ratio + v.inputs.added_steer_angle, -lock, lock),
        clip(v.inputs.rear_steer_angle, -lock, lock),
        v.inputs.disturbance_fy, v.inputs.disturbance_mz - total(s.fx * c.wheel_y), v.inputs.disturbance_mx,
    )


cdef inline Lateral moved(const Lateral* x, const Lateral* change, double dt) noexcept nogil:
    return Lateral(x.vy + dt * change.vy, x.yaw_rate + dt * change.yaw_rate, x.roll + dt * change.roll,
                   x.roll_rate + dt * change.roll_rate)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    """The midpoint rule."""
    cdef double dt = v.parameters.sample_time / s.parts, vx
    cdef Vector on_road
    cdef Lateral middle
    s.brake_pressure += s.brake_weight * (wanted_pressure(v) - s.brake_pressure)
    s.drive_torque += s.drive_weight * (wanted_torque(v, s) - s.drive_torque)
    find_conditions(v, s)
    for _ in range(s.parts):
        s.conditions.speed = vx = s.vx + 0.5 * dt * s.ax
        s.response = respond(&s.model, &s.motion, &s.conditions)
        middle = moved(&s.motion, &s.response.change, 0.5 * dt)
        s.response = respond(&s.model, &middle, &s.conditions)
        s.motion = moved(&s.motion, &s.response.change, dt)
        s.vx += dt * s.ax
        on_road = turned(Vector(vx, middle.vy), direction(v.outputs.yaw + 0.5 * dt * middle.yaw_rate))
        v.outputs.x += dt * on_road.x
        v.outputs.y += dt * on_road.y
        v.outputs.yaw += dt * middle.yaw_rate
        v.outputs.distance += dt * sqrt(vx * vx + middle.vy * middle.vy)
    s.conditions.speed = s.vx
    s.response = respond(&s.model, &s.motion, &s.conditions)
    publish(v, s)


cdef inline void publish(Variables* v, const State* s) noexcept nogil:
    cdef const Chassis* c = &s.model.chassis
    cdef const Response* y = &s.response
    cdef Lanes slip = s.fx / s.model.slip_stiffness, forward = s.vx - s.motion.yaw_rate * c.wheel_y
    v.outputs.vx = s.vx
    v.outputs.vy = s.motion.vy
    v.outputs.speed = sqrt(s.vx * s.vx + s.motion.vy * s.motion.vy)
    v.outputs.yaw_rate = s.motion.yaw_rate
    v.outputs.sideslip = arctangent(s.motion.vy / max(fabs(s.vx), 0.25 * c.creep_speed))
    v.outputs.ax = s.ax
    v.outputs.ay = y.ay
    v.outputs.roll = s.motion.roll
    v.outputs.roll_rate = s.motion.roll_rate
    v.outputs.load_transfer_ratio = y.ratio
    v.outputs.road_wheel_angle = s.conditions.front_steer - s.model.give_per_force * y.front_force
    store(v.outputs.wheel_speed, (forward + slip * abs4(forward)) * (1 / v.vehicle.wheel_radius))
    store(v.outputs.slip, slip)
    store(v.outputs.fz,
          wheel_loads(c, -v.vehicle.cg_height * total(s.fx), y.ratio * tipping_moment(c) - c.roll.direct * y.ay, y.ay))
    store(v.outputs.brake_pressure, s.brake_pressure)
    store(v.outputs.drive_torque, wheel_torques(v, s))
