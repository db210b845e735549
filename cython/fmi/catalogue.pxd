"""The components in the library. A value reference is BLOCK_SIZE * block + the variable's place in that block."""

cdef extern from "fmi/catalogue.h" nogil:
    ctypedef int (*Access)(void* fmu, const unsigned* references, size_t count, double* values) noexcept nogil
    # Answers the call that names all inputs or all outputs in order, with finite values, and passes any other on.
    ctypedef int (*Shortcut)(void* fmu, const unsigned* references, size_t count, double* values, double* variables,
                             Access otherwise) noexcept nogil

    ctypedef struct Kernel:
        size_t state_size
        const char* (*initialise)(void* variables, void* state, double* value, int* fatal) noexcept nogil
        bint (*step)(void* variables, void* state) noexcept nogil  # false if an output is not finite
        Shortcut take_inputs
        Shortcut give_outputs
        # Works out anew what follows from tunable parameters, and returns why it cannot. NULL if nothing follows.
        const char* (*tune)(void* variables, void* state, double* value) noexcept nogil
        # The rest is for continuous states. They lie `states_at` bytes into the state, followed by their rates.
        size_t states_at
        void (*read_states)(void* variables, void* state) noexcept nogil  # from what `initialise` or `step` has left
        # It gives the outputs too. `elapsed` counts from the last `pass_time`, which returns the wait for an event.
        void (*find_rates)(void* variables, void* state, double elapsed) noexcept nogil
        double (*pass_time)(void* variables, void* state, double elapsed, bint event) noexcept nogil

    ctypedef struct Variable:
        const char* name
        int type
        double low
        double high
        bint tunable

    ctypedef struct IdleInput:     # an optional input that does not rest at 0
        unsigned input
        bint warns
        unsigned overridden        # the input that a 0 here makes useless, or this one itself

    ctypedef struct Component:
        const char* name           # NULL ends the table
        unsigned count[6]          # variables in each block
        unsigned first[6]          # slot of each block's first variable
        unsigned size
        unsigned sample_time       # its slot
        const Variable* variables  # by slot
        void (*describe)(Kernel* kernel) noexcept nogil
        void (*describe_avx2)(Kernel* kernel) noexcept nogil
        unsigned states
        unsigned idle_count
        unsigned zero_switch       # the slot of zero_is_unconnected
        const double* nominals     # of the states
        const IdleInput* idle

    const Component* kamm_components

cdef enum:
    BLOCK_SIZE = 10000
    BLOCKS = 6
    INPUTS = 0
    OUTPUTS = 1
    # These are no part of the variables' struct.
    STATES = 6
    RATES = 7
    TIME = 8

cdef enum Type:
    REAL = 0
    INTEGER = 1
    BOOLEAN = 2
    STRING = 3
