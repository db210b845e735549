# cython: cdivision=True
"""Arctangent, sine and exponential of four lanes, by polynomials good to 3e-10.

They are several times faster than libm, exactly odd or even, and the same on every platform.
"""
from maths.lanes cimport Lanes, abs4, any_less, clip4, flip_if_odd, power_of_two, splat, sqrt4, times_sign, where_less
from maths.scalar cimport PI

cdef extern from *:
    # Adding 1.5 * 2**52 rounds a double to a whole number, which then sits in its low bits.
    const double ROUNDER "6755399441055744.0"
    const double LOG2_E "1.4426950408889634"
    const double TAN_EIGHTH_PI "0.41421356237309503"


cdef inline Lanes atan4(Lanes x) noexcept nogil:
    """Counted from the nearest of 0, 45 and 90 deg, whose tangents are rise over run."""
    cdef Lanes size = abs4(x), low = splat(TAN_EIGHTH_PI), high = splat(1 / TAN_EIGHTH_PI)
    cdef Lanes rise = where_less(low, size, splat(1)), run = where_less(size, high, splat(1))
    cdef Lanes t = (where_less(size, high, size) - rise) / (run + where_less(low, size, size))
    cdef Lanes z = t * t, z2 = z * z, t3 = t * z
    return times_sign(
        (rise - run + 1.0) * (0.25 * PI) + 0.999999999412239 * t + t3 * (0.1999823818638929 * z - 0.33333308080805935)
        + t3 * z2 * (0.10575791491846707 * z - 0.1424042987335659 - 0.06040181815925989 * z2), x)


cdef inline Lanes small_sine(Lanes x) noexcept nogil:
    """Within 90 deg of zero."""
    cdef Lanes z = x * x, z2 = z * z
    return x * (
        (0.9999999999999498 - 0.16666666666467442 * z) + z2 * (0.00833333332039429 - 0.00019841266689118282 * z)
        + z2 * z2 * ((2.7556953367051238e-06 - 2.5030284209558804e-08 * z) + 1.5411433131527978e-10 * z2)
    )


cdef inline Lanes sin4(Lanes x) noexcept nogil:
    cdef Lanes half_turns
    if any_less(splat(0.5 * PI), abs4(x)):
        half_turns = x * (1.0 / PI) + ROUNDER
        x = flip_if_odd(x - (half_turns - ROUNDER) * PI, half_turns)
    return small_sine(x)


cdef inline Lanes cos4(Lanes x) noexcept nogil:
    return sin4(0.5 * PI - abs4(x))


cdef inline Lanes cos_atan4(Lanes x) noexcept nogil:
    return splat(1) / sqrt4(1.0 + x * x)


cdef inline Lanes exp4(Lanes x) noexcept nogil:
    cdef Lanes exponent = clip4(x * LOG2_E, -1000, 1000)
    cdef Lanes whole = exponent + ROUNDER
    cdef Lanes z = exponent - (whole - ROUNDER), z2 = z * z
    return power_of_two(whole) * (
        (0.9999999999595622 + 0.6931471805568341 * z) + z2 * (0.24022651213495422 + 0.055504109063177154 * z)
        + z2 * z2 * ((0.009618025613598036 + 0.0013333478480888061 * z)
                     + z2 * (0.00015469729140704658 + 1.5303699001378845e-05 * z))
    )
