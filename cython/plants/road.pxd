# cython: cdivision=True
"""The `road` FMU: the friction under each wheel and ahead of it."""
from fmi.fault cimport Fault, fine
from interfaces.road cimport Parameters, Variables
from maths.functions cimport cos4, sin4
from maths.lanes cimport Lanes, if_less, min4, splat, store
from plants.chassis cimport Chassis, build_chassis

cdef enum:
    PATCHES = 8

cdef struct State:
    Chassis chassis
    bint needs_position


cdef inline Fault tune(const Variables* v, State* s) noexcept nogil:
    cdef int patch
    s.needs_position = v.parameters.mu_left != v.parameters.mu_right and not v.parameters.split_follows_vehicle
    for patch in range(PATCHES):
        s.needs_position |= v.parameters.patch_mu[patch] > 0
    return fine()


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef Fault fault = build_chassis(&s.chassis, &v.vehicle)
    if fault.fatal:
        return fault
    tune(v, s)
    step(v, s)
    return fine()


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef Lanes under = friction_at(v, s, 0)
    store(v.outputs.road_mu, under)
    store(v.outputs.road_mu_ahead, under if v.inputs.look_ahead == 0 else friction_at(v, s, v.inputs.look_ahead))


cdef inline Lanes friction_at(const Variables* v, const State* s, double ahead) noexcept nogil:
    """Patches lie on top of the jump, and the jump on top of the split."""
    cdef const Parameters* p = &v.parameters
    cdef Lanes forward = s.chassis.wheel_x + ahead, left = s.chassis.wheel_y
    cdef Lanes x = forward, y = left, cos_yaw, sin_yaw, margin
    cdef int patch
    if s.needs_position:
        cos_yaw, sin_yaw = cos4(splat(v.inputs.yaw)), sin4(splat(v.inputs.yaw))
        x = v.inputs.x + forward * cos_yaw - left * sin_yaw
        y = v.inputs.y + forward * sin_yaw + left * cos_yaw
    cdef Lanes mu = if_less(left if p.split_follows_vehicle else y, splat(0), splat(p.mu_right), splat(p.mu_left))
    mu = if_less(v.inputs.distance + forward, splat(p.jump_at), mu, splat(p.mu_after))
    if s.needs_position:
        for patch in range(PATCHES):
            if p.patch_mu[patch] > 0:
                margin = min4(min4(x - p.patch_x_min[patch], p.patch_x_max[patch] - x),
                              min4(y - p.patch_y_min[patch], p.patch_y_max[patch] - y))
                mu = if_less(margin, splat(0), mu, splat(p.patch_mu[patch]))
    return mu
