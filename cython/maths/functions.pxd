# cython: cdivision=True
"""Arctangent, sine and exponential of four lanes, by Chebyshev polynomials good to 3e-10.

They are several times faster than libm, exactly odd or even, and the same on every platform.
"""
from maths.lanes cimport Lanes, abs4, at_least, at_most, clip4, flip_if_odd, if_less, power_of_two, splat, sqrt4, times_sign
from maths.scalar cimport PI

cdef extern from *:
    # Adding 1.5 * 2**52 rounds a double to a whole number, which then sits in its low bits.
    const double ROUNDER "6755399441055744.0"
    const double LOG2_E "1.4426950408889634"


cdef inline Lanes atan4(Lanes x) noexcept nogil:
    cdef Lanes size = abs4(x)
    cdef Lanes reduced = at_most(size, 1) / at_least(size, 1)
    cdef Lanes z = reduced * reduced, z2 = z * z, z4 = z2 * z2
    cdef Lanes angle = reduced * (
        (0.999999999553536 - 0.33333322488892886 * z) + z2 * (0.19999558099881345 - 0.14278576019471825 * z)
        + z4 * ((0.11050771244156139 - 0.08785043170557441 * z) + z2 * (0.06685281272740956 - 0.043928407362148966 * z))
        + z4 * z4 * ((0.02191294303867669 - 0.007030668149871582 * z) + 0.001057607174681669 * z2)
    )
    return times_sign(if_less(splat(1), size, 0.5 * PI - angle, angle), x)


cdef inline Lanes sin4(Lanes x) noexcept nogil:
    cdef Lanes half_turns = x * (1.0 / PI) + ROUNDER
    cdef Lanes reduced = x - (half_turns - ROUNDER) * PI
    cdef Lanes z = reduced * reduced, z2 = z * z
    return flip_if_odd(reduced * (
        (0.9999999999999498 - 0.16666666666467442 * z) + z2 * (0.00833333332039429 - 0.00019841266689118282 * z)
        + z2 * z2 * ((2.7556953367051238e-06 - 2.5030284209558804e-08 * z) + 1.5411433131527978e-10 * z2)
    ), half_turns)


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
