# cython: cdivision=True
"""What the production sensors share: errors drawn from a seed, failures, and the messages on the bus."""
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

from fmi.fault cimport Fault, error, fine
from maths.delay cimport Delay, delayed, start_delay
from maths.lanes cimport Lanes, lane, load, splat
from maths.random cimport draw_key, even, mixed, normal
from maths.scalar cimport sign

cdef extern from *:
    const double MOST_STEPS "4e15"  # of the resolution: beyond it a double has no fraction to round

cdef enum Sensor:
    WHEEL_RINGS = 101
    INERTIAL_UNIT
    HAND_WHEEL
    MASTER_CYLINDER
    ROLL_SENSORS

cdef enum Draw:
    OFFSET
    GAIN
    CUTOFF
    BUS_DELAY
    PHASE
    NOISE
    PITCH
    COMMON_RADIUS

cdef struct Channel:
    double noise
    double resolution
    double dead_from
    double stuck_from
    double jump_from
    double jump

cdef struct Bus:
    # Up to four channels that are sent in one message.
    uint64_t key
    int channels
    Channel channel[4]
    double step
    int64_t steps
    int64_t cycle  # in steps
    int64_t phase  # the steps since the last message
    int64_t messages
    double message[4]
    Delay line


cdef inline uint64_t key_of(const Bus* bus, Draw draw, int channel) noexcept nogil:
    return mixed(bus.key + 4 * <uint64_t>draw + channel)


cdef inline double drawn(const Bus* bus, Draw draw, int channel, double largest) noexcept nogil:
    return largest * even(key_of(bus, draw, channel))


cdef inline double drawn_between(const Bus* bus, Draw draw, double low, double high) noexcept nogil:
    return 0.5 * (low + high) + drawn(bus, draw, 0, 0.5 * (high - low))


cdef inline double rounded(double value, double resolution) noexcept nogil:
    if resolution > 0 and fabs(value) < MOST_STEPS * resolution:
        return resolution * <int64_t>(value / resolution + 0.5 * sign(value))
    return value


cdef inline void open_bus(Bus* bus, Sensor sensor, double seed, int channels, double step, double cycle) noexcept nogil:
    bus.key, bus.channels, bus.step = draw_key(seed, sensor), channels, step
    bus.cycle = max(<int64_t>(cycle / step + 0.5), 1)
    bus.phase = <int64_t>drawn_between(bus, PHASE, 0, bus.cycle)


cdef inline Fault send_first(Bus* bus, Lanes values, double shortest_delay, double longest_delay) noexcept nogil:
    cdef double delay = rounded(drawn_between(bus, BUS_DELAY, shortest_delay, longest_delay), bus.step)
    if shortest_delay > longest_delay:
        return error("shortest_delay must not be above longest_delay", shortest_delay)
    write_message(bus, values)
    if not start_delay(&bus.line, delay, bus.step, load(bus.message)):
        return error("longest_delay spans more than 1000 steps of sample_time", longest_delay)
    return fine()


cdef inline void write_message(Bus* bus, Lanes values) noexcept nogil:
    """The first has no noise: it stands for the mean of the time before the start."""
    cdef double time = bus.steps * bus.step, value
    cdef const Channel* channel
    cdef int number
    for number in range(bus.channels):
        channel, value = &bus.channel[number], lane(values, number)
        if channel.noise > 0 and bus.steps > 0:
            value += channel.noise * normal(key_of(bus, NOISE, number) + bus.steps)
        if time >= channel.jump_from:
            value += channel.jump
        if time >= channel.dead_from:
            bus.message[number] = 0
        elif time < channel.stuck_from or bus.steps == 0:
            bus.message[number] = rounded(value, channel.resolution)


cdef inline bint message_due(Bus* bus) noexcept nogil:
    """Advances the clock by one step."""
    bus.steps += 1
    bus.phase += 1
    if bus.phase < bus.cycle:
        return False
    bus.phase = 0
    bus.messages += 1
    return True


cdef inline Lanes received(Bus* bus) noexcept nogil:
    """To be called once in each step."""
    return delayed(&bus.line, load(bus.message))


cdef inline double relayed(Bus* bus, double value) noexcept nogil:
    """One step of a sensor that has a single channel."""
    if message_due(bus):
        write_message(bus, splat(value))
    return lane(received(bus), 0)
