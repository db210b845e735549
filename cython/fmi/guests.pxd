# cython: cdivision=True
"""An FMU from elsewhere inside a closed-loop FMU.

It lies unpacked in the resources, and logs through the host's logger.
"""
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free

from fmi.calling cimport DoStep, Exchange, Ports, Stepper, WithState, feed, fetch, take_step
from fmi.catalogue cimport INPUTS, OUTPUTS, REAL
from fmi.guest_version3 cimport (
    PLATFORM_TUPLE, Adapter, do_step3, enter3, find_functions3, forget3, free_adapter, get_reals3, instantiate3, leave3,
    release3, restore3, save3, set_reals3, set_strings3, set_up3, terminate3
)
from fmi.shared_library cimport (
    LIBRARY_SUFFIX, PATH_SIZE, PLATFORM, SEPARATOR, close_library, library_error, open_library, symbol, write_uri
)
from fmi.standard cimport CO_SIMULATION, ERROR, OK, WARNING, Callbacks, Logger

cdef enum:
    GUEST_TEXT = 256
    PARAMETERS = 2  # beside INPUTS and OUTPUTS
    FATAL = 4

ctypedef void* (*Instantiate)(const char* name, int kind, const char* guid, const char* uri, const Callbacks* callbacks,
                              int visible, int logs) noexcept nogil
ctypedef int (*SetUp)(void* instance, int has_tolerance, double tolerance, double start, int has_stop,
                      double stop) noexcept nogil
ctypedef int (*Transition)(void* instance) noexcept nogil
ctypedef void (*Free)(void* instance) noexcept nogil

cdef struct Setting:  # of a String
    unsigned reference
    char* text

cdef struct Guest:
    char name[GUEST_TEXT]
    char identifier[GUEST_TEXT]
    char guid[GUEST_TEXT]
    bint foreign    # Kamm did not write it, so its outputs may hold only once it has left initialisation mode
    bint in_python  # pythonfmu cannot be unloaded, takes no escapes in a URI, and logs its errors only on request
    bint retries
    Ports ports[3][3]  # by causality and type
    size_t setting_count
    Setting* settings
    Adapter* adapter  # for an FMU of FMI 3.0; else NULL
    double* buffer
    char uri[3 * PATH_SIZE + 16]  # of its resources; for FMI 3.0, their path
    void* library
    bint incomplete  # the library lacks a function
    Callbacks callbacks
    bint logs
    Instantiate instantiate
    SetUp set_up
    Transition enter
    Transition leave
    Transition terminate
    Free release
    Exchange set_strings
    Stepper stepper
    bint running
    int worst  # of the statuses that this instance has returned


cdef inline void ignore(void* environment, const char* instance, int status, const char* category,
                        const char* message, ...) noexcept nogil:
    pass


cdef inline void* function_of(Guest* guest, const char* name) noexcept nogil:
    cdef void* function = symbol(guest.library, name)
    guest.incomplete |= function == NULL
    return function


cdef inline void find_functions(Guest* guest) noexcept nogil:
    cdef const char* setters[3]
    cdef const char* getters[3]
    cdef int kind
    setters[0], setters[1], setters[2] = "fmi2SetReal", "fmi2SetInteger", "fmi2SetBoolean"
    getters[0], getters[1], getters[2] = "fmi2GetReal", "fmi2GetInteger", "fmi2GetBoolean"
    for kind in range(3):
        guest.ports[INPUTS][kind].exchange = <Exchange>function_of(guest, setters[kind])
        guest.ports[PARAMETERS][kind].exchange = guest.ports[INPUTS][kind].exchange
        guest.ports[OUTPUTS][kind].exchange = <Exchange>function_of(guest, getters[kind])
    guest.instantiate = <Instantiate>function_of(guest, "fmi2Instantiate")
    guest.set_up = <SetUp>function_of(guest, "fmi2SetupExperiment")
    guest.enter = <Transition>function_of(guest, "fmi2EnterInitializationMode")
    guest.leave = <Transition>function_of(guest, "fmi2ExitInitializationMode")
    guest.terminate = <Transition>function_of(guest, "fmi2Terminate")
    guest.release = <Free>function_of(guest, "fmi2FreeInstance")
    guest.stepper.do_step = <DoStep>function_of(guest, "fmi2DoStep")
    if guest.setting_count:
        guest.set_strings = <Exchange>function_of(guest, "fmi2SetString")
    if guest.retries:
        guest.stepper.save = <WithState>function_of(guest, "fmi2GetFMUstate")
        guest.stepper.restore = <WithState>function_of(guest, "fmi2SetFMUstate")
        guest.stepper.forget = <WithState>function_of(guest, "fmi2FreeFMUstate")


cdef inline void use_adapter(Guest* guest) noexcept nogil:
    guest.incomplete = not find_functions3(guest.adapter, guest.library)
    guest.ports[INPUTS][<int>REAL].exchange = guest.ports[PARAMETERS][<int>REAL].exchange = <Exchange>set_reals3
    guest.ports[OUTPUTS][<int>REAL].exchange, guest.set_strings = <Exchange>get_reals3, <Exchange>set_strings3
    guest.set_up, guest.enter, guest.leave = <SetUp>set_up3, <Transition>enter3, <Transition>leave3
    guest.terminate, guest.release, guest.stepper.do_step = <Transition>terminate3, <Free>release3, <DoStep>do_step3
    if guest.retries:
        guest.stepper.save, guest.stepper.restore = <WithState>save3, <WithState>restore3
        guest.stepper.forget = <WithState>forget3


cdef inline void write_folder(char* target, const char* path) noexcept nogil:
    """As FMI 3.0 wants it: in the platform's own spelling, and with a separator at its end."""
    path += SEPARATOR != c'/' and path[0] == c'/' and path[1] != 0 and path[2] == c':'
    while path[0] != 0:
        target[0] = SEPARATOR if path[0] == c'/' else path[0]
        target, path = target + 1, path + 1
    target[0], target[1] = SEPARATOR, 0


cdef inline const char* load_guest(Guest* guest, const char* resources, int place, Logger logger, void* environment,
                                   bint logs) noexcept nogil:
    """Returns NULL, or why it cannot be loaded."""
    cdef char path[PATH_SIZE]
    cdef const char* platform = PLATFORM if guest.adapter == NULL else PLATFORM_TUPLE
    if snprintf(path, PATH_SIZE, "%s/%d/binaries/%s/%s%s",
                resources, place, platform, guest.identifier, LIBRARY_SUFFIX) >= PATH_SIZE:
        return "its path is too long"
    guest.library = open_library(path)
    if guest.library == NULL:
        return library_error()
    snprintf(path, PATH_SIZE, "%s/%d/resources", resources, place)
    guest.callbacks = Callbacks(logger, <void*>calloc, <void*>free, NULL, environment)
    if logger == NULL:
        guest.callbacks.logger = ignore
    guest.logs = logs or guest.in_python
    if guest.adapter == NULL:
        write_uri(guest.uri, path, not guest.in_python)
        find_functions(guest)
    else:
        write_folder(guest.uri, path)
        use_adapter(guest)
    if guest.incomplete:
        return "its binary lacks a function of FMI"
    return NULL


cdef inline bint bears(Guest* guest, int status) noexcept nogil:
    guest.worst = max(guest.worst, status)
    return status <= WARNING


cdef inline bint exchange(Guest* guest, int causality, double* memory) noexcept nogil:
    cdef const Ports* ports
    cdef void* instance = guest.stepper.instance
    cdef int kind
    for kind in range(3):
        ports = &guest.ports[causality][kind]
        if ports.count and not bears(guest, fetch(ports, instance, memory, guest.buffer) if causality == OUTPUTS
                                     else feed(ports, instance, memory, guest.buffer)):
            return False
    return True


cdef inline void dismiss(Guest* guest) noexcept nogil:
    if guest.running and guest.worst <= WARNING:
        bears(guest, guest.terminate(guest.stepper.instance))
    if guest.stepper.instance != NULL and guest.worst != FATAL:
        guest.release(guest.stepper.instance)
    guest.stepper.instance, guest.running, guest.worst = NULL, False, OK


cdef inline bint enter_initialisation(Guest* guest, double* memory) noexcept nogil:
    """With a new instance, because other tools' fmi2Reset is too often incomplete."""
    cdef void* instance
    cdef size_t k
    dismiss(guest)
    if guest.adapter == NULL:
        instance = guest.instantiate(guest.name, CO_SIMULATION, guest.guid, guest.uri, &guest.callbacks, 0, guest.logs)
    else:
        instance = instantiate3(guest.adapter, guest.name, guest.guid, guest.uri, guest.callbacks.logger,
                                guest.callbacks.environment, guest.logs)
    guest.stepper.instance = instance
    if instance == NULL:
        return bears(guest, ERROR)
    for k in range(guest.setting_count):
        if not bears(guest, guest.set_strings(instance, &guest.settings[k].reference, 1, &guest.settings[k].text)):
            return False
    return (exchange(guest, PARAMETERS, memory) and bears(guest, guest.set_up(instance, 0, 0, 0, 0, 0))
            and bears(guest, guest.enter(instance)))


cdef inline bint leave_initialisation(Guest* guest, double* memory) noexcept nogil:
    guest.running = bears(guest, guest.leave(guest.stepper.instance))
    return guest.running and (not guest.foreign or exchange(guest, OUTPUTS, memory))


cdef inline bint step_guest(Guest* guest, double* memory, double time, double step) noexcept nogil:
    return (exchange(guest, INPUTS, memory) and bears(guest, take_step(&guest.stepper, time, step))
            and exchange(guest, OUTPUTS, memory))


cdef inline void free_guest(Guest* guest) noexcept nogil:
    cdef int causality, kind
    cdef size_t k
    if guest == NULL:
        return
    dismiss(guest)
    if guest.library != NULL and not guest.in_python:
        close_library(guest.library)
    for causality in range(3):
        for kind in range(3):
            free(<void*>guest.ports[causality][kind].gain)  # the other arrays lie behind it
    for k in range(guest.setting_count):
        free(guest.settings[k].text)
    free(guest.settings)
    free_adapter(guest.adapter)
    free(guest.buffer)
    free(guest)
