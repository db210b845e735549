# cython: cdivision=True
"""One instance of a component: its memory, its place in FMI's state machine, and its log."""
from libc.stdio cimport snprintf
from libc.string cimport memcpy, memset

from fmi.catalogue cimport Access, Component, Kernel
from fmi.standard cimport DISCARD, ERROR, OK, WARNING, Logger
from fmi.system cimport System

cdef enum:
    MESSAGE_SIZE = 512
    NAME_SIZE = 128

cdef enum:  # the modes, as bits
    INSTANTIATED = 1
    INITIALISING = 2
    STEPPING = 4
    TERMINATED = 8
    FAILED = 16
    EVENT = 32       # Model Exchange has these two in place of STEPPING
    CONTINUOUS = 64
    RUNNING = 100    # any of the three

cdef extern from *:
    const double NEVER "1e300"

cdef struct Progress:
    int mode
    bint up_to_date  # the outputs follow from the present inputs and parameters
    double start_time
    double stop_time
    double time
    long long steps
    bint direct      # the kernel itself takes the inputs and gives the outputs
    # Of the idle inputs, as bits: those that have been 0 since the start, and those among them that override another
    unsigned long long at_zero
    unsigned long long overriding
    bint fed          # the host has set an input in initialisation mode
    bint provisional  # it has started from inputs that are mere start values, or zeros
    bint zeroed       # the host has given it zeros for one step
    double next_look  # from this time, `look_before_steps` has work
    # Model Exchange
    bint begun         # the first event is over
    bint evaluated     # the rates and the outputs follow from the present time, states and inputs
    bint inputs_moved  # since the host last asked for the rates,
    double asked_at    # which it did at this time
    bint has_skipped   # the host has passed a time event
    double passed_to   # the time of the kernel's last `pass_time`
    double next_event

cdef struct Instance:
    const Component* component
    Kernel kernel
    Access set_any_reals  # behind pointers, so that the compiler keeps them out of the usual call
    Access get_any_reals
    System* system  # of a closed-loop FMU, which has no kernel functions of its own
    Logger logger
    void* environment
    bint debug
    bint model_exchange
    char name[NAME_SIZE]
    char guid[NAME_SIZE]
    double* start_values
    const char* warning  # from the last initialisation
    double warning_value
    # All that changes is one block without pointers: the progress, the variables, the kernel's state.
    size_t block_size
    Progress* progress
    double* values
    void* state


cdef inline bint is_direct(const Instance* fmu) noexcept nogil:
    return fmu != NULL and fmu.progress.mode == STEPPING and fmu.progress.direct


cdef inline int log(const Instance* fmu, int status, const char* message) noexcept nogil:
    """Hosts read the message as a format, and # as the start of a value reference, so both are doubled."""
    cdef char escaped[2 * MESSAGE_SIZE]
    cdef int length = 0
    cdef const char* category = "logEvents"
    if fmu.logger == NULL or (status == OK and not fmu.debug):
        return status
    while message[0] != 0 and length < 2 * MESSAGE_SIZE - 2:
        if message[0] == c'%' or message[0] == c'#':
            escaped[length] = message[0]
            length += 1
        escaped[length] = message[0]
        length += 1
        message += 1
    escaped[length] = 0
    if status == WARNING or status == DISCARD:
        category = "logStatusWarning"
    elif status == ERROR:
        category = "logStatusError"
    fmu.logger(fmu.environment, fmu.name, status, category, escaped)
    return status


cdef inline int fail(Instance* fmu, const char* message) noexcept nogil:
    if fmu.progress != NULL:
        fmu.progress.mode = FAILED
    return log(fmu, ERROR, message)


cdef inline int fail_with_text(Instance* fmu, const char* layout, const char* text) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    snprintf(message, MESSAGE_SIZE, layout, text)
    return fail(fmu, message)


cdef inline int fail_with_values(Instance* fmu, const char* layout, const char* text, double first, double second,
                                 double third) noexcept nogil:
    """`layout` prints the text, then up to three numbers."""
    cdef char message[MESSAGE_SIZE]
    snprintf(message, MESSAGE_SIZE, layout, text, first, second, third)
    return fail(fmu, message)


cdef inline const char* mode_name(int mode) noexcept nogil:
    if mode == INSTANTIATED:
        return "before fmi2EnterInitializationMode"
    if mode == INITIALISING:
        return "in initialization mode"
    if mode == STEPPING:
        return "in co-simulation after fmi2ExitInitializationMode"
    if mode == EVENT:
        return "in the event mode of Model Exchange"
    if mode == CONTINUOUS:
        return "in the continuous-time mode of Model Exchange"
    if mode == TERMINATED:
        return "after fmi2Terminate"
    return "after an error; call fmi2Reset or fmi2SetFMUstate"


cdef inline bint refuse(Instance* fmu, const char* action) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    snprintf(message, MESSAGE_SIZE, "%s is not allowed %s", action, mode_name(fmu.progress.mode))
    fail(fmu, message)
    return False


cdef inline bint allowed(Instance* fmu, int modes, const char* action) noexcept nogil:
    return fmu != NULL and ((fmu.progress.mode & modes) != 0 or refuse(fmu, action))


cdef inline void reset(Instance* fmu) noexcept nogil:
    memset(fmu.progress, 0, sizeof(Progress))
    memcpy(fmu.values, fmu.start_values, fmu.component.size * sizeof(double))
    fmu.progress.mode = INSTANTIATED
    fmu.progress.stop_time = fmu.progress.next_look = NEVER
