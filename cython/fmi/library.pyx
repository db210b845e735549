# cython: cdivision=True
"""The entry points of FMI 2.0, for co-simulation and Model Exchange and for every component."""
from libc.stdlib cimport calloc, free
from libc.string cimport strcmp

from fmi.catalogue cimport BOOLEAN, INTEGER, STRING
from fmi.continuous cimport get_nominals, get_rates, get_states, set_states
from fmi.instance cimport (
    CONTINUOUS, EVENT, FAILED, INITIALISING, INSTANTIATED, RUNNING, STEPPING, TERMINATED, Instance, allowed,
    fail_with_text, fail_with_values, log, reset
)
from fmi.lifetime cimport construct, destroy
from fmi.model_exchange cimport complete_step, handle_event, set_time
from fmi.sensitivities cimport directional_derivative
from fmi.snapshots cimport Snapshot, check_owner, deserialise, restore, save, serialise, snapshot_size
from fmi.standard cimport DISCARD, ERROR, LAST_SUCCESSFUL_TIME, OK, TERMINATED_STATUS, Callbacks, EventInfo
from fmi.stepping cimport do_step, finish_initialisation, finite
from fmi.variables cimport get_any_reals, get_reals, get_values, set_any_reals, set_reals, set_values


cdef inline bint given(Instance* fmu, const void* argument, const char* function) noexcept nogil:
    if fmu != NULL and argument == NULL:
        fail_with_text(fmu, "%s: an argument is NULL", function)
    return fmu != NULL and argument != NULL


cdef inline int unsupported(Instance* fmu, const char* function) noexcept nogil:
    return ERROR if fmu == NULL else fail_with_text(fmu, "%s is not supported, as the model description says", function)


cdef inline bint has_status(Instance* fmu, const void* value, const char* function) noexcept nogil:
    return allowed(fmu, STEPPING | TERMINATED | FAILED, function) and given(fmu, value, function)


cdef inline bint exchanges(Instance* fmu, int modes, const char* function) noexcept nogil:
    if fmu != NULL and not fmu.model_exchange:
        fail_with_text(fmu, "%s is for Model Exchange, but this instance is for co-simulation", function)
        return False
    return allowed(fmu, modes, function)


cdef inline bint for_all_states(Instance* fmu, int modes, const void* values, size_t count,
                                const char* function) noexcept nogil:
    if not exchanges(fmu, modes, function):
        return False
    if count != fmu.component.states:
        fail_with_values(fmu, "%s: there are %.0f continuous states, not %.0f", function, fmu.component.states,
                         count, 0)
        return False
    return count == 0 or given(fmu, values, function)


cdef public const char* fmi2GetTypesPlatform() noexcept nogil:
    return "default"


cdef public const char* fmi2GetVersion() noexcept nogil:
    return "2.0"


cdef public int fmi2SetDebugLogging(Instance* fmu, int on, size_t count, const char** categories) noexcept nogil:
    """Warnings and errors are always logged; this switches the events."""
    cdef bint events = count == 0
    cdef size_t k
    if fmu == NULL or (count > 0 and not given(fmu, categories, "fmi2SetDebugLogging")):
        return ERROR
    for k in range(count):
        if not given(fmu, categories[k], "fmi2SetDebugLogging"):
            return ERROR
        if strcmp(categories[k], "logEvents") == 0 or strcmp(categories[k], "logAll") == 0:
            events = True
        elif strcmp(categories[k], "logStatusWarning") != 0 and strcmp(categories[k], "logStatusError") != 0:
            return fail_with_text(fmu, "there is no log category '%s'", categories[k])
    if events:
        fmu.debug = on != 0
    return OK


cdef public Instance* fmi2Instantiate(const char* name, int kind, const char* guid, const char* resources,
                                      const Callbacks* callbacks, int visible, int logging_on) noexcept nogil:
    cdef Instance* fmu = <Instance*>calloc(1, sizeof(Instance)) if callbacks != NULL else NULL
    if fmu == NULL:
        return NULL
    fmu.logger, fmu.environment, fmu.debug = callbacks.logger, callbacks.environment, logging_on != 0
    fmu.set_any_reals, fmu.get_any_reals = set_any_reals, get_any_reals
    if construct(fmu, name, kind, guid, resources) != OK:
        destroy(fmu)
        return NULL
    return fmu


cdef public void fmi2FreeInstance(Instance* fmu) noexcept nogil:
    destroy(fmu)


cdef public int fmi2SetupExperiment(Instance* fmu, int has_tolerance, double tolerance, double start, int has_stop,
                                    double stop) noexcept nogil:
    if not allowed(fmu, INSTANTIATED, "fmi2SetupExperiment"):
        return ERROR
    if not finite(start) or (has_stop and not stop >= start):
        return fail_with_values(fmu, "%s: cannot run from t = %g s to %g s", "fmi2SetupExperiment", start, stop, 0)
    fmu.progress.start_time = fmu.progress.time = start
    fmu.progress.stop_time = stop if has_stop else 1e300
    return OK


cdef public int fmi2EnterInitializationMode(Instance* fmu) noexcept nogil:
    if not allowed(fmu, INSTANTIATED, "fmi2EnterInitializationMode"):
        return ERROR
    fmu.progress.mode = INITIALISING
    return OK


cdef public int fmi2ExitInitializationMode(Instance* fmu) noexcept nogil:
    if not allowed(fmu, INITIALISING, "fmi2ExitInitializationMode"):
        return ERROR
    fmu.progress.mode = EVENT if fmu.model_exchange else STEPPING
    return finish_initialisation(fmu)


cdef public int fmi2Terminate(Instance* fmu) noexcept nogil:
    if not allowed(fmu, RUNNING, "fmi2Terminate"):
        return ERROR
    fmu.progress.mode = TERMINATED
    return log(fmu, OK, "terminated")


cdef public int fmi2Reset(Instance* fmu) noexcept nogil:
    if fmu == NULL:
        return ERROR
    reset(fmu)
    return log(fmu, OK, "reset")


cdef public int fmi2DoStep(Instance* fmu, double time, double step, int no_rollback) noexcept nogil:
    return do_step(fmu, time, step)


cdef public int fmi2GetReal(Instance* fmu, const unsigned* references, size_t count, double* values) noexcept nogil:
    return get_reals(fmu, references, count, values)


cdef public int fmi2GetInteger(Instance* fmu, const unsigned* references, size_t count, int* values) noexcept nogil:
    return get_values(fmu, references, count, values, INTEGER, "fmi2GetInteger")


cdef public int fmi2GetBoolean(Instance* fmu, const unsigned* references, size_t count, int* values) noexcept nogil:
    return get_values(fmu, references, count, values, BOOLEAN, "fmi2GetBoolean")


cdef public int fmi2GetString(Instance* fmu, const unsigned* references, size_t count,
                              const char** values) noexcept nogil:
    return get_values(fmu, references, count, values, STRING, "fmi2GetString")


cdef public int fmi2SetReal(Instance* fmu, const unsigned* references, size_t count,
                            const double* values) noexcept nogil:
    return set_reals(fmu, references, count, values)


cdef public int fmi2SetInteger(Instance* fmu, const unsigned* references, size_t count,
                               const int* values) noexcept nogil:
    return set_values(fmu, references, count, values, INTEGER, "fmi2SetInteger")


cdef public int fmi2SetBoolean(Instance* fmu, const unsigned* references, size_t count,
                               const int* values) noexcept nogil:
    return set_values(fmu, references, count, values, BOOLEAN, "fmi2SetBoolean")


cdef public int fmi2SetString(Instance* fmu, const unsigned* references, size_t count,
                              const char** values) noexcept nogil:
    return set_values(fmu, references, count, values, STRING, "fmi2SetString")


cdef public int fmi2GetFMUstate(Instance* fmu, Snapshot** state) noexcept nogil:
    return save(fmu, state) if given(fmu, state, "fmi2GetFMUstate") else ERROR


cdef public int fmi2SetFMUstate(Instance* fmu, const Snapshot* state) noexcept nogil:
    return ERROR if fmu == NULL else restore(fmu, state)


cdef public int fmi2FreeFMUstate(Instance* fmu, Snapshot** state) noexcept nogil:
    if fmu == NULL:
        return ERROR
    if state != NULL:
        free(state[0])
        state[0] = NULL
    return OK


cdef public int fmi2SerializedFMUstateSize(Instance* fmu, const Snapshot* state, size_t* size) noexcept nogil:
    if not given(fmu, size, "fmi2SerializedFMUstateSize"):
        return ERROR
    size[0] = snapshot_size(fmu)
    return check_owner(fmu, state)


cdef public int fmi2SerializeFMUstate(Instance* fmu, Snapshot* state, char* target, size_t size) noexcept nogil:
    return ERROR if fmu == NULL else serialise(fmu, state, target, size)


cdef public int fmi2DeSerializeFMUstate(Instance* fmu, const char* source, size_t size,
                                        Snapshot** state) noexcept nogil:
    return deserialise(fmu, source, size, state) if given(fmu, state, "fmi2DeSerializeFMUstate") else ERROR


cdef public int fmi2GetStatus(Instance* fmu, int kind, int* value) noexcept nogil:
    return DISCARD if has_status(fmu, value, "fmi2GetStatus") else ERROR


cdef public int fmi2GetRealStatus(Instance* fmu, int kind, double* value) noexcept nogil:
    if not has_status(fmu, value, "fmi2GetRealStatus"):
        return ERROR
    if kind != LAST_SUCCESSFUL_TIME:
        return DISCARD
    value[0] = fmu.progress.time
    return OK


cdef public int fmi2GetIntegerStatus(Instance* fmu, int kind, int* value) noexcept nogil:
    return DISCARD if has_status(fmu, value, "fmi2GetIntegerStatus") else ERROR


cdef public int fmi2GetBooleanStatus(Instance* fmu, int kind, int* value) noexcept nogil:
    if not has_status(fmu, value, "fmi2GetBooleanStatus"):
        return ERROR
    if kind != TERMINATED_STATUS:
        return DISCARD
    value[0] = 0
    return OK


cdef public int fmi2GetStringStatus(Instance* fmu, int kind, const char** value) noexcept nogil:
    return DISCARD if has_status(fmu, value, "fmi2GetStringStatus") else ERROR


cdef public int fmi2CancelStep(Instance* fmu) noexcept nogil:
    return unsupported(fmu, "fmi2CancelStep")


cdef public int fmi2GetDirectionalDerivative(Instance* fmu, const unsigned* unknowns, size_t unknown_count,
                                             const unsigned* knowns, size_t known_count,
                                             const double* seed, double* result) noexcept nogil:
    cdef const char* function = "fmi2GetDirectionalDerivative"
    if fmu == NULL or not (fmu.model_exchange and fmu.component.states):
        return unsupported(fmu, function)
    if not (allowed(fmu, INITIALISING | RUNNING | TERMINATED, function)
            and (unknown_count == 0 or given(fmu, unknowns, function) and given(fmu, result, function))
            and (known_count == 0 or given(fmu, knowns, function) and given(fmu, seed, function))):
        return ERROR
    return directional_derivative(fmu, unknowns, unknown_count, knowns, known_count, seed, result)


cdef public int fmi2SetRealInputDerivatives(Instance* fmu, const unsigned* references, size_t count, const int* orders,
                                            const double* values) noexcept nogil:
    return unsupported(fmu, "fmi2SetRealInputDerivatives")


cdef public int fmi2GetRealOutputDerivatives(Instance* fmu, const unsigned* references, size_t count, const int* orders,
                                             double* values) noexcept nogil:
    return unsupported(fmu, "fmi2GetRealOutputDerivatives")


cdef public int fmi2EnterEventMode(Instance* fmu) noexcept nogil:
    if not exchanges(fmu, EVENT | CONTINUOUS, "fmi2EnterEventMode"):
        return ERROR
    fmu.progress.mode = EVENT
    return OK


cdef public int fmi2NewDiscreteStates(Instance* fmu, EventInfo* info) noexcept nogil:
    if not (exchanges(fmu, EVENT, "fmi2NewDiscreteStates") and given(fmu, info, "fmi2NewDiscreteStates")):
        return ERROR
    return handle_event(fmu, info)


cdef public int fmi2EnterContinuousTimeMode(Instance* fmu) noexcept nogil:
    if not exchanges(fmu, EVENT, "fmi2EnterContinuousTimeMode"):
        return ERROR
    fmu.progress.mode = CONTINUOUS
    return OK


cdef public int fmi2CompletedIntegratorStep(Instance* fmu, int no_rollback, int* enter_event_mode,
                                            int* terminate) noexcept nogil:
    cdef const char* function = "fmi2CompletedIntegratorStep"
    if not (exchanges(fmu, CONTINUOUS, function) and given(fmu, enter_event_mode, function)
            and given(fmu, terminate, function)):
        return ERROR
    terminate[0] = 0
    return complete_step(fmu, enter_event_mode)


cdef public int fmi2SetTime(Instance* fmu, double time) noexcept nogil:
    return set_time(fmu, time) if exchanges(fmu, INSTANTIATED | INITIALISING | RUNNING, "fmi2SetTime") else ERROR


cdef public int fmi2SetContinuousStates(Instance* fmu, const double* states, size_t count) noexcept nogil:
    return set_states(fmu, states) if for_all_states(fmu, RUNNING, states, count, "fmi2SetContinuousStates") else ERROR


cdef public int fmi2GetContinuousStates(Instance* fmu, double* states, size_t count) noexcept nogil:
    if not for_all_states(fmu, ~INSTANTIATED, states, count, "fmi2GetContinuousStates"):
        return ERROR
    return get_states(fmu, states)


cdef public int fmi2GetDerivatives(Instance* fmu, double* rates, size_t count) noexcept nogil:
    return get_rates(fmu, rates) if for_all_states(fmu, ~INSTANTIATED, rates, count, "fmi2GetDerivatives") else ERROR


cdef public int fmi2GetNominalsOfContinuousStates(Instance* fmu, double* nominals, size_t count) noexcept nogil:
    if not for_all_states(fmu, ~0, nominals, count, "fmi2GetNominalsOfContinuousStates"):
        return ERROR
    return get_nominals(fmu, nominals)


cdef public int fmi2GetEventIndicators(Instance* fmu, double* indicators, size_t count) noexcept nogil:
    if not exchanges(fmu, ~INSTANTIATED, "fmi2GetEventIndicators"):
        return ERROR
    if count > 0:
        return fail_with_values(fmu, "%s: there are none, not %.0f", "fmi2GetEventIndicators", count, 0, 0)
    return OK
