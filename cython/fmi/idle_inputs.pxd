# cython: cdivision=True
"""Inputs that a host leaves alone, or sets to 0 as they are not connected.

An idle input is optional, and rests at another value than 0: a brake_command of 0 releases the brake. With
zero_is_unconnected it keeps its start value until it first leaves 0. Without that, a warning names one that has
overridden the driver by being 0 since the start.
"""
from libc.stdio cimport snprintf

from fmi.catalogue cimport INPUTS, IdleInput
from fmi.instance cimport MESSAGE_SIZE, NEVER, Instance, log
from fmi.standard cimport OK, WARNING

cdef extern from *:
    const double LOOK_INTERVAL "0.1"  # s; a connected controller has answered the driver by then


cdef inline bint has_start_inputs(const Instance* fmu) noexcept nogil:
    cdef unsigned slot
    for slot in range(fmu.component.count[INPUTS]):
        if fmu.values[slot] != fmu.start_values[slot]:
            return False
    return True


cdef inline bint has_blank_inputs(const Instance* fmu) noexcept nogil:
    """Each is 0 or its start value."""
    cdef unsigned slot
    for slot in range(fmu.component.count[INPUTS]):
        if fmu.values[slot] != 0 and fmu.values[slot] != fmu.start_values[slot]:
            return False
    return True


cdef inline bint needs_inputs(const Instance* fmu) noexcept nogil:
    """Whether a start value only stands in for a signal, as a controller's speed does. A plant's never do."""
    cdef unsigned slot, k, stand_ins = 0
    for slot in range(0 if fmu.component.states else fmu.component.count[INPUTS]):
        stand_ins += fmu.start_values[slot] != 0
    for k in range(fmu.component.idle_count if stand_ins else 0):
        stand_ins -= fmu.start_values[fmu.component.idle[k].input] != 0
    return stand_ins > 0


cdef inline bint guards_zeros(const Instance* fmu) noexcept nogil:
    return fmu.component.idle_count > 0 and fmu.values[fmu.component.zero_switch] != 0


cdef inline void watch_zeros(Instance* fmu) noexcept nogil:
    """Before the kernel is initialised. Hosts set start values until then, which proves no connection."""
    cdef unsigned k, slot
    fmu.progress.at_zero = fmu.progress.overriding = 0
    for k in range(fmu.component.idle_count):
        slot = fmu.component.idle[k].input
        if guards_zeros(fmu) and fmu.values[slot] == 0:
            fmu.values[slot] = fmu.start_values[slot]
        if fmu.values[slot] == fmu.start_values[slot] if guards_zeros(fmu) else fmu.component.idle[k].warns:
            fmu.progress.at_zero |= 1ULL << k
    fmu.progress.next_look = fmu.progress.time if fmu.progress.at_zero else NEVER


cdef inline double as_meant(Instance* fmu, unsigned slot, double value) noexcept nogil:
    """Of a value for an input, while the FMU runs with zero_is_unconnected."""
    cdef unsigned k
    for k in range(fmu.component.idle_count):
        if fmu.component.idle[k].input == slot and fmu.progress.at_zero >> k & 1:
            if value == 0:
                return fmu.start_values[slot]
            fmu.progress.at_zero &= ~(1ULL << k)
    return value


cdef inline int warn_of_zero(Instance* fmu, unsigned slot) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    snprintf(message, MESSAGE_SIZE, "%s has been 0 since the start, which the FMU obeys. If it is not connected, "
             "give it %g, or set the parameter zero_is_unconnected", fmu.component.variables[slot].name,
             fmu.start_values[slot])
    return log(fmu, WARNING, message)


cdef inline int look_at_zeros(Instance* fmu) noexcept nogil:
    """It warns once, of an input that overrides another at two looks in a row."""
    cdef unsigned long long before = fmu.progress.overriding
    cdef const IdleInput* idle
    cdef unsigned k
    fmu.progress.overriding, fmu.progress.next_look = 0, NEVER
    if guards_zeros(fmu):
        return OK
    for k in range(fmu.component.idle_count):
        idle = &fmu.component.idle[k]
        if fmu.values[idle.input] != 0 or fmu.start_values[idle.input] == 0:
            fmu.progress.at_zero &= ~(1ULL << k)
        if fmu.progress.at_zero >> k & 1 and (idle.overridden == idle.input or fmu.values[idle.overridden] != 0):
            if before >> k & 1:
                return warn_of_zero(fmu, idle.input)
            fmu.progress.overriding |= 1ULL << k
    if fmu.progress.at_zero:
        fmu.progress.next_look = fmu.progress.time + LOOK_INTERVAL
    return OK
