"""The types of FMI 2.0."""

cdef enum:
    OK = 0
    WARNING = 1
    DISCARD = 2
    ERROR = 3

cdef enum:
    MODEL_EXCHANGE = 0
    CO_SIMULATION = 1

cdef enum:
    LAST_SUCCESSFUL_TIME = 2
    TERMINATED_STATUS = 3

ctypedef void (*Logger)(void* environment, const char* instance, int status, const char* category,
                        const char* message, ...) noexcept nogil

cdef struct EventInfo:
    int new_discrete_states_needed
    int terminate_simulation
    int nominals_changed
    int states_changed
    int next_event_time_defined
    double next_event_time

cdef struct Callbacks:
    Logger logger
    void* allocate_memory
    void* free_memory
    void* step_finished
    void* environment
