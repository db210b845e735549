# cython: cdivision=True
"""Weber's ABS for one wheel (3.3.1 and 8.4.1): the slip is held at the tyre's peak. It needs exact signals."""
from controllers.braked_wheel cimport BrakedWheel, force_at_slip
from controllers.slip_control cimport SlipLoop, slip_force
from estimators.known_vehicle cimport KnownVehicle
from interfaces.abs cimport Variables
from maths.lanes cimport FL, lane, splat
from tyres.magic_formula cimport speed_factor

cdef extern from *:
    const double SMALLEST_TARGET "0.002"
    # Control ends when the driver's pressure has kept the slip under this part of the target.
    const double UNDER_SLIP "0.5"
    # Below this many creep speeds the target falls towards the stable side of the peak.
    const double SLOW "4.0"
    const double SLOW_TARGET "0.8"
    const double LEAST_SAFETY "1.3"  # or a tyre with much grip would be held below its peak
    const double CATCH_UP "10.0"  # 1/s
    const double ICE_GAIN "1.15"  # against 1 on a dry road (8.4.1 d)

cdef struct SlipHolder:
    bint engaged
    double held
    double requested  # slip request at the last cycle
    double friction


cdef inline double foreseen_force(const KnownVehicle* known, const BrakedWheel* w, double least_safety) noexcept nogil:
    """The most brake force that a known friction calls for (eq. 3.5 and 3.6)."""
    cdef double top = w.peak.friction_x * w.mu * lane(speed_factor(&known.tyres, splat(w.speed), splat(w.mu)), FL)
    return top * w.fz * max(4 - 2 * top, least_safety)


cdef inline double friction_schedule(double mu) noexcept nogil:
    return ICE_GAIN + (1 - ICE_GAIN) * min(mu, 1.0)


cdef inline double held_force(Variables* v, SlipHolder* control, const KnownVehicle* known, const SlipLoop* loop,
                              int wheel, const BrakedWheel* w, double rim_acceleration) noexcept nogil:
    cdef bint foreseen = v.parameters.feedforward != 0 and v.inputs.friction_known != 0
    cdef double fast = w.speed / (SLOW * known.chassis.creep_speed), ceiling = w.allowed
    cdef double target = w.best_slip * min(SLOW_TARGET + (1 - SLOW_TARGET) * fast, 1.0)
    target = max(target * (1 - w.relief) + w.deepening + v.parameters.slip_offset, SMALLEST_TARGET)
    if foreseen:
        ceiling = min(ceiling, max(w.drive, 0.0) + foreseen_force(known, w, LEAST_SAFETY))
    if w.request != 0 and not v.outputs.abs_active[wheel]:  # start from the slip that the driver's own braking gives
        target = min(target, ceiling / (w.peak.stiffness_x * w.fz) + w.peak.slip_shift)
    cdef double base = target
    target = max(target + w.request, 0.0)
    if w.request > 0:
        ceiling = w.most

    if not control.engaged and (w.request != 0 or w.slip > target):
        control[0] = SlipHolder(True, w.road_force / w.fz, 0, w.mu)
    cdef double force = ceiling
    if control.engaged:
        if foreseen:
            control.held *= w.mu / control.friction
        if not v.outputs.abs_active[wheel] or w.request < 0 or control.requested < 0:
            control.held += force_at_slip(w, target) - force_at_slip(w, max(base + control.requested, 0.0))
        if w.slip < target:  # on the steep part of the curve, a small error in slip is a large one in force
            control.held += CATCH_UP * loop.step * (force_at_slip(w, target) - force_at_slip(w, w.slip))
        control.requested = w.request
        control.friction = w.mu
        force = slip_force(loop, &control.held, friction_schedule(w.mu), (target - w.slip) * w.speed,
                           rim_acceleration - (1 - target) * v.inputs.ax, w.fz, w.road_force, ceiling)
        if w.request == 0 and force >= ceiling and w.slip < UNDER_SLIP * target:
            control.engaged = False
    if not control.engaged:
        v.outputs.abs_active[wheel] = 0
    elif force < w.demand and w.slip > base and (w.request == 0 or w.slip > w.best_slip):
        v.outputs.abs_active[wheel] = 1
    v.outputs.slip_target[wheel] = -target
    return force
