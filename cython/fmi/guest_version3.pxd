# cython: cdivision=True
"""An FMU of FMI 3.0 behind functions with the shapes of FMI 2.0, for the master and for closed-loop FMUs.

To its caller every number is a Real, and a value reference counts the elements of all variables in a row. FMI 3.0
passes arrays only whole, so the adapter remembers each element. The FMU handles its events itself.
"""
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

from fmi.shared_library cimport symbol
from fmi.standard cimport DISCARD, ERROR, OK, WARNING, Logger
from fmi.guest_numbers cimport FLOAT32, NUMBER_TYPES, pack, type_name, unpacked

cdef extern from * nogil:
    """
    #ifdef __aarch64__
    #define KAMM_PROCESSOR "aarch64"
    #else
    #define KAMM_PROCESSOR "x86_64"
    #endif
    #if defined(_WIN32)
    #define KAMM_PLATFORM_TUPLE KAMM_PROCESSOR "-windows"
    #elif defined(__APPLE__)
    #define KAMM_PLATFORM_TUPLE KAMM_PROCESSOR "-darwin"
    #else
    #define KAMM_PLATFORM_TUPLE KAMM_PROCESSOR "-linux"
    #endif
    """
    const char* PLATFORM_TUPLE "KAMM_PLATFORM_TUPLE"
    ctypedef unsigned char Flag "_Bool"

ctypedef void (*Report)(void* environment, int status, const char* category, const char* message) noexcept nogil
ctypedef void* (*Instantiate3)(const char* name, const char* token, const char* resources, Flag visible, Flag logs,
                               Flag event_mode, Flag early_return, const unsigned* intermediates, size_t count,
                               void* environment, Report report, void* intermediate_update) noexcept nogil
ctypedef int (*Enter3)(void* instance, Flag has_tolerance, double tolerance, double start, Flag has_stop,
                       double stop) noexcept nogil
ctypedef int (*Step3)(void* instance, double time, double step, Flag no_rollback, Flag* has_event, Flag* ends,
                      Flag* is_early, double* reached) noexcept nogil
ctypedef int (*Access3)(void* instance, const unsigned* references, size_t count, void* values,
                        size_t value_count) noexcept nogil
ctypedef int (*Transition3)(void* instance) noexcept nogil
ctypedef int (*WithState3)(void* instance, void* state) noexcept nogil
ctypedef void (*Free3)(void* instance) noexcept nogil

cdef struct Variable3:
    unsigned reference
    int kind
    size_t first  # element
    size_t count
    bint chosen   # for the call that is being put together

cdef struct Adapter:
    size_t variable_count
    size_t element_count
    Variable3* variables
    double* starts      # of each element
    double* values      # as last set or got
    size_t* owners      # each element's variable
    Variable3** chosen
    unsigned* references  # with `numbers`, the arguments of one call
    void* numbers
    Instantiate3 instantiate
    Enter3 enter
    Transition3 leave
    Transition3 terminate
    Free3 release
    Step3 do_step
    Access3 setters[NUMBER_TYPES]
    Access3 getters[NUMBER_TYPES]
    Access3 set_strings
    WithState3 save
    WithState3 restore
    WithState3 forget
    const char* name
    Logger logger
    void* environment
    bint logs_all
    void* instance
    double start_time
    bint ended  # the FMU has asked to end the run

cdef struct Saved:  # the elements' values follow it
    void* state


cdef inline void free_adapter(Adapter* adapter) noexcept nogil:
    if adapter != NULL:
        free(adapter.variables)
        free(adapter.starts)
        free(adapter.owners)
        free(adapter.chosen)
        free(adapter.references)
        free(adapter)


cdef inline Adapter* new_adapter(size_t variable_room, size_t element_room) noexcept nogil:
    """The caller then adds the variables, and fills in `starts`."""
    cdef Adapter* adapter = <Adapter*>calloc(1, sizeof(Adapter))
    if adapter == NULL:
        return NULL
    adapter.variables = <Variable3*>calloc(variable_room + 1, sizeof(Variable3))
    adapter.chosen = <Variable3**>calloc(variable_room + 1, sizeof(Variable3*))
    adapter.references = <unsigned*>calloc(variable_room + 1, sizeof(unsigned))
    adapter.owners = <size_t*>calloc(element_room + 1, sizeof(size_t))
    adapter.starts = <double*>calloc(3 * element_room + 1, sizeof(double))
    if not (adapter.variables and adapter.chosen and adapter.references and adapter.owners and adapter.starts):
        free_adapter(adapter)
        return NULL
    adapter.values = adapter.starts + element_room
    adapter.numbers = adapter.values + element_room
    return adapter


cdef inline void add_variable(Adapter* adapter, unsigned reference, int kind, size_t count) noexcept nogil:
    cdef size_t k
    adapter.variables[adapter.variable_count] = Variable3(reference, kind, adapter.element_count, count, False)
    for k in range(count):
        adapter.owners[adapter.element_count + k] = adapter.variable_count
    adapter.variable_count += 1
    adapter.element_count += count


cdef inline Access3 accessor(void* library, const char* verb, const char* kind) noexcept nogil:
    cdef char name[32]
    snprintf(name, sizeof(name), "fmi3%s%s", verb, kind)
    return <Access3>symbol(library, name)


cdef inline bint find_functions3(Adapter* adapter, void* library) noexcept nogil:
    """False if one is missing that every run needs. The others are missed only when they are called."""
    cdef int kind
    for kind in range(<int>NUMBER_TYPES):
        adapter.setters[kind] = accessor(library, "Set", type_name(kind))
        adapter.getters[kind] = accessor(library, "Get", type_name(kind))
    adapter.set_strings = accessor(library, "Set", "String")
    adapter.save = <WithState3>symbol(library, "fmi3GetFMUState")
    adapter.restore = <WithState3>symbol(library, "fmi3SetFMUState")
    adapter.forget = <WithState3>symbol(library, "fmi3FreeFMUState")
    adapter.instantiate = <Instantiate3>symbol(library, "fmi3InstantiateCoSimulation")
    adapter.enter = <Enter3>symbol(library, "fmi3EnterInitializationMode")
    adapter.leave = <Transition3>symbol(library, "fmi3ExitInitializationMode")
    adapter.terminate = <Transition3>symbol(library, "fmi3Terminate")
    adapter.release = <Free3>symbol(library, "fmi3FreeInstance")
    adapter.do_step = <Step3>symbol(library, "fmi3DoStep")
    return (adapter.instantiate != NULL and adapter.enter != NULL and adapter.leave != NULL
            and adapter.terminate != NULL and adapter.release != NULL and adapter.do_step != NULL)


cdef inline void report(void* environment, int status, const char* category, const char* message) noexcept nogil:
    """A message of FMI 3.0 is no format."""
    cdef const Adapter* adapter = <Adapter*>environment
    if adapter != NULL and message != NULL and (status != OK or adapter.logs_all):
        adapter.logger(adapter.environment, adapter.name, status, category if category != NULL else <const char*>"",
                       "%s", message)


cdef inline int refuse3(Adapter* adapter, const char* layout, const char* text) noexcept nogil:
    adapter.logger(adapter.environment, adapter.name, ERROR, "logStatusError", layout, text)
    return ERROR


cdef inline void* instantiate3(Adapter* adapter, const char* name, const char* token, const char* resources,
                               Logger logger, void* environment, bint logs_all) noexcept nogil:
    """Returns the adapter, which stands for the instance, or NULL. `resources` is a path that ends in a separator.

    Logging is always on, because without it an FMU of this version may not even say why it fails.
    """
    adapter.name, adapter.logger, adapter.environment, adapter.logs_all = name, logger, environment, logs_all
    adapter.ended = False
    memcpy(adapter.values, adapter.starts, adapter.element_count * sizeof(double))
    adapter.instance = adapter.instantiate(name, token, resources, False, True, False, False, NULL, 0, adapter, report,
                                           NULL)
    return adapter if adapter.instance != NULL else NULL


cdef inline void release3(Adapter* adapter) noexcept nogil:
    adapter.release(adapter.instance)
    adapter.instance = NULL


cdef inline int set_up3(Adapter* adapter, int has_tolerance, double tolerance, double start, int has_stop,
                        double stop) noexcept nogil:
    adapter.start_time = start
    return OK


cdef inline int enter3(Adapter* adapter) noexcept nogil:
    return adapter.enter(adapter.instance, False, 0, adapter.start_time, False, 0)


cdef inline int leave3(Adapter* adapter) noexcept nogil:
    return adapter.leave(adapter.instance)


cdef inline int terminate3(Adapter* adapter) noexcept nogil:
    return adapter.terminate(adapter.instance)


cdef inline int do_step3(Adapter* adapter, double time, double step, int no_rollback) noexcept nogil:
    """In FMI 2.0, an FMU that wants to end the run discards its step."""
    cdef Flag has_event = False, ends = False, is_early = False
    cdef double reached = time + step
    cdef int status = adapter.do_step(adapter.instance, time, step, no_rollback != 0, &has_event, &ends, &is_early,
                                      &reached)
    if status > DISCARD:
        return status
    adapter.ended = ends
    if ends or status == DISCARD:
        return DISCARD
    if is_early and reached < time + step * (1 - 1e-6):
        return refuse3(adapter, "%s returned before the end of its step, which Kamm had not allowed", "fmi3DoStep")
    return status


cdef inline int pass_one_type(Adapter* adapter, size_t chosen_count, int kind, bint setting) noexcept nogil:
    """One call of the FMU, for all chosen variables of this type."""
    cdef Access3 access = adapter.setters[kind] if setting else adapter.getters[kind]
    cdef const Variable3* variable
    cdef size_t count = 0, place = 0, k, element
    cdef double value
    if access == NULL:
        return refuse3(adapter, "its binary lacks a function for the type %s", type_name(kind))
    for k in range(chosen_count):
        variable = adapter.chosen[k]
        if variable.kind == kind:
            adapter.references[count] = variable.reference
            for element in range(variable.count if setting else 0):
                value = adapter.values[variable.first + element]
                if kind > FLOAT32 and value != value:
                    return refuse3(adapter, "an input of the type %s was given a value that is not a number",
                                   type_name(kind))
                pack(adapter.numbers, place + element, kind, value)
            count, place = count + 1, place + variable.count
    cdef int status = access(adapter.instance, adapter.references, count, adapter.numbers, place)
    place = 0
    for k in range(0 if setting or status > WARNING else chosen_count):
        variable = adapter.chosen[k]
        for element in range(variable.count if variable.kind == kind else 0):
            adapter.values[variable.first + element] = unpacked(adapter.numbers, place, kind)
            place += 1
    return status


cdef inline int pass_values(Adapter* adapter, const unsigned* elements, size_t count, double* values,
                            bint setting) noexcept nogil:
    cdef Variable3* variable
    cdef size_t chosen_count = 0, k
    cdef int kinds = 0, kind, status = OK
    for k in range(count):
        if elements[k] >= adapter.element_count:
            return refuse3(adapter, "%s has no such variable", adapter.name)
    for k in range(count):
        variable = &adapter.variables[adapter.owners[elements[k]]]
        if setting:
            adapter.values[elements[k]] = values[k]
        if not variable.chosen:
            variable.chosen, adapter.chosen[chosen_count] = True, variable
            chosen_count, kinds = chosen_count + 1, kinds | 1 << variable.kind
    for k in range(chosen_count):
        adapter.chosen[k].chosen = False
    for kind in range(<int>NUMBER_TYPES):
        if kinds >> kind & 1 and status <= WARNING:
            status = max(status, pass_one_type(adapter, chosen_count, kind, setting))
    for k in range(0 if setting else count):
        values[k] = adapter.values[elements[k]]
    return status


cdef inline int set_reals3(Adapter* adapter, const unsigned* elements, size_t count, double* values) noexcept nogil:
    return pass_values(adapter, elements, count, values, True)


cdef inline int get_reals3(Adapter* adapter, const unsigned* elements, size_t count, double* values) noexcept nogil:
    return pass_values(adapter, elements, count, values, False)


cdef inline int set_strings3(Adapter* adapter, const unsigned* references, size_t count, void* texts) noexcept nogil:
    """Strings keep the FMU's own value references."""
    if adapter.set_strings == NULL:
        return refuse3(adapter, "its binary lacks %s", "fmi3SetString")
    return adapter.set_strings(adapter.instance, references, count, texts, count)


cdef inline int save3(Adapter* adapter, Saved** saved) noexcept nogil:
    if adapter.save == NULL or adapter.restore == NULL or adapter.forget == NULL:
        return refuse3(adapter, "its binary lacks %s or its kin", "fmi3GetFMUState")
    if saved[0] == NULL:
        saved[0] = <Saved*>malloc(sizeof(Saved) + adapter.element_count * sizeof(double))
        if saved[0] == NULL:
            return refuse3(adapter, "%s", "out of memory")
        saved[0].state = NULL
    memcpy(saved[0] + 1, adapter.values, adapter.element_count * sizeof(double))
    cdef int status = adapter.save(adapter.instance, &saved[0].state)
    if status > WARNING and saved[0].state == NULL:
        free(saved[0])
        saved[0] = NULL
    return status


cdef inline int restore3(Adapter* adapter, const Saved* saved) noexcept nogil:
    memcpy(adapter.values, saved + 1, adapter.element_count * sizeof(double))
    adapter.ended = False
    return adapter.restore(adapter.instance, saved.state)


cdef inline int forget3(Adapter* adapter, Saved** saved) noexcept nogil:
    cdef int status = OK if saved[0] == NULL else adapter.forget(adapter.instance, &saved[0].state)
    free(saved[0])
    saved[0] = NULL
    return status
