# cython: cdivision=True
"""The master's inner loop: it calls the fmi2 functions of instances that fmpy has made, without the GIL.

Every signal has a slot on one bus. In each tick the members that are due take their inputs from the bus,
step, and put their outputs on it, in order, so a later member sees what an earlier one has just written.
"""
from libc.math cimport fabs
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from fmi.bulk cimport gather, gather_fours
from fmi.calling cimport DoStep, Exchange, Ports, Stepper, WithState, feed, fetch, take_step
from fmi.catalogue cimport REAL
from fmi.standard cimport OK, WARNING
from fmi.start_up cimport FAILED, MOST_ROUNDS, MOVING, SETTLED, Progress, has_moved, settle
from maths.time_table cimport value_at

STARTING_ROUNDS = MOST_ROUNDS
SETTERS, GETTERS = ("SetReal", "SetInteger", "SetBoolean"), ("GetReal", "GetInteger", "GetBoolean")

cdef enum:
    CHUNK_TICKS = 50000  # between looks at Ctrl-C

cdef struct Member:
    long long due         # the tick of its next step
    long long period      # in ticks
    long long lateness    # it steps this many ticks after its period has begun
    double step
    bint late             # it steps in the last tick of its period, not in the first
    bint plain            # all its ports are real, and need no conversion
    int input_groups
    int output_groups
    Stepper fmu
    Ports inputs[3]
    Ports outputs[3]

cdef struct Table:
    int slot
    Py_ssize_t size
    Py_ssize_t place
    const double* times
    const double* values

cdef struct Ending:
    int slot
    bint absolute
    double direction      # 1 to end above the threshold, -1 below
    double threshold
    long long first_tick
    long long linger      # ticks that the run goes on for
    long long met_at      # -1 until it is met

cdef struct Rows:  # each is the time and the recorded slots
    double* first
    Py_ssize_t count
    Py_ssize_t room
    Py_ssize_t signals
    const int* slots


cdef void* zeros(size_t count, size_t size) except NULL:
    cdef void* memory = calloc(count + 1, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef class Plan:
    """The members' ports. It serves every run that is wired alike."""
    cdef Member* members
    cdef int count
    cdef Py_ssize_t widest  # the most ports that one member has on one side
    cdef list kept

    def __cinit__(self, list members):
        """members: (late, input groups, output groups), with a group as (type, references, slots, gain, offset)."""
        cdef Member* member
        self.kept, self.count = members, len(members)
        self.members = <Member*>zeros(self.count, sizeof(Member))
        for k, (late, inputs, outputs) in enumerate(members):
            member = &self.members[k]
            member.late, member.input_groups, member.output_groups = late, len(inputs), len(outputs)
            self.widest = max(self.widest, describe(member.inputs, inputs), describe(member.outputs, outputs))
            member.plain = (len(inputs) == len(outputs) == 1 and member.inputs[0].kind == REAL
                            and member.inputs[0].gain == NULL and member.outputs[0].direct)

    def __dealloc__(self):
        free(self.members)


cdef class Loop:
    """Arrays that are passed in are used in place, so a change to `wired` rewires the members."""
    cdef double* bus
    cdef double* buffer
    cdef Member* members
    cdef Table* tables
    cdef Ending* endings
    cdef Rows rows
    cdef int member_count, table_count, ending_count
    cdef long long record_period, next_row
    cdef list kept
    cdef object kept_rows
    cdef readonly double step
    cdef readonly long long tick
    cdef readonly long long last_tick  # set by an end condition; -1 before
    cdef readonly int failed           # the member that returned `status`; -1 if none
    cdef readonly int status

    def __cinit__(self, Plan plan, double[::1] bus, const int[::1] wired, double step, long long record_period,
                  list members, list tables, list endings):
        """wired: the slots of all inputs, in the plan's order, and three more. members: (instance, its functions by
        name, period). tables: (slot, times, values). endings: (slot, absolute, direction, threshold, first tick,
        linger)."""
        cdef const double[::1] times, values
        cdef const int* slots = &wired[0]
        self.bus, self.step, self.record_period, self.failed = &bus[0], step, record_period, -1
        self.kept = [plan, bus, wired, tables]
        self.member_count, self.table_count, self.ending_count = plan.count, len(tables), len(endings)
        self.members = <Member*>zeros(plan.count, sizeof(Member))
        self.tables = <Table*>zeros(len(tables), sizeof(Table))
        self.endings = <Ending*>zeros(len(endings), sizeof(Ending))
        self.buffer = <double*>zeros(2 * plan.widest + 4, sizeof(double))
        memcpy(self.members, plan.members, plan.count * sizeof(Member))
        for k, (instance, functions, period) in enumerate(members):
            slots = connect(&self.members[k], instance, functions, slots)
            self.members[k].period, self.members[k].step = period, period * step
            self.members[k].lateness = period - 1 if self.members[k].late else 0
        for k, (slot, times, values) in enumerate(tables):
            self.tables[k] = Table(slot, times.shape[0], 0, &times[0], &values[0])
        for k, (slot, absolute, direction, threshold, first_tick, linger) in enumerate(endings):
            self.endings[k] = Ending(slot, absolute, direction, threshold, first_tick, linger, -1)
        self.progress = 0, -1, [-1] * len(endings)
        self.follow_tables(0)

    def __dealloc__(self):
        free(self.members)
        free(self.tables)
        free(self.endings)
        free(self.buffer)

    def retry_steps(self, int index, size_t save, size_t restore, size_t forget):
        """Takes the addresses of a member's fmi2GetFMUstate, fmi2SetFMUstate and fmi2FreeFMUstate."""
        cdef Stepper* fmu = &self.members[index].fmu
        fmu.save, fmu.restore, fmu.forget = <WithState>save, <WithState>restore, <WithState>forget
        self.members[index].plain = False

    @property
    def progress(self):
        """The tick, the last tick, and the tick at which each end condition was first met, or -1.

        Whoever sets it must restore the bus and the members' own states too.
        """
        return self.tick, self.last_tick, [self.endings[k].met_at for k in range(self.ending_count)]

    @progress.setter
    def progress(self, tuple progress):
        cdef Member* member
        cdef int k
        self.tick, self.last_tick, met_at = progress
        self.failed, self.next_row = -1, first_from(self.tick + 1, self.record_period)
        for k in range(self.member_count):
            member = &self.members[k]
            member.due = first_from(self.tick - member.lateness, member.period) + member.lateness
        for k in range(self.table_count):
            self.tables[k].place = 0
        for k in range(self.ending_count):
            self.endings[k].met_at = met_at[k]

    def record_into(self, double[:, ::1] rows, Py_ssize_t count, const int[::1] slots):
        """The first `count` rows are taken. None gives the array back."""
        self.kept_rows = rows, slots
        self.rows = Rows(NULL, count, count, 0, NULL)
        if rows is not None:
            self.rows = Rows(&rows[0, 0], count, rows.shape[0], slots.shape[0], NULL)
        if self.rows.signals:
            self.rows.slots = &slots[0]

    @property
    def row_count(self):
        return self.rows.count

    def exchange(self, int index, bint with_inputs):
        """Set a member's inputs and get its outputs without a step, as initialisation needs. False on failure."""
        return self.visit(index, with_inputs)

    def settle(self, list turns, bint afresh):
        """turns: (member, [(slot, start value)]). Returns the slots that never came to rest, or None on failure."""
        cdef Starting starting = Starting(self, turns)
        cdef Progress progress = settle(<void*>starting, visit_member, len(turns), afresh)
        return None if progress == FAILED else starting.moving

    def run(self, long long until):
        """Tick until `until` or an end condition. False if it breaks off: on a failure, for rows, or for Ctrl-C."""
        cdef long long stop = min(until, self.tick + <long long>CHUNK_TICKS)
        with nogil:
            while (self.tick < stop and self.tick != self.last_tick and self.rows.count < self.rows.room
                   and self.advance()):
                self.check_endings()
                if self.tick == self.next_row:
                    self.record()
        return self.tick >= until or self.tick == self.last_tick

    cdef inline void record(self) noexcept nogil:
        cdef double* row = self.rows.first + self.rows.count * (self.rows.signals + 1)
        row[0] = self.tick * self.step
        gather(row + 1, self.bus, self.rows.slots, self.rows.signals)
        self.rows.count += 1
        self.next_row += self.record_period

    cdef inline bint visit(self, int index, bint with_inputs) noexcept nogil:
        cdef Member* member = &self.members[index]
        cdef int status = feed_member(member, self.bus, self.buffer) if with_inputs else OK
        if status <= WARNING:
            status = fetch_member(member, self.bus, self.buffer)
        if status > WARNING:
            self.failed, self.status = index, status
        return status <= WARNING

    cdef inline void follow_tables(self, double time) noexcept nogil:
        cdef Table* table
        cdef int k
        for k in range(self.table_count):
            table = &self.tables[k]
            self.bus[table.slot] = value_at(table.times, table.values, table.size, &table.place, time)

    cdef inline bint advance(self) noexcept nogil:
        cdef Member* member = self.members
        cdef Member* end = member + self.member_count
        cdef long long tick = self.tick
        cdef int status
        self.follow_tables((tick + 1) * self.step)
        while member != end:
            if member.due == tick:
                member.due += member.period
                status = step_member(member, self.bus, self.buffer, (tick - member.lateness) * self.step)
                if status > WARNING:
                    self.failed, self.status = member - self.members, status
                    return False
            member += 1
        self.tick += 1
        return True

    cdef inline void check_endings(self) noexcept nogil:
        """A run that lingers ends on a recorded sample."""
        cdef Ending* ending
        cdef double value
        cdef long long last
        cdef int k
        for k in range(self.ending_count):
            ending = &self.endings[k]
            value = fabs(self.bus[ending.slot]) if ending.absolute else self.bus[ending.slot]
            if (ending.direction * (value - ending.threshold) >= 0 and ending.met_at < 0
                    and self.tick >= ending.first_tick):
                ending.met_at = self.tick
                last = first_from(self.tick + ending.linger, self.record_period) if ending.linger > 0 else self.tick
                self.last_tick = last if self.last_tick < 0 else min(self.last_tick, last)


cdef inline long long first_from(long long tick, long long period) noexcept nogil:
    """The first multiple of the period that is not before `tick`, which must be above -period."""
    return (tick + period - 1) // period * period


cdef inline int feed_member(const Member* member, const double* bus, double* buffer) noexcept nogil:
    cdef int status = OK, group
    for group in range(member.input_groups):
        if status <= WARNING:
            status = feed(&member.inputs[group], member.fmu.instance, bus, buffer)
    return status


cdef inline int fetch_member(const Member* member, double* bus, double* buffer) noexcept nogil:
    cdef int status = OK, group
    for group in range(member.output_groups):
        if status <= WARNING:
            status = fetch(&member.outputs[group], member.fmu.instance, bus, buffer)
    return status


cdef inline int step_member(const Member* member, double* bus, double* buffer, double time) noexcept nogil:
    cdef const Ports* inputs = &member.inputs[0]
    cdef const Ports* outputs = &member.outputs[0]
    cdef int status
    if not member.plain:
        status = feed_member(member, bus, buffer)
        status = take_step(&member.fmu, time, member.step) if status <= WARNING else status
        return fetch_member(member, bus, buffer) if status <= WARNING else status
    gather_fours(buffer, bus, inputs.slots, inputs.count)
    status = inputs.exchange(member.fmu.instance, inputs.references, inputs.count, buffer)
    if status <= WARNING:
        status = member.fmu.do_step(member.fmu.instance, time, member.step, 1)
    if status <= WARNING:
        status = outputs.exchange(member.fmu.instance, outputs.references, outputs.count, bus + outputs.slots[0])
    return status


cdef class Starting:
    cdef Loop loop
    cdef list turns
    cdef double* before  # the bus, at the present member's outputs
    cdef list moving     # the slots that have changed in this round

    def __cinit__(self, Loop loop, list turns):
        self.loop, self.turns, self.moving = loop, turns, []
        self.before = <double*>zeros(len(loop.kept[1]), sizeof(double))

    def __dealloc__(self):
        free(self.before)


cdef Progress visit_member(void* members, size_t turn, bint seeding) noexcept with gil:
    cdef Starting starting = <Starting>members
    cdef double* bus = starting.loop.bus
    cdef const Ports* outputs
    cdef int index, slot, group
    cdef size_t k
    index, seeds = starting.turns[turn]
    if turn == 0:
        starting.moving.clear()
    for slot, start in seeds if seeding else ():
        bus[slot] = start
    outputs = starting.loop.members[index].outputs
    for group in range(starting.loop.members[index].output_groups):
        for k in range(outputs[group].count):
            starting.before[outputs[group].slots[k]] = bus[outputs[group].slots[k]]
    if not starting.loop.visit(index, True):
        return FAILED
    for group in range(starting.loop.members[index].output_groups):
        for k in range(outputs[group].count):
            slot = outputs[group].slots[k]
            if has_moved(starting.before[slot], bus[slot]):
                starting.moving.append(slot)
    return MOVING if starting.moving else SETTLED


cdef Py_ssize_t describe(Ports* ports, list groups) except -1:
    """Returns the number of ports."""
    cdef const unsigned[::1] references
    cdef const int[::1] slots
    cdef const double[::1] gain, offset
    cdef Py_ssize_t k, count = 0
    for kind, references, slots, gain, offset in groups:
        ports[0] = Ports(NULL, kind, references.shape[0], &references[0], &slots[0], NULL, NULL, False)
        if gain is not None:
            ports.gain, ports.offset = &gain[0], &offset[0]
        ports.direct = ports.kind == REAL and gain is None
        for k in range(slots.shape[0]):
            ports.direct &= slots[k] == slots[0] + k
        count += ports.count
        ports += 1
    return count


cdef const int* connect(Member* member, size_t instance, functions, const int* slots) except NULL:
    """Returns the next member's input slots."""
    cdef int k
    member.fmu.instance, member.fmu.do_step = <void*>instance, <DoStep><size_t>functions["DoStep"]
    for k in range(member.input_groups):
        member.inputs[k].exchange = <Exchange><size_t>functions[SETTERS[member.inputs[k].kind]]
        member.inputs[k].slots = slots
        slots += member.inputs[k].count
    for k in range(member.output_groups):
        member.outputs[k].exchange = <Exchange><size_t>functions[GETTERS[member.outputs[k].kind]]
    return slots
