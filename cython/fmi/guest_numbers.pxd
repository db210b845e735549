# cython: cdivision=True
"""The numeric types of FMI 3.0, from and to doubles."""
from libc.math cimport round
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef enum:  # in the order of NUMBERS in kamm/master/version3_variables.py
    FLOAT64
    FLOAT32
    INT8
    UINT8
    INT16
    UINT16
    INT32
    UINT32
    INT64
    UINT64
    FLAG
    NUMBER_TYPES


cdef inline const char* type_name(int kind) noexcept nogil:
    cdef const char* names[NUMBER_TYPES]
    names[FLOAT64], names[FLOAT32], names[FLAG] = "Float64", "Float32", "Boolean"
    names[INT8], names[INT16], names[INT32], names[INT64] = "Int8", "Int16", "Int32", "Int64"
    names[UINT8], names[UINT16], names[UINT32], names[UINT64] = "UInt8", "UInt16", "UInt32", "UInt64"
    return names[kind]


cdef inline double saturated(double value, int bits, bint has_sign) noexcept nogil:
    """The nearest whole number that the type can hold."""
    cdef double span = <double>(1ULL << (bits - 1)) * (1 if has_sign else 2)
    # Just below 2^63 and 2^64, doubles lie 1024 and 2048 apart.
    cdef double highest = span - (1 if bits < 64 else 1024 if has_sign else 2048)
    return min(max(round(value), -span if has_sign else 0), highest)


cdef inline void pack(void* numbers, size_t place, int kind, double value) noexcept nogil:
    if kind == FLOAT64:
        (<double*>numbers)[place] = value
    elif kind == FLOAT32:
        (<float*>numbers)[place] = <float>value
    elif kind == INT8:
        (<int8_t*>numbers)[place] = <int8_t>saturated(value, 8, True)
    elif kind == UINT8:
        (<uint8_t*>numbers)[place] = <uint8_t>saturated(value, 8, False)
    elif kind == INT16:
        (<int16_t*>numbers)[place] = <int16_t>saturated(value, 16, True)
    elif kind == UINT16:
        (<uint16_t*>numbers)[place] = <uint16_t>saturated(value, 16, False)
    elif kind == INT32:
        (<int32_t*>numbers)[place] = <int32_t>saturated(value, 32, True)
    elif kind == UINT32:
        (<uint32_t*>numbers)[place] = <uint32_t>saturated(value, 32, False)
    elif kind == INT64:
        (<int64_t*>numbers)[place] = <int64_t>saturated(value, 64, True)
    elif kind == UINT64:
        (<uint64_t*>numbers)[place] = <uint64_t>saturated(value, 64, False)
    else:
        (<uint8_t*>numbers)[place] = value != 0


cdef inline double unpacked(const void* numbers, size_t place, int kind) noexcept nogil:
    if kind == FLOAT64:
        return (<const double*>numbers)[place]
    if kind == FLOAT32:
        return (<const float*>numbers)[place]
    if kind == INT8:
        return (<const int8_t*>numbers)[place]
    if kind == UINT8:
        return (<const uint8_t*>numbers)[place]
    if kind == INT16:
        return (<const int16_t*>numbers)[place]
    if kind == UINT16:
        return (<const uint16_t*>numbers)[place]
    if kind == INT32:
        return (<const int32_t*>numbers)[place]
    if kind == UINT32:
        return (<const uint32_t*>numbers)[place]
    if kind == INT64:
        return <double>(<const int64_t*>numbers)[place]
    if kind == UINT64:
        return <double>(<const uint64_t*>numbers)[place]
    return (<const uint8_t*>numbers)[place] != 0
