# cython: cdivision=True
"""A closed-loop FMU: several kernels that start and step in the order of Kamm's master, and give its bits.

An address counts doubles from the start of the instance's variables. They are followed by the image (the bus
and the members' variables), each table's place, and the members' states. The plan itself never changes.
"""
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from fmi.catalogue cimport OUTPUTS, Component, Kernel
from maths.time_table cimport value_at

cdef enum:
    MOST_ROUNDS = 30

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
    const Component* component
    Kernel kernel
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


cdef inline void copy_all(const Copies* copies, double* memory) noexcept nogil:
    cdef size_t k
    for k in range(copies.count):
        memory[copies.each[k].target] = memory[copies.each[k].source]


cdef inline bint pass_on(const Member* member, double* memory) noexcept nogil:
    """Put the outputs on the bus. False if one is not finite, which no kernel may be given."""
    cdef double value, zero = 0
    cdef size_t k
    for k in range(member.outputs.count):
        value = memory[member.outputs.each[k].source]
        memory[member.outputs.each[k].target] = value
        zero += value - value
    return zero == 0


cdef inline void follow_tables(const System* system, double* memory, double time) noexcept nogil:
    cdef Py_ssize_t* places = <Py_ssize_t*>(memory + system.component.size + system.image_size)
    cdef const Table* table
    cdef size_t k
    for k in range(system.table_count):
        table = &system.tables[k]
        memory[table.target] = value_at(system.numbers + table.first, system.numbers + table.first + table.size, table.size, &places[k], time)


cdef inline void apply_inputs(const System* system, double* memory) noexcept nogil:
    cdef const Overlay* overlay
    cdef size_t k
    for k in range(system.overlay_count):
        overlay = &system.overlays[k]
        if overlay.rule == <size_t>OVERRIDE:
            memory[overlay.applied] = memory[overlay.given] if memory[overlay.given] > 0 else memory[overlay.signal]
        elif memory[system.driver_switch] == 0:
            memory[overlay.applied] = memory[overlay.given]
        else:
            memory[overlay.applied] = memory[overlay.signal] + memory[overlay.given] if memory[overlay.given] != 0 else memory[overlay.signal]


cdef inline void publish(const System* system, double* memory) noexcept nogil:
    apply_inputs(system, memory)
    copy_all(&system.outputs, memory)


cdef inline bint outputs_move(const Member* member, const double* memory) noexcept nogil:
    cdef double before
    cdef size_t k
    for k in range(member.outputs.count):
        before = memory[member.outputs.each[k].target]
        if fabs(memory[member.outputs.each[k].source] - before) > 1e-9 * (1 + fabs(before)):
            return True
    return False


cdef inline const char* start_member(const Member* member, double* memory, double* value, int* fatal) noexcept nogil:
    memset(memory + member.state, 0, member.kernel.state_size)
    memset(memory + member.values + member.component.first[OUTPUTS], 0, member.component.count[OUTPUTS] * sizeof(double))
    return member.kernel.initialise(memory + member.values, memory + member.state, value, fatal)


cdef inline const char* start_system(const System* system, double* memory, double* value, int* fatal) noexcept nogil:
    """Pass the signals round until they stop changing. Returns the first error, or a warning of the last round."""
    cdef const Member* member
    cdef const char* message
    cdef const char* warning = NULL
    cdef double number = 0
    cdef bint moving
    cdef size_t round_number, k
    memcpy(memory + system.component.size, system.numbers, system.image_size * sizeof(double))
    copy_all(&system.parameters, memory)
    follow_tables(system, memory, 0)
    for round_number in range(<size_t>MOST_ROUNDS):
        moving, warning = round_number == 0, NULL
        for k in range(system.member_count):
            member = &system.members[system.members[k].starter]
            if round_number == 0:
                copy_all(&member.seeds, memory)
            apply_inputs(system, memory)
            copy_all(&member.inputs, memory)
            message = start_member(member, memory, &number, fatal)
            if message != NULL:
                warning, value[0] = message, number
            if fatal[0]:
                return message
            moving |= outputs_move(member, memory)
            if not pass_on(member, memory):
                value[0], fatal[0] = 0, True
                return "a signal is not finite at the time of the start"
        if not moving:
            break
    publish(system, memory)
    return warning


cdef inline const Member* step_system(const System* system, double* memory, long long tick) noexcept nogil:
    """Returns NULL, or the member whose outputs are no longer finite."""
    cdef const Member* member
    cdef size_t k
    follow_tables(system, memory, (tick + 1) * memory[system.component.sample_time])
    for k in range(system.member_count):
        member = &system.members[k]
        if member.period == 1 or <size_t>tick % member.period == member.phase:
            apply_inputs(system, memory)
            copy_all(&member.inputs, memory)
            member.kernel.step(memory + member.values, memory + member.state)
            if not pass_on(member, memory):
                return member
    return NULL
