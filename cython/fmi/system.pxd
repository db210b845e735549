# cython: cdivision=True
"""A closed-loop FMU: kernels and other FMUs that start and step in the order of Kamm's master, and give its bits.

An address counts doubles from the start of the instance's variables. They are followed by the image (the bus
and the members' variables), each table's place, and the members' states. Guests keep their states themselves.
"""
from libc.stdio cimport snprintf
from libc.string cimport memcpy, memset

from fmi.catalogue cimport INPUTS, OUTPUTS, Component, Kernel
from fmi.guests cimport Guest, enter_initialisation, exchange, leave_initialisation, step_guest
from fmi.start_up cimport FAILED, MOVING, SETTLED, Progress, has_moved, settle
from maths.time_table cimport value_at

cdef enum Rule:
    ADD = 0       # the input is added to the signal
    OVERRIDE = 1  # an input above zero replaces it

cdef struct Copy:
    size_t source
    size_t target

cdef struct Copies:
    size_t count
    Copy* each

cdef struct Member:
    Guest* guest  # or else a component and its kernel
    const Component* component
    Kernel kernel
    const char* warning  # from its last initialisation
    double warning_value
    size_t values
    size_t state
    size_t period  # in ticks
    size_t phase   # the tick of its period in which it steps
    size_t starter  # the member that starts in this one's place
    Copies seeds   # start values, for the inputs that nothing has written yet
    Copies inputs
    Copies outputs

cdef struct Table:
    size_t target
    size_t size
    size_t first  # in `numbers`: the times, then the values

cdef struct Overlay:  # one of the FMU's inputs, laid over a signal of the scenario
    size_t rule
    size_t given
    size_t signal
    size_t applied

cdef struct System:
    size_t image_size
    size_t driver_switch
    size_t number_count
    size_t member_count
    size_t table_count
    size_t overlay_count
    double* numbers  # the image as it starts, then the tables' points
    Member* members
    Table* tables
    Overlay* overlays
    Copies parameters
    Copies outputs
    Component component
    bint has_guests
    char error[400]

cdef struct Starting:
    System* system
    double* memory


cdef inline void copy_all(const Copies* copies, double* memory) noexcept nogil:
    cdef size_t k
    for k in range(copies.count):
        memory[copies.each[k].target] = memory[copies.each[k].source]


cdef inline void follow_tables(const System* system, double* memory, double time) noexcept nogil:
    cdef Py_ssize_t* places = <Py_ssize_t*>(memory + system.component.size + system.image_size)
    cdef const Table* table
    cdef size_t k
    for k in range(system.table_count):
        table = &system.tables[k]
        memory[table.target] = value_at(system.numbers + table.first, system.numbers + table.first + table.size,
                                        table.size, &places[k], time)


cdef inline void apply_inputs(const System* system, double* memory) noexcept nogil:
    cdef const Overlay* overlay
    cdef double given, signal
    cdef size_t k
    for k in range(system.overlay_count):
        overlay = &system.overlays[k]
        if overlay.rule == <size_t>OVERRIDE:
            memory[overlay.applied] = memory[overlay.given] if memory[overlay.given] > 0 else memory[overlay.signal]
        elif memory[system.driver_switch] == 0:
            memory[overlay.applied] = memory[overlay.given]
        else:
            given, signal = memory[overlay.given], memory[overlay.signal]
            memory[overlay.applied] = signal + given if given != 0 else signal


cdef inline void publish(const System* system, double* memory) noexcept nogil:
    apply_inputs(system, memory)
    copy_all(&system.outputs, memory)


cdef inline bint outputs_move(const Member* member, const double* memory) noexcept nogil:
    cdef size_t k
    for k in range(member.outputs.count):
        if has_moved(memory[member.outputs.each[k].target], memory[member.outputs.each[k].source]):
            return True
    return False


cdef inline const char* name_of(const Member* member) noexcept nogil:
    return member.component.name if member.guest == NULL else <const char*>member.guest.name


cdef inline bint blame(System* system, const Member* member, const char* layout) noexcept nogil:
    snprintf(system.error, sizeof(system.error), layout, name_of(member))
    return False


cdef inline bint pass_on(System* system, const Member* member, double* memory) noexcept nogil:
    """Put the outputs on the bus. No kernel may be given one that is not finite."""
    cdef double value, zero = 0
    cdef size_t k
    for k in range(member.outputs.count):
        value = memory[member.outputs.each[k].source]
        memory[member.outputs.each[k].target] = value
        zero += value - value
    return zero == 0 or blame(system, member, "an output of %s is not finite")


cdef inline bint start_member(System* system, Member* member, double* memory) noexcept nogil:
    cdef int fatal = 0
    if member.guest != NULL:
        return ((exchange(member.guest, INPUTS, memory) and exchange(member.guest, OUTPUTS, memory))
                or blame(system, member, "%s has failed"))
    memset(memory + member.state, 0, member.kernel.state_size)
    memset(memory + member.values + member.component.first[OUTPUTS], 0,
           member.component.count[OUTPUTS] * sizeof(double))
    member.warning = member.kernel.initialise(memory + member.values, memory + member.state,
                                              &member.warning_value, &fatal)
    if fatal:
        snprintf(system.error, sizeof(system.error), "%s: %s (it is %g)", name_of(member),
                 member.warning, member.warning_value)
    return not fatal


cdef inline Progress visit_member(void* starting, size_t turn, bint seeding) noexcept nogil:
    """Guests that have left initialisation mode take no part."""
    cdef System* system = (<Starting*>starting).system
    cdef double* memory = (<Starting*>starting).memory
    cdef Member* member = &system.members[system.members[turn].starter]
    if member.guest != NULL and member.guest.running:
        return SETTLED
    if seeding:
        copy_all(&member.seeds, memory)
    apply_inputs(system, memory)
    copy_all(&member.inputs, memory)
    if not start_member(system, member, memory):
        return FAILED
    cdef Progress progress = MOVING if outputs_move(member, memory) else SETTLED
    return progress if pass_on(system, member, memory) else FAILED


cdef inline bint settle_system(System* system, double* memory, bint afresh) noexcept nogil:
    cdef Starting starting = Starting(system, memory)
    return settle(&starting, visit_member, system.member_count, afresh) != FAILED


cdef inline bint let_guests_run(System* system, double* memory, bint foreign) noexcept nogil:
    """Ours settle once more on what foreign FMUs give as they leave initialisation mode."""
    cdef const Member* member
    cdef bint any_left = False
    cdef size_t k
    for k in range(system.member_count):
        member = &system.members[system.members[k].starter]
        if member.guest != NULL and member.guest.foreign == foreign:
            any_left = True
            if not leave_initialisation(member.guest, memory):
                return blame(system, member, "%s has failed")
            if not pass_on(system, member, memory):
                return False
    return not (foreign and any_left) or settle_system(system, memory, False)


cdef inline bint start_system(System* system, double* memory) noexcept nogil:
    """False leaves its cause in `system.error`."""
    cdef size_t k
    memcpy(memory + system.component.size, system.numbers, system.image_size * sizeof(double))
    copy_all(&system.parameters, memory)
    follow_tables(system, memory, 0)
    for k in range(system.member_count):
        if system.members[k].guest != NULL and not enter_initialisation(system.members[k].guest, memory):
            return blame(system, &system.members[k], "%s has failed")
    if not (settle_system(system, memory, True) and let_guests_run(system, memory, True)
            and let_guests_run(system, memory, False)):
        return False
    publish(system, memory)
    return True


cdef inline const char* first_warning(const System* system, double* value) noexcept nogil:
    cdef size_t k
    for k in range(system.member_count):
        if system.members[k].warning != NULL:
            value[0] = system.members[k].warning_value
            return system.members[k].warning
    return NULL


cdef inline bint step_system(System* system, double* memory, long long tick) noexcept nogil:
    """False leaves its cause in `system.error`."""
    cdef const Member* member
    cdef double step = memory[system.component.sample_time]
    cdef size_t k
    follow_tables(system, memory, (tick + 1) * step)
    for k in range(system.member_count):
        member = &system.members[k]
        if member.period == 1 or <size_t>tick % member.period == member.phase:
            apply_inputs(system, memory)
            copy_all(&member.inputs, memory)
            if member.guest == NULL:
                if not member.kernel.step(memory + member.values, memory + member.state):
                    return blame(system, member, "an output of %s is not finite")
                copy_all(&member.outputs, memory)
            elif not step_guest(member.guest, memory, (tick - <long long>member.phase) * step, member.period * step):
                return blame(system, member, "%s has failed, or discarded its step")
            elif not pass_on(system, member, memory):
                return False
    return True
