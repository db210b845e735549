# cython: cdivision=True
"""A dead time for four lanes."""
from maths.lanes cimport Lanes

cdef enum:
    DELAY_SLOTS = 1024

cdef struct Delay:
    int newest
    int slots
    double fraction
    Lanes samples[DELAY_SLOTS]


cdef inline bint start_delay(Delay* line, double dead_time, double step, Lanes value) noexcept nogil:
    """Fill the line with `value`. False if the dead time spans more steps than the line holds."""
    cdef double steps = dead_time / step
    cdef int slot
    if steps + 3 > DELAY_SLOTS:
        return False
    line.slots = <int>(steps + 1e-9) + 2
    line.fraction = max(steps - (line.slots - 2), 0.0)
    line.newest = 0
    for slot in range(line.slots):
        line.samples[slot] = value
    return True


cdef inline Lanes delayed(Delay* line, Lanes value) noexcept nogil:
    """Put `value` in, and return what went in a dead time ago, interpolated between steps."""
    line.newest = next_slot(line, line.newest)
    line.samples[line.newest] = value
    cdef int oldest = next_slot(line, line.newest)
    cdef Lanes later = line.samples[next_slot(line, oldest)]
    return later + line.fraction * (line.samples[oldest] - later)


cdef inline int next_slot(Delay* line, int slot) noexcept nogil:
    return slot + 1 if slot + 1 < line.slots else 0
