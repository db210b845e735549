# cython: cdivision=True
"""Directional derivatives, by differences of second order: f'(x) = (4 f(x + h) - f(x + 2 h) - 3 f(x)) / (2 h).

They look to one side, since many inputs rest at a limit: a central difference would halve the effect of a released
brake pedal. Each known is moved by itself, so the result is linear in the seed.
"""
from libc.math cimport fabs
from libc.stdlib cimport calloc, free

from fmi.catalogue cimport BLOCK_SIZE, INPUTS, OUTPUTS, STATES
from fmi.continuous cimport evaluate, is_state_or_rate, state_or_rate
from fmi.instance cimport INITIALISING, Instance, fail, fail_with_values
from fmi.standard cimport ERROR, OK

cdef extern from *:
    const double PROBE "1e-5"  # of a variable's size; the cube root of the rounding error


cdef inline double* signal_at(const Instance* fmu, unsigned reference, unsigned block) noexcept nogil:
    """NULL unless the reference is in that block."""
    if reference // BLOCK_SIZE != block or reference % BLOCK_SIZE >= fmu.component.count[block]:
        return NULL
    return fmu.values + fmu.component.first[block] + reference % BLOCK_SIZE


cdef inline double* unknown_at(const Instance* fmu, unsigned reference) noexcept nogil:
    return state_or_rate(fmu, reference) if is_state_or_rate(fmu, reference) else signal_at(fmu, reference, OUTPUTS)


cdef inline double* known_at(const Instance* fmu, unsigned reference) noexcept nogil:
    """In initialisation mode the states follow from the inputs."""
    if is_state_or_rate(fmu, reference) and reference // BLOCK_SIZE == STATES and fmu.progress.mode != INITIALISING:
        return state_or_rate(fmu, reference)
    return signal_at(fmu, reference, INPUTS)


cdef inline int move(Instance* fmu, double* known, double value) noexcept nogil:
    known[0] = value
    fmu.progress.evaluated = False
    fmu.progress.up_to_date = fmu.progress.mode != INITIALISING
    return evaluate(fmu)


cdef inline int add_column(Instance* fmu, unsigned reference, double seed, const unsigned* unknowns, size_t count,
                           const double* before, double* result) noexcept nogil:
    cdef double* known = known_at(fmu, reference)
    cdef double nominal = fmu.component.nominals[reference % BLOCK_SIZE] if is_state_or_rate(fmu, reference) else 1
    cdef double kept = known[0], probe = PROBE * (nominal + fabs(kept))
    cdef size_t k
    cdef int steps
    for steps in range(1, 3):
        if move(fmu, known, kept + steps * probe) != OK:
            return ERROR
        for k in range(count):
            result[k] += (unknown_at(fmu, unknowns[k])[0] - before[k]) * (2 if steps == 1 else -0.5) * (seed / probe)
    return move(fmu, known, kept)


cdef inline int directional_derivative(Instance* fmu, const unsigned* unknowns, size_t unknown_count,
                                       const unsigned* knowns, size_t known_count, const double* seed,
                                       double* result) noexcept nogil:
    cdef size_t k
    for k in range(unknown_count):
        if unknown_at(fmu, unknowns[k]) == NULL:
            return fail_with_values(fmu, "%s: the value reference %.0f is not that of a derivative or an output",
                                    "fmi2GetDirectionalDerivative", unknowns[k], 0, 0)
    for k in range(known_count):
        if known_at(fmu, knowns[k]) == NULL:
            return fail_with_values(fmu, "%s: the value reference %.0f is not that of an input, or of a state after "
                                    "initialisation", "fmi2GetDirectionalDerivative", knowns[k], 0, 0)
    # The sums are kept apart from `result`, in case a host gives the same memory for it as for the seed.
    cdef double* before = <double*>calloc(2 * unknown_count + 1, sizeof(double))
    if before == NULL:
        return fail(fmu, "out of memory")
    cdef double* sums = before + unknown_count
    cdef int status = evaluate(fmu)
    for k in range(unknown_count):
        before[k] = unknown_at(fmu, unknowns[k])[0]
    for k in range(known_count):
        if status == OK and seed[k] != 0:
            status = add_column(fmu, knowns[k], seed[k], unknowns, unknown_count, before, sums)
    for k in range(unknown_count):
        result[k] = sums[k]
    free(before)
    return status
