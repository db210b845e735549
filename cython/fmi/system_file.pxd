# cython: cdivision=True
"""Reading the plan of a closed-loop FMU from resources/kamm.txt. kamm/exchange/plan.py writes it in this order:

    the number of variables in each block, and for each variable TYPE LOW HIGH NAME
    the size of the image, the address of the driver's switch, and a list of numbers
    a list of tables, of overlays and of members; the copies from the parameters, and those to the outputs
    a checksum of all the numbers

A member is a component's name, or `guest` for an FMU in the folder that has the member's number. A list or a text
starts with its length. Every length and address is checked as it is read, and the checksum catches all other damage.
"""
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, strcmp

from fmi.calling cimport Ports
from fmi.catalogue cimport BLOCK_SIZE, BLOCKS, BOOLEAN, OUTPUTS, Component, Variable
from fmi.guest_numbers cimport NUMBER_TYPES
from fmi.guest_version3 cimport Adapter, add_variable, new_adapter
from fmi.guests cimport GUEST_TEXT, Guest, Setting, free_guest, load_guest
from fmi.instance cimport MESSAGE_SIZE, NAME_SIZE, Instance, fail
from fmi.kernels cimport choose_kernel, component_called
from fmi.standard cimport OK
from fmi.system cimport OVERRIDE, Copies, Copy, Member, Overlay, System, Table
from fmi.words cimport Words, read_number, read_word
from maths.carried_table cimport padded

cdef enum:
    MOST_NUMBERS = 100000000
    MOST_ELEMENTS = 100000

cdef struct Reader:
    Words* words
    size_t addresses  # the variables and the image
    bint damaged
    unsigned long long checksum


cdef inline void add_to_checksum(Reader* reader, unsigned long long value) noexcept nogil:
    reader.checksum = (reader.checksum ^ value) * 1099511628211ULL


cdef inline size_t whole(Reader* reader, size_t limit) noexcept nogil:
    """Below `limit`, and 0 once anything has been wrong."""
    cdef unsigned long long value = 0
    reader.damaged = reader.damaged or not read_number(reader.words, 10, &value) or value >= limit
    add_to_checksum(reader, value)
    return 0 if reader.damaged else <size_t>value


cdef inline unsigned long long bits_of(Reader* reader) noexcept nogil:
    cdef unsigned long long bits = 0
    reader.damaged = reader.damaged or not read_number(reader.words, 16, &bits)
    add_to_checksum(reader, bits)
    return bits


cdef inline double real(Reader* reader) noexcept nogil:
    cdef unsigned long long bits = bits_of(reader)
    cdef double value = 0
    memcpy(&value, &bits, sizeof(double))
    return value


cdef inline void* make_list(Reader* reader, size_t* count, size_t limit, size_t item_size) noexcept nogil:
    count[0] = whole(reader, limit)
    cdef void* items = calloc(count[0] + 1, item_size)
    if items == NULL:
        reader.damaged, count[0] = True, 0
    return items


cdef inline void read_copies(Reader* reader, Copies* copies) noexcept nogil:
    cdef size_t k
    copies.each = <Copy*>make_list(reader, &copies.count, reader.addresses, sizeof(Copy))
    for k in range(copies.count):
        copies.each[k].source = whole(reader, reader.addresses)
        copies.each[k].target = whole(reader, reader.addresses)


cdef inline void read_variables(Reader* reader, Component* component) noexcept nogil:
    """The names lie behind the table of variables, in the same piece of memory. sample_time is the first parameter."""
    cdef unsigned block, slot
    for block in range(BLOCKS):
        component.first[block] = component.size
        component.count[block] = <unsigned>whole(reader, BLOCK_SIZE)
        component.size += component.count[block]
    component.sample_time = component.first[OUTPUTS + 1]
    cdef Variable* variables = <Variable*>calloc(component.size + 1, sizeof(Variable) + NAME_SIZE)
    cdef char* name
    component.variables = variables
    reader.damaged |= variables == NULL or component.count[OUTPUTS + 1] == 0
    for slot in range(0 if reader.damaged else component.size):
        variables[slot].name = name = <char*>(variables + component.size) + slot * NAME_SIZE
        variables[slot].type = <int>whole(reader, BOOLEAN + 1)
        variables[slot].tunable = whole(reader, 2)
        variables[slot].low = real(reader)
        variables[slot].high = real(reader)
        reader.damaged |= not read_word(reader.words, name, NAME_SIZE)
    reader.damaged = reader.damaged or not variables[component.sample_time].low > 0


cdef inline void read_text(Reader* reader, char* text) noexcept nogil:
    cdef size_t k
    for k in range(whole(reader, GUEST_TEXT)):
        text[k] = <char>whole(reader, 256)


cdef inline size_t read_ports(Reader* reader, Ports* ports, int kind) noexcept nogil:
    """Each has an address, a value reference, a gain and an offset. Returns their number."""
    cdef double* gain = <double*>make_list(reader, &ports.count, reader.addresses, 2 * sizeof(double) + 2 * sizeof(int))
    cdef double* offset = gain + ports.count
    cdef int* slots = <int*>(offset + ports.count)
    cdef unsigned* references = <unsigned*>(slots + ports.count)
    cdef size_t k
    ports.kind, ports.gain, ports.offset, ports.slots, ports.references = kind, gain, offset, slots, references
    for k in range(ports.count):
        slots[k] = <int>whole(reader, reader.addresses)
        references[k] = <unsigned>bits_of(reader)
        gain[k] = real(reader)
        offset[k] = real(reader)
    return ports.count


cdef inline void read_settings(Reader* reader, Guest* guest) noexcept nogil:
    """Of Strings: each has a value reference and a text."""
    cdef size_t length = 0, k, place
    guest.settings = <Setting*>make_list(reader, &guest.setting_count, BLOCK_SIZE, sizeof(Setting))
    for k in range(guest.setting_count):
        guest.settings[k].reference = <unsigned>bits_of(reader)
        guest.settings[k].text = <char*>make_list(reader, &length, MOST_NUMBERS, 1)
        for place in range(length):
            guest.settings[k].text[place] = <char>whole(reader, 256)


cdef inline Adapter* read_adapter(Reader* reader) noexcept nogil:
    """The numbers of variables and of elements; each variable's value reference, type and size; the start values."""
    cdef size_t variable_count = whole(reader, MOST_ELEMENTS + 1), element_count = whole(reader, MOST_ELEMENTS + 1), k
    cdef Adapter* adapter = new_adapter(variable_count, element_count)
    cdef unsigned reference
    cdef int kind
    reader.damaged |= adapter == NULL
    for _ in range(0 if reader.damaged else variable_count):
        reference = <unsigned>bits_of(reader)
        kind = <int>whole(reader, NUMBER_TYPES)
        add_variable(adapter, reference, kind, whole(reader, element_count - adapter.element_count + 1))
    for k in range(0 if reader.damaged else element_count):
        adapter.starts[k] = real(reader)
    return adapter


cdef inline Guest* read_guest(Reader* reader) noexcept nogil:
    cdef Guest* guest = <Guest*>calloc(1, sizeof(Guest))
    cdef size_t port_count = 1
    cdef int causality, kind
    if guest == NULL:
        return NULL
    read_text(reader, guest.name)
    read_text(reader, guest.identifier)
    read_text(reader, guest.guid)
    guest.foreign = whole(reader, 2)
    guest.in_python = whole(reader, 2)
    guest.retries = whole(reader, 2)
    read_settings(reader, guest)
    if whole(reader, 2):
        guest.adapter = read_adapter(reader)
    for causality in range(3):
        for kind in range(3):
            port_count += read_ports(reader, &guest.ports[causality][kind], kind)
    guest.buffer = <double*>calloc(2 * port_count, sizeof(double))
    reader.damaged |= guest.buffer == NULL
    return guest


cdef inline size_t read_member(Reader* reader, Member* member, size_t count, size_t state) noexcept nogil:
    """Returns the address behind the member's state."""
    cdef char name[NAME_SIZE]
    if not reader.damaged and read_word(reader.words, name, NAME_SIZE):
        member.component = component_called(name)
        member.guest = read_guest(reader) if strcmp(name, "guest") == 0 else NULL
    if member.component != NULL:
        choose_kernel(member.component, &member.kernel)
    elif member.guest == NULL:
        reader.damaged = True
    member.state = state
    member.values = whole(reader, reader.addresses)
    member.period = whole(reader, MOST_NUMBERS)
    member.phase = whole(reader, member.period)
    member.starter = whole(reader, count)
    reader.damaged |= member.component != NULL and member.values + member.component.size > reader.addresses
    read_copies(reader, &member.seeds)
    read_copies(reader, &member.inputs)
    read_copies(reader, &member.outputs)
    return state + padded(member.kernel.state_size) + 1  # the count of a carried table, which stays 0


cdef inline void read_signals(Reader* reader, System* system) noexcept nogil:
    cdef Table* table
    cdef size_t k
    system.tables = <Table*>make_list(reader, &system.table_count, BLOCK_SIZE, sizeof(Table))
    for k in range(system.table_count):
        table = &system.tables[k]
        table.target = whole(reader, reader.addresses)
        table.size = whole(reader, MOST_NUMBERS)
        table.first = whole(reader, MOST_NUMBERS)
        reader.damaged |= table.size == 0 or table.first + 2 * table.size > system.number_count
    system.overlays = <Overlay*>make_list(reader, &system.overlay_count, BLOCK_SIZE, sizeof(Overlay))
    for k in range(system.overlay_count):
        system.overlays[k].rule = whole(reader, OVERRIDE + 1)
        system.overlays[k].given = whole(reader, reader.addresses)
        system.overlays[k].signal = whole(reader, reader.addresses)
        system.overlays[k].applied = whole(reader, reader.addresses)


cdef inline int load_guests(Instance* fmu, const char* folder) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    cdef const char* cause
    cdef Guest* guest
    cdef size_t k
    for k in range(fmu.system.member_count):
        guest = fmu.system.members[k].guest
        if guest != NULL:
            fmu.system.has_guests = True
            cause = load_guest(guest, folder, <int>k, fmu.logger, fmu.environment, fmu.debug)
            if cause == NULL:
                continue
            if guest.in_python:
                snprintf(message, MESSAGE_SIZE, "cannot load %s, which needs a host with Python: %s", guest.name, cause)
            else:
                snprintf(message, MESSAGE_SIZE, "cannot load %s: %s", guest.name, cause)
            return fail(fmu, message)
    return OK


cdef inline int read_system(Instance* fmu, Words* words, const char* folder) noexcept nogil:
    cdef Reader reader = Reader(words, 0, False, 1)
    cdef System* system = <System*>calloc(1, sizeof(System))
    cdef size_t k, end
    if system == NULL:
        return fail(fmu, "out of memory")
    fmu.system, fmu.component = system, &system.component
    read_variables(&reader, &system.component)
    system.image_size = whole(&reader, MOST_NUMBERS)
    system.driver_switch = whole(&reader, system.component.size)
    reader.addresses = system.component.size + system.image_size
    system.numbers = <double*>make_list(&reader, &system.number_count, MOST_NUMBERS, sizeof(double))
    for k in range(system.number_count):
        system.numbers[k] = real(&reader)
        if reader.damaged:
            break
    reader.damaged |= system.image_size > system.number_count
    read_signals(&reader, system)
    end = reader.addresses + system.table_count
    system.members = <Member*>make_list(&reader, &system.member_count, BLOCK_SIZE, sizeof(Member))
    for k in range(system.member_count):
        end = read_member(&reader, &system.members[k], system.member_count, end)
    read_copies(&reader, &system.parameters)
    read_copies(&reader, &system.outputs)
    bits_of(&reader)  # the checksum, which brings itself to zero
    reader.damaged |= reader.checksum != 0
    fmu.kernel.state_size = (end - system.component.size) * sizeof(double)
    if reader.damaged:
        return fail(fmu, "resources/kamm.txt is damaged in the plan of the system")
    return load_guests(fmu, folder)


cdef inline void free_system(System* system) noexcept nogil:
    cdef size_t k
    if system == NULL:
        return
    for k in range(system.member_count):
        free_guest(system.members[k].guest)
        free(system.members[k].seeds.each)
        free(system.members[k].inputs.each)
        free(system.members[k].outputs.each)
    free(<void*>system.component.variables)
    free(system.numbers)
    free(system.members)
    free(system.tables)
    free(system.overlays)
    free(system.parameters.each)
    free(system.outputs.each)
    free(system)
