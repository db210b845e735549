# cython: cdivision=True
"""Where a mounted tyre's forces peak, tabulated over load for the controllers.

This replaces Weber's regressions (eq. 8.5 to 8.14), so that any tyre file works. The table holds the
dry road: peak force and peak slip are both proportional to the road's friction.
"""
from maths.lanes cimport FL, Lanes, abs4, if_less, lane, splat
from maths.scalar cimport clip
from tyres.magic_formula cimport Contact, press, pure_fx, pure_fy
from tyres.mounting cimport Tyres

cdef enum:
    LOADS = 16
    SEARCH_STEPS = 22

cdef extern from *:
    # A curve that still rises here counts as peaking here.
    const double LARGEST_SLIP "0.4"
    const double GOLDEN "0.6180339887498949"

cdef struct Peak:
    double friction_x   # when braking
    double slip         # its magnitude, counted from the curve's own zero
    double slip_shift
    double stiffness_x  # per load
    double friction_y
    double angle

cdef struct Peaks:
    double load_step
    Peak rows[4][LOADS]


cdef inline Lanes curve_size(const Tyres* tyres, const Contact* contact, bint lateral, Lanes slip) noexcept nogil:
    if lateral:
        return 0.5 * abs4(pure_fy(tyres, contact, slip) - pure_fy(tyres, contact, -slip))
    return abs4(pure_fx(tyres, contact, -slip))


cdef inline Lanes peak_slip(const Tyres* tyres, const Contact* contact, bint lateral) noexcept nogil:
    """Golden-section search."""
    cdef Lanes low = splat(0)
    cdef double width = LARGEST_SLIP
    for _ in range(SEARCH_STEPS):
        low = if_less(curve_size(tyres, contact, lateral, low + (1 - GOLDEN) * width),
                      curve_size(tyres, contact, lateral, low + GOLDEN * width), low + (1 - GOLDEN) * width, low)
        width *= GOLDEN
    return low + 0.5 * width


cdef inline void tabulate(Peaks* peaks, const Tyres* tyres, double weight) noexcept nogil:
    """For wheel loads up to three quarters of the vehicle's weight."""
    cdef Contact contact
    cdef Lanes slip, angle, fx, fy
    cdef double fz
    cdef int row, wheel
    peaks.load_step = 0.75 * weight / LOADS
    for row in range(LOADS):
        fz = (row + 0.5) * peaks.load_step
        press(&contact, tyres, splat(fz), splat(0), splat(1), splat(0), splat(1))
        slip = peak_slip(tyres, &contact, False)
        angle = peak_slip(tyres, &contact, True)
        fx = curve_size(tyres, &contact, False, slip) - contact.x.offset
        fy = curve_size(tyres, &contact, True, angle)
        for wheel in range(4):
            peaks.rows[wheel][row] = Peak(lane(fx, wheel) / fz, lane(slip, wheel), lane(contact.x.shift, FL),
                                          lane(contact.x.stiffness, FL) / fz, lane(fy, wheel) / fz, lane(angle, wheel))


cdef inline Peak peak_at(const Peaks* peaks, int wheel, double fz) noexcept nogil:
    cdef double place = clip(fz / peaks.load_step - 0.5, 0, LOADS - 1.000001)
    cdef const Peak* a = &peaks.rows[wheel][<int>place]
    cdef const Peak* b = a + 1
    cdef double t = place - <int>place
    return Peak(a.friction_x + t * (b.friction_x - a.friction_x), a.slip + t * (b.slip - a.slip),
                a.slip_shift + t * (b.slip_shift - a.slip_shift), a.stiffness_x + t * (b.stiffness_x - a.stiffness_x),
                a.friction_y + t * (b.friction_y - a.friction_y), a.angle + t * (b.angle - a.angle))


cdef inline double best_braking_slip(const Peak* peak, double road_mu) noexcept nogil:
    return max(peak.slip * road_mu + peak.slip_shift, 0.5 * peak.slip * road_mu)
