# cython: cdivision=True
"""Two wheel tracks with the spectrum of ISO 8608, G(W) = G0 / W^2 for W in rad/m. They never repeat.

That spectrum is a random walk's, whose steps over a length L have the variance pi G0 L. Levy's construction gives
its height at any knot without those before it: on each scale, the middle of every interval is moved by a seeded draw.
"""
from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from maths.functions cimport exp4
from maths.lanes cimport FL, lane, splat
from maths.random cimport draw_key, mixed, normal
from maths.scalar cimport PI

cdef extern from *:
    const double KNOT_SPACING "0.05"  # m
    # The tracks' coherence is exp(-rho track / wavelength), with an assumed rho.
    const double COHERENCE_DECAY "4.0"
    const double FIRST_KNOT "1073741824.0"  # so that reversing needs no negative ones

cdef enum:
    SCALES = 11  # the longest has its draws 51.2 m apart; the spectrum is flat for waves much longer than that
    KEPT = 1024

cdef struct Knot:
    long long number
    double height[2]  # left and right

cdef struct Draw:
    uint64_t place
    double height[2]

cdef struct Roughness:
    uint64_t key[SCALES]
    double common[SCALES]  # the standard deviations of what both tracks share, and of what each has alone
    double own[SCALES]
    Draw draws[SCALES][2]  # the latest; neighbouring knots share all but those of the shortest scales
    Knot kept[KEPT]


cdef inline void build_roughness(Roughness* r, double density, double seed, double track) noexcept nogil:
    cdef double reach = KNOT_SPACING, variance, coherence
    cdef int scale
    for scale in range(SCALES):
        # The middle of an interval of twice the reach; on the longest scale, an independent end of one of that reach.
        variance = 0.5 * PI * density * reach
        coherence = lane(exp4(splat(-COHERENCE_DECAY * track / (4 * reach))), FL)
        r.key[scale] = draw_key(seed, scale)
        r.common[scale], r.own[scale] = sqrt(variance * coherence), sqrt(variance * (1 - coherence))
        reach *= 2


cdef inline void add_draw(Knot* knot, Roughness* r, int scale, uint64_t place, double weight) noexcept nogil:
    cdef Draw* draw = &r.draws[scale][place & 1 if scale == SCALES - 1 else 0]
    cdef uint64_t key
    cdef double common
    cdef int side
    if draw.place != place:
        draw.place, key = place, mixed(r.key[scale] + place)
        common = r.common[scale] * normal(key)
        for side in range(2):
            draw.height[side] = common + r.own[scale] * normal(mixed(key + side + 1))
    for side in range(2):
        knot.height[side] += weight * draw.height[side]


cdef inline const Knot* knot_at(Roughness* r, long long number) noexcept nogil:
    cdef Knot* knot = &r.kept[number & (KEPT - 1)]
    cdef long long place
    cdef double part
    cdef int scale
    if knot.number != number:
        knot.number, knot.height[0], knot.height[1] = number, 0, 0
        for scale in range(SCALES):
            place = number >> scale
            part = (number - (place << scale)) / <double>(1 << scale)
            if scale == SCALES - 1:
                add_draw(knot, r, scale, place, 1 - part)
                add_draw(knot, r, scale, place + 1, part)
            else:
                add_draw(knot, r, scale, place | 1, 1 - part if place & 1 else part)
    return knot


cdef inline double rough_height(Roughness* r, double distance, int side) noexcept nogil:
    cdef double knots = distance * (1 / KNOT_SPACING) + FIRST_KNOT
    cdef long long number = <long long>knots
    cdef double before = knot_at(r, number).height[side]
    return before + (knots - number) * (knot_at(r, number + 1).height[side] - before)
