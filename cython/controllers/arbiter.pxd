# cython: cdivision=True
"""The `arbiter` FMU: one command from several controllers' requests."""
from fmi.fault cimport Fault, fine
from interfaces.arbiter cimport Variables

cdef enum Rule:
    SUM = 0
    LARGEST = 1
    SMALLEST = 2
    SMALLEST_GIVEN = 3  # a negative request is none

cdef struct State:
    bint unused  # C has no empty struct


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    step(v, s)
    return fine()


cdef inline void step(Variables* v, State* s) noexcept nogil:
    cdef double command = v.inputs.request[0]
    cdef int k
    for k in range(1, <int>v.parameters.requests):
        if v.parameters.rule == <int>SUM:
            command += v.inputs.request[k]
        elif v.parameters.rule == <int>LARGEST:
            command = max(command, v.inputs.request[k])
        elif v.parameters.rule == <int>SMALLEST_GIVEN and min(command, v.inputs.request[k]) < 0:
            command = max(command, v.inputs.request[k])
        else:
            command = min(command, v.inputs.request[k])
    v.outputs.command = command
