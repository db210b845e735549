# cython: cdivision=True
"""Vectors in the plane of the road."""
from maths.angles cimport cosine, sine


cdef struct Vector:
    double x
    double y


cdef inline Vector direction(double angle) noexcept nogil:
    return Vector(cosine(angle), sine(angle))


cdef inline Vector turned(Vector a, Vector by) noexcept nogil:
    return Vector(a.x * by.x - a.y * by.y, a.x * by.y + a.y * by.x)


cdef inline Vector between(Vector start, Vector end) noexcept nogil:
    return Vector(end.x - start.x, end.y - start.y)


cdef inline double dot(Vector a, Vector b) noexcept nogil:
    return a.x * b.x + a.y * b.y


cdef inline double cross(Vector a, Vector b) noexcept nogil:
    return a.x * b.y - a.y * b.x
