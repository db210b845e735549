# cython: cdivision=True
"""Time and events in Model Exchange.

A component without continuous states takes each of its steps in a time event, on the inputs of that instant. So at
any time it has taken as many steps as in co-simulation.
"""
from libc.stdio cimport snprintf

from fmi.continuous cimport evaluate
from fmi.idle_inputs cimport look_at_zeros
from fmi.instance cimport MESSAGE_SIZE, NEVER, RUNNING, Instance, fail_with_values, log
from fmi.standard cimport ERROR, OK, WARNING, EventInfo
from fmi.stepping cimport MOST_STEPS, check_outputs, finite, take_due_steps


cdef inline int set_time(Instance* fmu, double time) noexcept nogil:
    if not finite(time):
        return fail_with_values(fmu, "%s: the time must be finite (it is %g)", "fmi2SetTime", time, 0, 0)
    fmu.progress.evaluated &= fmu.progress.time == time
    fmu.progress.time = time
    if not fmu.progress.mode & RUNNING:
        fmu.progress.start_time = fmu.progress.passed_to = time
    return OK


cdef inline int warn_of_skipping(Instance* fmu, double sample_time) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    snprintf(message, MESSAGE_SIZE, "the host has passed time events before t = %.9g s, so the inputs are not sampled "
             "every %g s; the steps are made up on the present inputs", fmu.progress.time, sample_time)
    fmu.progress.has_skipped = True
    return log(fmu, WARNING, message)


cdef inline int sample(Instance* fmu) noexcept nogil:
    cdef double sample_time = fmu.values[fmu.component.sample_time]
    cdef long long steps_before = fmu.progress.steps
    if fmu.progress.time - fmu.progress.start_time > (steps_before + MOST_STEPS) * sample_time:
        return fail_with_values(fmu, "%s: t = %g s is more than %g internal steps after the last event",
                                "fmi2NewDiscreteStates", fmu.progress.time, MOST_STEPS, 0)
    cdef int status = take_due_steps(fmu, sample_time, fmu.progress.time)
    fmu.progress.next_event = fmu.progress.start_time + (fmu.progress.steps + 1) * sample_time
    if status <= WARNING and fmu.progress.steps > steps_before + 1 and not fmu.progress.has_skipped:
        return warn_of_skipping(fmu, sample_time)
    return status


cdef inline int pass_time(Instance* fmu, bint event) noexcept nogil:
    """The timers of a continuous model count up to the present."""
    cdef double now = fmu.progress.time
    if check_outputs(fmu) != OK:
        return ERROR
    cdef double wait = fmu.kernel.pass_time(fmu.values, fmu.state, max(now - fmu.progress.passed_to, 0.0), event)
    fmu.progress.passed_to = max(now, fmu.progress.passed_to)
    fmu.progress.evaluated = False
    if event:
        fmu.progress.next_event = now + wait if wait > 0 else NEVER
    return OK if now < fmu.progress.next_look else look_at_zeros(fmu)


cdef inline int handle_event(Instance* fmu, EventInfo* info) noexcept nogil:
    if evaluate(fmu) != OK:
        return ERROR
    cdef int status = pass_time(fmu, True) if fmu.component.states else sample(fmu)
    fmu.progress.begun = True
    info[0] = EventInfo(False, False, False, False, fmu.progress.next_event < NEVER, fmu.progress.next_event)
    return status


cdef inline int complete_step(Instance* fmu, int* enter_event_mode) noexcept nogil:
    """FMPy lets its solver run ahead, and sets the inputs afterwards. An event makes it start again from here."""
    enter_event_mode[0] = (fmu.component.states > 0 and fmu.progress.inputs_moved
                           and fmu.progress.asked_at > fmu.progress.time)
    if evaluate(fmu) != OK:
        return ERROR
    return pass_time(fmu, False) if fmu.component.states else OK
