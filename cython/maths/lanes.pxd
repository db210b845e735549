# cython: cdivision=True
"""One value for all four wheels, in the order fl, fr, rl, rr.

Cython takes `Lanes` for a double, so formulas read as usual, and the C compiler makes vector code of
them. Scalars mix into +, - and *. The C compiler refuses the rest: assigning or passing a scalar
and dividing by or into a scalar variable (use `splat`), and comparing (use `if_less`).
"""

cdef extern from "maths/lanes.h" nogil:
    ctypedef double Lanes
    double lane(Lanes a, int wheel) noexcept
    Lanes splat(double a) noexcept
    Lanes lanes(double fl, double fr, double rl, double rr) noexcept
    Lanes load(const double* source) noexcept
    Lanes load_whole(const double* source) noexcept  # quicker, for what one `store` has written
    void store(double* target, Lanes a) noexcept
    Lanes abs4(Lanes a) noexcept
    Lanes min4(Lanes a, Lanes b) noexcept
    Lanes max4(Lanes a, Lanes b) noexcept
    Lanes sqrt4(Lanes a) noexcept
    Lanes times_sign(Lanes a, Lanes b) noexcept
    Lanes if_less(Lanes a, Lanes b, Lanes yes, Lanes no) noexcept
    Lanes where_less(Lanes a, Lanes b, Lanes yes) noexcept  # and 0 elsewhere
    bint any_less(Lanes a, Lanes b) noexcept
    # These two read a whole number from the low bits of a value with ROUNDER added.
    Lanes flip_if_odd(Lanes a, Lanes rounded) noexcept
    Lanes power_of_two(Lanes rounded) noexcept

cdef enum Wheel:
    FL = 0
    FR = 1
    RL = 2
    RR = 3


cdef inline Lanes by_axle(double front, double rear) noexcept nogil:
    return lanes(front, front, rear, rear)


cdef inline Lanes left_positive() noexcept nogil:
    return lanes(1, -1, 1, -1)


cdef inline Lanes other_side(Lanes a) noexcept nogil:
    return lanes(lane(a, FR), lane(a, FL), lane(a, RR), lane(a, RL))


cdef inline double front_sum(Lanes a) noexcept nogil:
    return lane(a, FL) + lane(a, FR)


cdef inline double rear_sum(Lanes a) noexcept nogil:
    return lane(a, RL) + lane(a, RR)


cdef inline double total(Lanes a) noexcept nogil:
    """Sums by axle first, so that a mirrored car gives the same bits."""
    return front_sum(a) + rear_sum(a)


cdef inline Lanes at_least(Lanes a, double low) noexcept nogil:
    return max4(a, splat(low))


cdef inline Lanes at_most(Lanes a, double high) noexcept nogil:
    return min4(a, splat(high))


cdef inline Lanes clip4(Lanes a, double low, double high) noexcept nogil:
    return at_most(at_least(a, low), high)


cdef inline Lanes hypot4(Lanes a, Lanes b) noexcept nogil:
    return sqrt4(a * a + b * b)
