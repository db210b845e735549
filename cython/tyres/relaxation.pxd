# cython: cdivision=True
"""How tyre forces build up: the carcass as a damped spring in series with the tread's slip.

For each direction, with sliding velocity w, rolling speed V and relaxation length sigma,

    sigma ds/dt = w - V s_eff,      s_eff = s + lead sigma ds/dt,

and the Magic Formula is evaluated at s_eff. Nothing is divided by V, so at rest the tyre is a spring that
holds a force without creep. The length falls as the tyre saturates (Weber 2.2.2).
"""
from libc.math cimport sqrt

from interfaces.tyre_group cimport Coefficients
from maths.lanes cimport Lanes, abs4, any_less, at_least, at_most, clip4, if_less, max4, splat, sqrt4, where_less
from maths.scalar cimport GRAVITY
from tyres.magic_formula cimport Contact
from tyres.mounting cimport Mounted, Tyres, on_axles
from maths.functions cimport exp4

cdef extern from *:
    # Relaxation lengths in free radii, for a file that gives none.
    const double USUAL_LENGTH_X "0.75"
    const double USUAL_LENGTH_Y "1.5"
    const double SHORTEST_LENGTH "0.1"
    # What is left of the length in full sliding: Weber's 0.01 m against about 0.3 m.
    const double SLIDING_LENGTH_SHARE "0.03"
    # Carcass damping over stiffness while rolling, in seconds.
    const double DAMPING_TIME "0.002"
    # Linear force over peak force at which a tyre slides.
    const double SLIDING "3.0"
    # At rest the rubber gives back only this part of its deflection, so a stopped car does not bounce.
    const double SPRING_BACK "0.1"
    # A tyre is parked once its wheel has been held for this many seconds, below this part of the creep speed.
    const double SETTLING_TIME "2.0"
    const double PARKED_SPEED "0.2"
    const double HELD_SPEED "1e-9"  # m/s at the rim
    # A parked tyre's length holds until this shortening, at about nine tenths of the peak force.
    const double PARKED_SHORTENING "6.0"

cdef struct Carcass:  # in one direction
    Lanes length        # of a tyre without slip
    Lanes shortening    # sigma is the length over this
    Lanes damping_time  # lead times the length

cdef struct Carcasses:
    Carcass along
    Carcass across
    Lanes speed  # V

cdef struct Transient:
    Lanes slip             # the states s
    Lanes angle
    Lanes effective_slip   # s_eff
    Lanes effective_angle
    Lanes damping_x        # force per sliding velocity, which the wheel's equation treats implicitly
    Lanes settling         # time left until it is parked
    Lanes parked_length_x  # the lengths that it keeps from then on
    Lanes parked_length_y


cdef inline double creep_speed(double wheel_radius) noexcept nogil:
    """Below this speed a tyre turns from a rolling into a standing one: 1.8 m/s for a car."""
    return sqrt(GRAVITY * wheel_radius)


cdef inline Lanes one_length_x(const Mounted* tyre, const Contact* contact) noexcept nogil:
    cdef const Coefficients* c = &tyre.c
    cdef double carcass
    cdef Lanes dfz = contact.dfz, length
    if c.LONGITUDINAL_STIFFNESS > 0:
        carcass = c.LONGITUDINAL_STIFFNESS * (1 + c.PCFX3 * tyre.dpi)
        length = contact.x.stiffness / (at_least(1.0 + (c.PCFX1 + c.PCFX2 * dfz) * dfz, 0.1) * carcass)
    elif c.PTX1 > 0:
        length = (1.0 + dfz) * (c.PTX1 + c.PTX2 * dfz) * exp4(-c.PTX3 * dfz) * (c.UNLOADED_RADIUS * c.LFZO)
    else:
        length = (1.0 + dfz) * (USUAL_LENGTH_X * c.UNLOADED_RADIUS)
    return at_least(length * c.LSGKP, SHORTEST_LENGTH * c.UNLOADED_RADIUS)


cdef inline Lanes one_length_y(const Mounted* tyre, const Contact* contact) noexcept nogil:
    cdef const Coefficients* c = &tyre.c
    cdef double carcass
    cdef Lanes dfz = contact.dfz, length, relative
    if c.LATERAL_STIFFNESS > 0:
        carcass = c.LATERAL_STIFFNESS * (1 + c.PCFY3 * tyre.dpi)
        length = abs4(contact.y.stiffness) / (at_least(1.0 + (c.PCFY1 + c.PCFY2 * dfz) * dfz, 0.1) * carcass)
    elif c.PTY1 > 0 and c.PTY2 > 0:
        relative = (1.0 + dfz) * (1 / c.PTY2)
        length = (2.0 * relative / (1.0 + relative * relative) * (1.0 - c.PKY3 * abs4(contact.camber))
                  * (c.PTY1 * c.UNLOADED_RADIUS * c.LFZO))
    else:
        length = (1.0 + dfz) * (USUAL_LENGTH_Y * c.UNLOADED_RADIUS)
    return at_least(length * c.LSGAL, SHORTEST_LENGTH * c.UNLOADED_RADIUS)


cdef inline Lanes length_x(const Tyres* tyres, const Contact* contact) noexcept nogil:
    cdef Lanes front = one_length_x(&tyres.front, contact)
    return on_axles(front, one_length_x(&tyres.rear, contact)) if tyres.mixed else front


cdef inline Lanes length_y(const Tyres* tyres, const Contact* contact) noexcept nogil:
    cdef Lanes front = one_length_y(&tyres.front, contact)
    return on_axles(front, one_length_y(&tyres.rear, contact)) if tyres.mixed else front


cdef inline Transient settled(Lanes slip, Lanes angle) noexcept nogil:
    return Transient(slip, angle, slip, angle, splat(0), splat(0), splat(0), splat(0))


cdef inline Lanes squared_saturation(const Contact* contact, Lanes slip, Lanes angle) noexcept nogil:
    cdef Lanes along = slip * contact.x.sharpness, across = angle * contact.y.sharpness
    return along * along + across * across


cdef inline Lanes saturation(const Contact* contact, Lanes slip, Lanes angle) noexcept nogil:
    """The force of a linear tyre over the peak force."""
    return sqrt4(squared_saturation(contact, slip, angle))


cdef inline Lanes shortening(const Contact* contact, Lanes slip, Lanes angle) noexcept nogil:
    """What a length is divided by. It follows the force curve's slope at zero over its present slope."""
    cdef Lanes squared = squared_saturation(contact, slip, angle)
    return at_most(1.0 + squared * (1.0 + 0.5 * squared), 1 / SLIDING_LENGTH_SHARE)


cdef inline Lanes where_moved(Lanes settling, Lanes value) noexcept nogil:
    """A parked tyre is a plain spring. Any loss of its deflection would let an oscillating force walk the car along."""
    return where_less(splat(0), settling, value)


cdef inline void park(Carcass* carcass, Lanes* kept_length, Lanes settling) noexcept nogil:
    """Nor may its length follow the load or the force."""
    cdef Lanes held = if_less(splat(0), kept_length[0], kept_length[0], carcass.length)
    kept_length[0] = carcass.length = if_less(splat(0), settling, carcass.length, held)
    carcass.shortening = if_less(splat(0), settling, carcass.shortening,
                                 at_least(carcass.shortening * (1 / PARKED_SHORTENING), 1))


cdef inline void stand(Carcass* carcass, Lanes state, Lanes sliding, Lanes speed, Lanes standing, Lanes settling,
                       Lanes stiffness, Lanes fz) noexcept nogil:
    """At rest the damping rises to the critical value for the mass that the tyre carries."""
    cdef Lanes unloading = where_less((sliding - speed * state) * state, splat(0), where_moved(settling, standing))
    carcass.damping_time += standing * 2.0 * sqrt4(fz * carcass.length / (GRAVITY * abs4(stiffness)))
    carcass.shortening = at_most(carcass.shortening / (1.0 - (1 - SPRING_BACK) * unloading), 1 / SLIDING_LENGTH_SHARE)


cdef inline Lanes stretching(Lanes state, const Carcass* carcass, Lanes sliding, Lanes speed,
                             Lanes quickened) noexcept nogil:
    """ds/dt over the shortening, at the end of a step that is `quickened` by the shortening."""
    return (sliding - speed * state) / (carcass.length + speed * carcass.damping_time + speed * quickened)


cdef inline Lanes advance(Lanes* state, const Carcass* carcass, Lanes sliding, Lanes speed, double step) noexcept nogil:
    """One implicit Euler step of one direction; returns s_eff."""
    cdef Lanes quickened = step * carcass.shortening
    cdef Lanes rate = stretching(state[0], carcass, sliding, speed, quickened)
    state[0] += quickened * rate
    return state[0] + carcass.damping_time * rate


cdef inline void shape_carcasses(Carcasses* c, Transient* s, const Tyres* tyres, const Contact* contact,
                                 Lanes sliding_x, Lanes sliding_y, double creep, double step) noexcept nogil:
    """It also counts `step` towards the parking."""
    cdef Lanes shorter = shortening(contact, s.slip, s.angle), standing
    c.speed = abs4(contact.vx)
    c.along = Carcass(length_x(tyres, contact), shorter, splat(DAMPING_TIME))
    c.across = Carcass(length_y(tyres, contact), shorter, splat(DAMPING_TIME))
    if any_less(c.speed, splat(creep)) or any_less(abs4(contact.rolling), splat(1)):
        s.settling = if_less(splat(HELD_SPEED), abs4(contact.vx + sliding_x), splat(SETTLING_TIME),
                             if_less(splat(PARKED_SPEED * creep), c.speed, splat(SETTLING_TIME), s.settling - step))
        # A sliding tyre forgets its slip even at rest; otherwise it would push on after the car has stopped.
        c.speed = max4(where_moved(s.settling, c.speed),
                       creep * clip4(saturation(contact, s.slip, s.angle) - SLIDING, 0, 1))
        standing = at_least(1.0 - abs4(contact.rolling), 0)
        park(&c.along, &s.parked_length_x, s.settling)
        park(&c.across, &s.parked_length_y, s.settling)
        stand(&c.along, s.slip, sliding_x, c.speed, standing, s.settling, contact.x.stiffness, contact.fz)
        stand(&c.across, s.angle, sliding_y, c.speed, standing, s.settling, contact.y.stiffness, contact.fz)


cdef inline void relax(Transient* s, const Tyres* tyres, const Contact* contact, Lanes sliding_x, Lanes sliding_y,
                       double creep, double step) noexcept nogil:
    """sliding_x is the rim's speed minus the wheel centre's; sliding_y is the centre's velocity to the left."""
    cdef Carcasses c
    shape_carcasses(&c, s, tyres, contact, sliding_x, sliding_y, creep, step)
    s.effective_slip = advance(&s.slip, &c.along, sliding_x, c.speed, step)
    s.effective_angle = advance(&s.angle, &c.across, sliding_y, c.speed, step)
    # The secant of the force curve bounds its slope, so the wheel's step cannot overshoot.
    cdef Lanes softening = sqrt4(1.0 + squared_saturation(contact, s.effective_slip, s.effective_angle))
    s.damping_x = (contact.on_ground * contact.x.stiffness * c.along.damping_time
                   / ((c.along.length + c.along.damping_time * c.speed) * softening))
