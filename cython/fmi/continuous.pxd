# cython: cdivision=True
"""The continuous states of Model Exchange and their rates, which are evaluated when a host asks for them."""
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from fmi.catalogue cimport BLOCK_SIZE, RATES, STATES
from fmi.instance cimport CONTINUOUS, EVENT, FAILED, Instance, allowed, fail, fail_with_values, log
from fmi.standard cimport DISCARD, ERROR, OK
from fmi.stepping cimport bring_up_to_date, finite


cdef inline double* states_of(const Instance* fmu) noexcept nogil:
    return <double*>(<char*>fmu.state + fmu.kernel.states_at)


cdef inline double* rates_of(const Instance* fmu) noexcept nogil:
    return states_of(fmu) + fmu.component.states


cdef inline bint is_state_or_rate(const Instance* fmu, unsigned reference) noexcept nogil:
    return STATES <= reference // BLOCK_SIZE <= RATES and reference % BLOCK_SIZE < fmu.component.states


cdef inline double* state_or_rate(const Instance* fmu, unsigned reference) noexcept nogil:
    return (states_of(fmu) if reference // BLOCK_SIZE == STATES else rates_of(fmu)) + reference % BLOCK_SIZE


cdef inline int evaluate(Instance* fmu) noexcept nogil:
    """Bring the outputs and the rates up to date. A failed FMU keeps those that it had."""
    if fmu.progress.mode == FAILED:
        return OK
    if bring_up_to_date(fmu) != OK:
        return ERROR
    if fmu.model_exchange and fmu.component.states and not fmu.progress.evaluated:
        fmu.kernel.find_rates(fmu.values, fmu.state, max(fmu.progress.time - fmu.progress.passed_to, 0.0))
        fmu.progress.evaluated = True
    return OK


cdef inline int evaluate_a_copy(Instance* fmu) noexcept nogil:
    """In co-simulation the states and rates are only shown, which must not disturb the steps."""
    if fmu.model_exchange or not fmu.progress.up_to_date:
        return OK
    cdef size_t variables = fmu.component.size * sizeof(double)
    cdef char* copy = <char*>malloc(variables + fmu.kernel.state_size)
    if copy == NULL:
        return fail(fmu, "out of memory")
    memcpy(copy, fmu.values, variables)
    memcpy(copy + variables, fmu.state, fmu.kernel.state_size)
    fmu.kernel.read_states(copy, copy + variables)
    fmu.kernel.find_rates(copy, copy + variables, 0)
    memcpy(states_of(fmu), copy + variables + fmu.kernel.states_at, 2 * fmu.component.states * sizeof(double))
    free(copy)
    return OK


cdef inline bint all_finite(const double* values, unsigned count) noexcept nogil:
    cdef unsigned k
    for k in range(count):
        if not finite(values[k]):
            return False
    return True


cdef inline int set_state(Instance* fmu, unsigned place, double value) noexcept nogil:
    if not allowed(fmu, EVENT | CONTINUOUS, "setting a state") or bring_up_to_date(fmu) != OK:
        return ERROR
    if not finite(value):
        return fail_with_values(fmu, "%s: the state with the value reference %.0f must be finite (it is %g)",
                                "fmi2SetReal", STATES * BLOCK_SIZE + place, value, 0)
    states_of(fmu)[place] = value
    fmu.progress.evaluated = False
    return OK


cdef inline int set_states(Instance* fmu, const double* states) noexcept nogil:
    """A solver that has strayed may try again with a shorter step."""
    if bring_up_to_date(fmu) != OK:
        return ERROR
    if not all_finite(states, fmu.component.states):
        return log(fmu, DISCARD, "fmi2SetContinuousStates: a state is not finite")
    if fmu.component.states:
        memcpy(states_of(fmu), states, fmu.component.states * sizeof(double))
    fmu.progress.evaluated = False
    return OK


cdef inline int get_states(Instance* fmu, double* states) noexcept nogil:
    if fmu.progress.mode != FAILED and bring_up_to_date(fmu) != OK:
        return ERROR
    if fmu.component.states:
        memcpy(states, states_of(fmu), fmu.component.states * sizeof(double))
    return OK


cdef inline int get_rates(Instance* fmu, double* rates) noexcept nogil:
    if evaluate(fmu) != OK:
        return ERROR
    fmu.progress.asked_at, fmu.progress.inputs_moved = fmu.progress.time, False
    if fmu.component.states:
        memcpy(rates, rates_of(fmu), fmu.component.states * sizeof(double))
    if not all_finite(rates, fmu.component.states):
        return log(fmu, DISCARD, "fmi2GetDerivatives: a derivative is not finite at these states")
    return OK


cdef inline int get_nominals(const Instance* fmu, double* nominals) noexcept nogil:
    if fmu.component.states:
        memcpy(nominals, fmu.component.nominals, fmu.component.states * sizeof(double))
    return OK
