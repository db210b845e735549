# cython: cdivision=True
"""The tyre's relaxation in continuous time, for a host's solver."""
from maths.lanes cimport Lanes, abs4, if_less, splat
from tyres.magic_formula cimport Contact
from tyres.mounting cimport Tyres
from tyres.relaxation cimport PARKED_SPEED, SETTLING_TIME, Carcasses, Transient, shape_carcasses, stretching

cdef struct SlipRates:
    Lanes slip
    Lanes angle


cdef inline double quick_time(double sample_time) noexcept nogil:
    """For what a step does at once. A value that is held over a step is late by half of it, and so is this lag."""
    return 0.5 * sample_time


cdef inline SlipRates relaxing(Transient* s, const Tyres* tyres, const Contact* contact, Lanes sliding_x,
                               Lanes sliding_y, double creep) noexcept nogil:
    """It sets the effective slips. A solver only tries these states, so the parking stays as it is."""
    cdef Transient tried = s[0]
    cdef Carcasses c
    shape_carcasses(&c, &tried, tyres, contact, sliding_x, sliding_y, creep, 0)
    cdef Lanes along = stretching(s.slip, &c.along, sliding_x, c.speed, splat(0))
    cdef Lanes across = stretching(s.angle, &c.across, sliding_y, c.speed, splat(0))
    s.effective_slip = s.slip + c.along.damping_time * along
    s.effective_angle = s.angle + c.across.damping_time * across
    return SlipRates(c.along.shortening * along, c.across.shortening * across)


cdef inline void count_parking(Transient* s, const Tyres* tyres, const Contact* contact, Lanes sliding_x,
                               Lanes sliding_y, double creep, double elapsed) noexcept nogil:
    """After a step of the solver, which may be long enough to go from rolling to rest."""
    cdef Carcasses c
    s.settling = if_less(splat(PARKED_SPEED * creep), abs4(contact.vx), splat(SETTLING_TIME), s.settling)
    shape_carcasses(&c, s, tyres, contact, sliding_x, sliding_y, creep, elapsed)
