# cython: cdivision=True
"""Optional inputs that rest at another value than 0, in hosts that give every unconnected input 0.

A brake_command of 0 releases the brake. With zero_is_unconnected, such an input keeps its start value until it first
leaves 0. Without it, a warning names one that has overridden the driver by being 0 since the start.
"""
from libc.stdio cimport snprintf

from fmi.catalogue cimport IdleInput
from fmi.instance cimport MESSAGE_SIZE, NEVER, Instance, log
from fmi.standard cimport OK, WARNING

cdef extern from *:
    const double LOOK_INTERVAL "0.1"  # s; a connected controller has answered the driver by then


cdef inline bint guards_zeros(const Instance* fmu) noexcept nogil:
    return fmu.component.idle_count > 0 and fmu.values[fmu.component.zero_switch] != 0


cdef inline void watch_zeros(Instance* fmu) noexcept nogil:
    """Before the kernel is initialised. What a host sets until then may be mere start values, and proves nothing."""
    cdef unsigned k, slot
    fmu.progress.at_zero = fmu.progress.overriding = 0
    for k in range(fmu.component.idle_count):
        slot = fmu.component.idle[k].input
        if guards_zeros(fmu) or fmu.component.idle[k].warns:
            fmu.progress.at_zero |= 1ULL << k
        if guards_zeros(fmu) and fmu.values[slot] == 0:
            fmu.values[slot] = fmu.start_values[slot]
    fmu.progress.next_look = fmu.progress.time if fmu.progress.at_zero and not guards_zeros(fmu) else NEVER


cdef inline double as_meant(Instance* fmu, unsigned slot, double value) noexcept nogil:
    """Of a value for an input, while the FMU runs with zero_is_unconnected."""
    cdef unsigned k
    for k in range(fmu.component.idle_count):
        if fmu.component.idle[k].input == slot and fmu.progress.at_zero >> k & 1:
            if value == 0:
                return fmu.values[slot]
            fmu.progress.at_zero &= ~(1ULL << k)
    return value


cdef inline int warn_of_zero(Instance* fmu, unsigned slot) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    snprintf(message, MESSAGE_SIZE, "%s has been 0 since the start, which the FMU obeys. If it is not connected, "
             "give it %g, or set the parameter zero_is_unconnected", fmu.component.variables[slot].name,
             fmu.start_values[slot])
    fmu.progress.next_look = NEVER
    return log(fmu, WARNING, message)


cdef inline int look_at_zeros(Instance* fmu) noexcept nogil:
    """It warns once, of an input that overrides another at two looks in a row."""
    cdef unsigned long long before = fmu.progress.overriding
    cdef const IdleInput* idle
    cdef unsigned k
    fmu.progress.overriding = 0
    for k in range(fmu.component.idle_count):
        idle = &fmu.component.idle[k]
        if fmu.values[idle.input] != 0 or fmu.start_values[idle.input] == 0:
            fmu.progress.at_zero &= ~(1ULL << k)
        if fmu.progress.at_zero >> k & 1 and (idle.overridden == idle.input or fmu.values[idle.overridden] != 0):
            if before >> k & 1:
                return warn_of_zero(fmu, idle.input)
            fmu.progress.overriding |= 1ULL << k
    fmu.progress.next_look = fmu.progress.time + LOOK_INTERVAL if fmu.progress.at_zero else NEVER
    return OK
