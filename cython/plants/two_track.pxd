# cython: cdivision=True
"""The `two_track` FMU: start-up and time stepping.

A step needs one tyre evaluation. The body follows the two-step Adams-Bashforth rule; the stiff parts
(tyre relaxation, tyre damping on the wheels, dry friction, steering, suspension) are implicit.
"""
from libc.math cimport fabs, sqrt

from fmi.fault cimport Fault, error, fine, warning
from interfaces.two_track cimport Inputs, Outputs, Variables
from maths.delay cimport start_delay
from maths.functions cimport atan4, sin4
from maths.lanes cimport FL, FR, Lanes, lane, lanes, left_positive, splat, store, total
from maths.plane cimport Vector, direction
from maths.scalar cimport PI, lag_weight
from maths.space cimport Arrow, angle_of, out_of
from plants.chassis cimport advance_tilt, slip_speed, static_loads
from plants.chosen_start cimport check_start, is_chosen
from plants.drive_request cimport DriveRequest
from plants.powertrain cimport build_powertrain, choose_drive, demand_for, set_drive, settle_drive
from plants.rig_curves cimport given
from plants.running_gear cimport apply_brakes, brake_commands, find_tyre_forces, roll_wheels, turn_steering
from plants.slope cimport bank_of, grade_of, heading_rate
from plants.trim cimport COASTING, Carrier, Goal, Release, tilting_body, trim, trim_drift
from plants.two_track_model cimport (
    Planar, State, assemble, commanded_angle, drive_request, front_angle, meet_road, place_loaded_wheels, place_wheels,
    present_loads, sum_forces
)
from tyres.relaxation cimport settled
from tyres.surface cimport lay_surface
from tyres.utilisation cimport grip_ellipse, utilisation

cdef extern from *:
    const double STANDSTILL "0.001"  # m/s


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    return start_plant(v, s, False)


cdef inline Fault start_plant(Variables* v, State* s, bint single_track) noexcept nogil:
    cdef Fault fault = assemble(s, &v.vehicle, &v.tyre, single_track)
    return fault if fault.fatal else start_assembled(v, s, tilting_body())


cdef inline Fault start_assembled(Variables* v, State* s, Carrier carrier) noexcept nogil:
    cdef double step_size = v.parameters.sample_time
    cdef DriveRequest request = drive_request(&v.inputs)
    cdef Fault fault = build_powertrain(&s.drive, &s.chassis, step_size)
    if not fault.fatal:
        fault = check_start(v.parameters.initial_speed, v.parameters.start_yaw_rate, v.parameters.start_sideslip)
    if fault.fatal:
        return fault
    choose_drive(&s.drive, &s.chassis, &request, v.parameters.initial_speed)
    lay_surface(&s.surface, &s.tyres, static_loads(&s.chassis), v.parameters.surface_peak_slip,
                v.parameters.surface_sliding_share)
    s.brake_weight = lag_weight(step_size, v.vehicle.brake_lag)
    if fabs(v.parameters.initial_speed) < STANDSTILL:
        start_standing(v, s, carrier)
    else:
        fault = start_moving(v, s, carrier)
    if not fault.fatal and is_chosen(v.parameters.start_yaw_rate, v.parameters.start_sideslip):
        fault = release(v, s, carrier)
    if not start_delay(&s.brake_line, v.vehicle.brake_dead_time, step_size, s.brake_pressure):
        return error("brake_dead_time spans more than 1000 steps of sample_time", v.vehicle.brake_dead_time)
    settle_drive(&s.drive, &s.chassis, s.wheel_speed)
    s.servo = s.steer - s.steering_give
    s.last_change = s.change
    s.road_velocity = ground_velocity(s, &v.inputs) if s.sloped else s.velocity
    publish(&v.outputs, s)
    return fault


cdef inline void start_standing(Variables* v, State* s, Carrier carrier) noexcept nogil:
    """One that slides or tips over on this slope starts at the point of doing so."""
    cdef Goal goal = Goal(0, 0, False, brake_commands(s, &v.inputs), 0, carrier, NULL)
    start_unloaded(v, s, 0)
    if s.sloped or carrier.unknowns:
        trim(s, &v.inputs, &goal)


cdef inline Fault start_moving(Variables* v, State* s, Carrier carrier) noexcept nogil:
    cdef double radius = v.parameters.initial_radius
    cdef Goal goal = Goal(v.parameters.initial_speed, 1 / radius if radius != 0 else 0, True, splat(0),
                          v.parameters.initial_sideslip, carrier, NULL)
    if goal.drift_angle != 0 and not goal.drift_angle * radius < 0:
        return error("initial_sideslip needs an initial_radius of the other sign", goal.drift_angle)
    if v.parameters.initial_coasting and radius != 0 and goal.drift_angle == 0:
        goal.on_circle = COASTING
    cdef bint held = trim_drift(s, &v.inputs, &goal) if goal.drift_angle != 0 else trim(s, &v.inputs, &goal)
    if goal.drift_angle != 0 and not held:
        return error("the vehicle has no steady powerslide on this circle at this initial_sideslip", goal.drift_angle)
    v.outputs.trim_drive_torque = demand_for(&s.drive, &s.chassis, s.wheel_speed) if held else 0
    v.outputs.trim_steering_wheel_angle = 0
    if radius != 0:
        if not held:
            return error("the vehicle cannot hold a steady circle at initial_speed with this initial_radius", radius)
        v.outputs.trim_steering_wheel_angle = ((s.steer - s.steering_give - v.inputs.added_steer_angle)
                                               * v.vehicle.steering_ratio)
        return fine()
    goal.on_circle = False
    goal.brake_pressure = brake_commands(s, &v.inputs)
    if trim(s, &v.inputs, &goal):
        return fine()
    start_unloaded(v, s, goal.speed)
    return warning("the inputs allow no steady state, "
                   "so the vehicle starts straight and rolling freely at initial_speed", goal.speed)


cdef inline Fault release(Variables* v, State* s, Carrier carrier) noexcept nogil:
    """From the steady start into the chosen motion. A body that this would tip starts at the point of tipping."""
    cdef Release motion = Release(given(v.parameters.start_sideslip, angle_of(s.velocity.x, s.velocity.y)),
                                  given(v.parameters.start_yaw_rate, s.velocity.yaw), s.steer - s.steering_give,
                                  s.transient.slip)
    cdef double speed = sqrt(s.velocity.x * s.velocity.x + s.velocity.y * s.velocity.y)
    cdef Goal goal = Goal(speed, 0, False, s.brake_pressure, 0, carrier, &motion)
    if not trim(s, &v.inputs, &goal) and s.velocity.yaw != motion.yaw_rate:
        return error("the body finds no rest on its wheels at initial_speed", speed)
    return fine()


cdef inline void start_unloaded(Variables* v, State* s, double speed) noexcept nogil:
    s.velocity = Planar(speed, 0, 0)
    s.roll = s.pitch = s.steering_give = s.tyre_ax = s.tyre_ay = 0
    s.brake_pressure = brake_commands(s, &v.inputs) if speed == 0 else splat(0)
    set_drive(&s.drive, 0)
    s.drive.clutch_torque = splat(0)
    s.steer = front_angle(s, commanded_angle(s, &v.inputs))
    meet_road(s, &v.inputs, Vector(1, 0))
    place_wheels(s, &v.inputs)
    s.wheel_speed = s.motion.vx * (1 / v.vehicle.wheel_radius)
    s.transient = settled(splat(0), splat(0))
    find_tyre_forces(s)
    sum_forces(s, &v.inputs)


cdef inline void step(Variables* v, State* s) noexcept nogil:
    """What the tyres wait for comes first, so that the processor can do the rest meanwhile."""
    cdef double dt = v.parameters.sample_time
    cdef double vx_before = s.velocity.x
    turn_steering(s, &v.inputs, dt)
    move_body(s, &v.inputs, dt)
    cdef Lanes fz = present_loads(s, &v.inputs), resistance = apply_brakes(s, &v.inputs)
    place_loaded_wheels(s, &v.inputs, fz)
    roll_wheels(s, &v.inputs, resistance, splat(s.velocity.x - vx_before), dt)
    if s.sloped or v.inputs.road_slope_x != 0 or v.inputs.road_slope_y != 0:
        travel_on_slope(s, &v.inputs, dt)
    else:
        travel(s, dt)
    find_tyre_forces(s)
    sum_forces(s, &v.inputs)
    publish(&v.outputs, s)


cdef inline void move_body(State* s, const Inputs* inputs, double dt) noexcept nogil:
    s.velocity.x += dt * (1.5 * s.change.x - 0.5 * s.last_change.x)
    s.velocity.y += dt * (1.5 * s.change.y - 0.5 * s.last_change.y)
    s.velocity.yaw += dt * (1.5 * s.change.yaw - 0.5 * s.last_change.yaw)
    s.last_change = s.change
    advance_tilt(&s.chassis.roll, &s.roll, &s.roll_rate, s.tyre_ay, inputs.disturbance_mx, dt)
    advance_tilt(&s.chassis.pitch, &s.pitch, &s.pitch_rate, -s.tyre_ax, inputs.disturbance_my, dt)


cdef inline void travel(State* s, double dt) noexcept nogil:
    cdef Planar before = s.road_velocity
    s.position.yaw += 0.5 * dt * (before.yaw + s.velocity.yaw)
    cdef Lanes heading = sin4(lanes(s.position.yaw, 0.5 * PI - fabs(s.position.yaw), 0, 0))
    cdef double sin_yaw = lane(heading, FL), cos_yaw = lane(heading, FR)
    s.road_velocity = Planar(s.velocity.x * cos_yaw - s.velocity.y * sin_yaw,
                             s.velocity.x * sin_yaw + s.velocity.y * cos_yaw, s.velocity.yaw)
    cdef double dx = 0.5 * dt * (before.x + s.road_velocity.x), dy = 0.5 * dt * (before.y + s.road_velocity.y)
    s.position.x += dx
    s.position.y += dy
    s.distance += sqrt(dx * dx + dy * dy)


cdef inline Planar ground_velocity(const State* s, const Inputs* inputs) noexcept nogil:
    """Seen from above."""
    cdef Arrow velocity = out_of(&s.road, Arrow(s.velocity.x, s.velocity.y, 0))
    return Planar(velocity.x, velocity.y, heading_rate(&s.road, -inputs.road_hollow * s.velocity.x, s.velocity.yaw))


cdef inline void travel_on_slope(State* s, const Inputs* inputs, double dt) noexcept nogil:
    cdef Planar before = s.road_velocity
    meet_road(s, inputs, direction(s.position.yaw + dt * before.yaw))
    s.road_velocity = ground_velocity(s, inputs)
    s.position.x += 0.5 * dt * (before.x + s.road_velocity.x)
    s.position.y += 0.5 * dt * (before.y + s.road_velocity.y)
    s.position.yaw += 0.5 * dt * (before.yaw + s.road_velocity.yaw)
    s.distance += dt * sqrt(s.velocity.x * s.velocity.x + s.velocity.y * s.velocity.y)


cdef inline double sideslip_of(const State* s, double speed) noexcept nogil:
    """Counted from the direction of the nose, so a spin passes 90 deg.

    It fades out before a stopped car rocks on its tyres.
    """
    cdef double angle = angle_of(s.velocity.x, s.velocity.y)
    cdef double moving = speed / (0.25 * s.chassis.creep_speed) - 1
    return angle * min(max(moving, 0.0), 1.0)


cdef inline void publish(Outputs* out, const State* s) noexcept nogil:
    cdef Lanes per_speed = splat(1) / slip_speed(&s.chassis, &s.motion)
    out.x = s.position.x
    out.y = s.position.y
    out.yaw = s.position.yaw
    out.distance = s.distance
    out.vx = s.velocity.x
    out.vy = s.velocity.y
    out.speed = sqrt(s.velocity.x * s.velocity.x + s.velocity.y * s.velocity.y)
    out.yaw_rate = s.velocity.yaw
    out.sideslip = sideslip_of(s, out.speed)
    out.ax = s.ax
    out.ay = s.ay
    out.roll = s.roll
    out.roll_rate = s.roll_rate
    out.pitch = s.pitch
    out.pitch_rate = s.pitch_rate
    out.load_transfer_ratio = -total(s.fz * left_positive()) / max(total(s.fz), 1e-9)
    out.road_wheel_angle = s.steer
    store(out.wheel_speed, s.wheel_speed)
    store(out.slip, (s.wheel_speed * s.chassis.vehicle.wheel_radius - s.motion.vx) * per_speed)
    store(out.slip_angle, atan4(s.motion.vy * per_speed))
    store(out.fx, s.force.fx)
    store(out.fy, s.force.fy)
    store(out.fz, s.fz)
    store(out.utilisation, utilisation(grip_ellipse(&s.tyres, &s.contact, &s.force), &s.force))
    store(out.brake_pressure, s.brake_pressure)
    store(out.drive_torque, s.drive.wheel_torque + s.drive.clutch_torque)
    out.drive_power = total(s.drive.wheel_torque * s.wheel_speed)
    out.engine_speed = s.drive.engine.speed
    out.gear = s.drive.engine.gear
    out.road_grade = grade_of(&s.road) if s.sloped else 0
    out.road_bank = bank_of(&s.road) if s.sloped else 0
