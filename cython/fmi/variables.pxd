# cython: cdivision=True
"""Getting and setting variables by value reference. Every type is stored as a double."""
from fmi.catalogue cimport BLOCK_SIZE, BLOCKS, BOOLEAN, INPUTS, INTEGER, OUTPUTS, REAL, STATES, TIME, Variable
from fmi.continuous cimport evaluate, evaluate_a_copy, is_state_or_rate, set_state, state_or_rate
from fmi.idle_inputs cimport as_meant, guards_zeros
from fmi.instance cimport (
    EVENT, FAILED, INITIALISING, INSTANTIATED, RUNNING, STEPPING, TERMINATED, Instance, allowed, fail_with_text,
    fail_with_values, is_direct
)
from fmi.standard cimport ERROR, OK
from fmi.stepping cimport finite
from fmi.tuning cimport retune


cdef inline int slot_of(Instance* fmu, unsigned reference, int kind, const char* function) noexcept nogil:
    """-1, with the error logged, if there is no such variable."""
    cdef unsigned block = reference // BLOCK_SIZE, place = reference % BLOCK_SIZE
    if (block < BLOCKS and place < fmu.component.count[block]
            and fmu.component.variables[fmu.component.first[block] + place].type == kind):
        return fmu.component.first[block] + place
    fail_with_values(fmu, "%s: no variable of this type has the value reference %.0f", function, reference, 0, 0)
    return -1


cdef inline int assign(Instance* fmu, int slot, double value) noexcept nogil:
    cdef const Variable* variable = &fmu.component.variables[slot]
    if not finite(value):
        return fail_with_values(fmu, "%s must be finite (it is %g)", variable.name, value, 0, 0)
    if not variable.low <= value <= variable.high:
        return fail_with_values(fmu, "%s = %g is outside its range of %g to %g", variable.name, value,
                                variable.low, variable.high)
    if fmu.values[slot] != value:
        fmu.progress.up_to_date &= (fmu.progress.mode & RUNNING) != 0
        fmu.progress.evaluated = False
        fmu.progress.inputs_moved = True
    fmu.values[slot] = value
    return OK


cdef inline int set_any_reals(void* fmu, const unsigned* references, size_t count, double* values) noexcept nogil:
    return set_values(<Instance*>fmu, references, count, values, REAL, "fmi2SetReal")


cdef inline int get_any_reals(void* fmu, const unsigned* references, size_t count, double* values) noexcept nogil:
    return get_values(<Instance*>fmu, references, count, values, REAL, "fmi2GetReal")


cdef inline int set_reals(Instance* fmu, const unsigned* references, size_t count, const double* values) noexcept nogil:
    """Inputs are real, and have no range."""
    if is_direct(fmu):
        return fmu.kernel.take_inputs(fmu, references, count, <double*>values, fmu.values, fmu.set_any_reals)
    return ERROR if fmu == NULL else fmu.set_any_reals(fmu, references, count, <double*>values)


cdef inline int get_reals(Instance* fmu, const unsigned* references, size_t count, double* values) noexcept nogil:
    if is_direct(fmu):
        return fmu.kernel.give_outputs(fmu, references, count, values, fmu.values, fmu.get_any_reals)
    return ERROR if fmu == NULL else fmu.get_any_reals(fmu, references, count, values)


cdef inline int set_running_parameter(Instance* fmu, int slot, double value, bint* tuned) noexcept nogil:
    """OpenModelica sets all parameters just after initialisation, so until the first event that is repeated."""
    if fmu.progress.mode == EVENT and not fmu.progress.begun:
        fmu.progress.up_to_date &= fmu.values[slot] == value
    elif fmu.component.variables[slot].tunable:
        tuned[0] |= fmu.values[slot] != value
    else:
        return fail_with_text(fmu, "parameter %s is not tunable, and cannot be set after initialisation",
                              fmu.component.variables[slot].name)
    return assign(fmu, slot, value)


cdef inline int set_value(Instance* fmu, unsigned reference, double value, int kind, const char* function,
                          bint* tuned) noexcept nogil:
    cdef unsigned block = reference // BLOCK_SIZE
    if block == STATES and kind == REAL and is_state_or_rate(fmu, reference):
        return set_state(fmu, reference % BLOCK_SIZE, value)
    if kind == REAL and (is_state_or_rate(fmu, reference) or reference == TIME * BLOCK_SIZE):
        return fail_with_values(fmu, "%s: the variable with the value reference %.0f can only be read", function,
                                reference, 0, 0)
    cdef int slot = slot_of(fmu, reference, kind, function)
    if slot < 0:
        return ERROR
    if block == OUTPUTS:
        return fail_with_text(fmu, "%s is an output and cannot be set", fmu.component.variables[slot].name)
    if block == INPUTS and guards_zeros(fmu) and (fmu.progress.mode & RUNNING):
        value = as_meant(fmu, slot, value)
    elif block != INPUTS and (fmu.progress.mode & RUNNING):
        return set_running_parameter(fmu, slot, value, tuned)
    if block == INPUTS and fmu.progress.mode == INITIALISING:
        fmu.progress.fed, fmu.progress.provisional = True, False
    return assign(fmu, slot, value)


cdef inline int set_values(Instance* fmu, const unsigned* references, size_t count, const void* values, int kind,
                           const char* function) noexcept nogil:
    cdef size_t k
    cdef double value
    cdef bint tuned = False
    if not allowed(fmu, INSTANTIATED | INITIALISING | RUNNING, function):
        return ERROR
    if count > 0 and (references == NULL or values == NULL):
        return fail_with_text(fmu, "%s: an argument is NULL", function)
    for k in range(count):
        value = (<const double*>values)[k] if kind == REAL else (<const int*>values)[k]
        if set_value(fmu, references[k], <double>(value != 0) if kind == BOOLEAN else value, kind, function,
                     &tuned) != OK:
            return ERROR
    return retune(fmu) if tuned else OK


cdef inline bint is_readable(Instance* fmu, const char* action) noexcept nogil:
    """Of what the kernel works out, which this brings up to date."""
    return allowed(fmu, ~INSTANTIATED, action) and (fmu.progress.mode == STEPPING or evaluate(fmu) == OK)


cdef inline int get_values(Instance* fmu, const unsigned* references, size_t count, void* values, int kind,
                           const char* function) noexcept nogil:
    cdef size_t k
    cdef int slot
    cdef bint has_states = False
    if not allowed(fmu, INSTANTIATED | INITIALISING | RUNNING | TERMINATED | FAILED, function):
        return ERROR
    if count > 0 and (references == NULL or values == NULL):
        return fail_with_text(fmu, "%s: an argument is NULL", function)
    for k in range(count):
        if kind == REAL and references[k] == TIME * BLOCK_SIZE:
            (<double*>values)[k] = fmu.progress.time
            continue
        if kind == REAL and is_state_or_rate(fmu, references[k]):
            if not (has_states or is_readable(fmu, "reading a state") and evaluate_a_copy(fmu) == OK):
                return ERROR
            has_states = True
            (<double*>values)[k] = state_or_rate(fmu, references[k])[0]
            continue
        slot = slot_of(fmu, references[k], kind, function)
        if slot < 0 or references[k] // BLOCK_SIZE == OUTPUTS and not is_readable(fmu, "reading an output"):
            return ERROR
        if kind == INTEGER or kind == BOOLEAN:
            (<int*>values)[k] = <int>fmu.values[slot]
        else:
            (<double*>values)[k] = fmu.values[slot]
    return OK
