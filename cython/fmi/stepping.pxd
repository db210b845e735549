# cython: cdivision=True
"""Running the kernel: initialisation on demand, and internal steps up to a communication point."""
from libc.math cimport fabs
from libc.stdio cimport snprintf
from libc.string cimport memset

from fmi.catalogue cimport OUTPUTS
from fmi.idle_inputs cimport guards_zeros, has_blank_inputs, has_start_inputs, look_at_zeros, needs_inputs, watch_zeros
from fmi.instance cimport (
    MESSAGE_SIZE, NEVER, RUNNING, STEPPING, Instance, Progress, allowed, fail, fail_with_values, is_direct, log
)
from fmi.standard cimport ERROR, OK, WARNING
from fmi.system cimport first_warning, publish, start_system, step_system

cdef extern from *:
    # An internal step is due when the time is within this part of it: hosts add up rounding errors.
    const double STEP_SLACK "1e-3"
    const double MOST_STEPS "1e8"


cdef inline bint finite(double value) noexcept nogil:
    return value - value == 0


cdef inline int check_outputs(Instance* fmu) noexcept nogil:
    cdef unsigned first = fmu.component.first[OUTPUTS], count = fmu.component.count[OUTPUTS], slot
    for slot in range(first, first + count):
        if not finite(fmu.values[slot]):
            return fail_with_values(fmu, "output %s became %g at t = %.9g s", fmu.component.variables[slot].name,
                                    fmu.values[slot], fmu.progress.time, 0)
    return OK


cdef inline int bring_up_to_date(Instance* fmu) noexcept nogil:
    """Initialise the kernel afresh if an input or a parameter has changed since it last was."""
    cdef int fatal = 0
    if fmu.progress.up_to_date:
        return OK
    watch_zeros(fmu)
    memset(fmu.state, 0, fmu.kernel.state_size)
    memset(fmu.values + fmu.component.first[OUTPUTS], 0, fmu.component.count[OUTPUTS] * sizeof(double))
    if fmu.system == NULL:
        fmu.warning = fmu.kernel.initialise(fmu.values, fmu.state, &fmu.warning_value, &fatal)
    elif start_system(fmu.system, fmu.values):
        fmu.warning = first_warning(fmu.system, &fmu.warning_value)
    else:
        return fail(fmu, fmu.system.error)
    if fatal:
        return fail_with_values(fmu, "%s (it is %g)", fmu.warning, fmu.warning_value, 0, 0)
    if fmu.model_exchange and fmu.component.states:
        fmu.kernel.read_states(fmu.values, fmu.state)
        fmu.progress.passed_to = fmu.progress.time
    fmu.progress.direct = fmu.system == NULL and not guards_zeros(fmu)
    if not (fmu.progress.provisional and fmu.progress.mode & RUNNING):
        fmu.progress.provisional = not fmu.progress.fed and needs_inputs(fmu) and has_start_inputs(fmu)
    if fmu.progress.provisional:
        fmu.progress.next_look = -NEVER
    fmu.progress.up_to_date = True
    fmu.progress.evaluated = False
    return check_outputs(fmu)


cdef inline int finish_initialisation(Instance* fmu) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    cdef int status = bring_up_to_date(fmu)
    if status != OK:
        return status
    if fmu.warning == NULL:
        return log(fmu, OK, "initialised")
    snprintf(message, MESSAGE_SIZE, "%s (%g)", fmu.warning, fmu.warning_value)
    return log(fmu, WARNING, message)


cdef inline int advance_system(Instance* fmu, double sample_time, double end) noexcept nogil:
    cdef long long steps_before = fmu.progress.steps
    while (fmu.progress.steps + 1) * sample_time <= end:
        if not step_system(fmu.system, fmu.values, fmu.progress.steps):
            end = fmu.progress.start_time + fmu.progress.steps * sample_time
            return fail_with_values(fmu, "%s at t = %.9g s", fmu.system.error, end, 0, 0)
        fmu.progress.steps += 1
    if fmu.progress.steps > steps_before:
        publish(fmu.system, fmu.values)
    return OK


cdef inline int look_before_steps(Instance* fmu) noexcept nogil:
    """Some hosts give the inputs only after initialisation, and FMPy's SSP runner gives zeros first. A controller would
    take the jump to the real ones for a motion of the car. So it starts again from the newest until its first cycle,
    and once more if that had only zeros. Guests cannot start later than time 0.
    """
    if fmu.progress.provisional and (fmu.progress.steps == 0 or fmu.progress.zeroed):
        fmu.progress.up_to_date = has_start_inputs(fmu) or (fmu.progress.zeroed and has_blank_inputs(fmu))
        fmu.progress.zeroed = (fmu.progress.steps == 0 and fmu.system == NULL and has_blank_inputs(fmu)
                               and not has_start_inputs(fmu))
        return bring_up_to_date(fmu)
    fmu.progress.provisional = False
    return look_at_zeros(fmu)


cdef inline int take_due_steps(Instance* fmu, double sample_time, double time) noexcept nogil:
    cdef double end = time + (STEP_SLACK * sample_time - fmu.progress.start_time)
    cdef bint sound = True  # a system checks its members' outputs itself
    cdef int status = OK if time < fmu.progress.next_look else look_before_steps(fmu)
    if status > WARNING:
        return status
    if fmu.system == NULL:
        while (fmu.progress.steps + 1) * sample_time <= end:
            sound = fmu.kernel.step(fmu.values, fmu.state)
            fmu.progress.steps += 1
    elif advance_system(fmu, sample_time, end) != OK:
        return ERROR
    fmu.progress.time = time
    return status if sound else max(status, check_outputs(fmu))


cdef inline int advance(Instance* fmu, double time, double step) noexcept nogil:
    """Take the internal steps that end by time + step, with the inputs held."""
    cdef double sample_time = fmu.values[fmu.component.sample_time], end = time + step
    if not (step >= 0 and finite(step)):
        return fail_with_values(fmu, "%s: the step must be finite and not negative (it is %g)",
                                "fmi2DoStep", step, 0, 0)
    if not fabs(time - fmu.progress.time) <= 0.5 * sample_time:
        return fail_with_values(fmu, "%s: the step starts at t = %.9g s, but the FMU is at %.9g s", "fmi2DoStep",
                                time, fmu.progress.time, 0)
    if end > fmu.progress.stop_time + 0.5 * sample_time:
        return fail_with_values(fmu, "%s: the step ends at t = %.9g s, after the stop time of %.9g s", "fmi2DoStep",
                                end, fmu.progress.stop_time, 0)
    if step > MOST_STEPS * sample_time:
        return fail_with_values(fmu, "%s: a step of %g s is more than %g internal steps",
                                "fmi2DoStep", step, MOST_STEPS, 0)
    return take_due_steps(fmu, sample_time, end)


cdef inline bint is_usual_step(const Instance* fmu, double time, double step) noexcept nogil:
    """Just one internal step, with nothing else to be done or refused. Most calls are such."""
    cdef const Progress* now = fmu.progress
    cdef double off = fabs(time - now.time) + fabs(time - now.start_time - now.steps * step)
    return (step == fmu.values[fmu.component.sample_time] and off <= 0.5 * STEP_SLACK * step
            and time + step < min(now.stop_time, now.next_look))


cdef inline int do_step(Instance* fmu, double time, double step) noexcept nogil:
    if not (is_direct(fmu) and is_usual_step(fmu, time, step)):
        return advance(fmu, time, step) if allowed(fmu, STEPPING, "fmi2DoStep") else ERROR
    fmu.progress.steps += 1
    fmu.progress.time = time + step
    return OK if fmu.kernel.step(fmu.values, fmu.state) else check_outputs(fmu)
