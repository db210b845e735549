"""The components in the library. A value reference is BLOCK_SIZE * block + the variable's place in that block."""

cdef extern from "fmi/catalogue.h" nogil:
    ctypedef struct Kernel:
        size_t state_size
        const char* (*initialise)(void* variables, void* state, double* value, int* fatal) noexcept nogil
        bint (*step)(void* variables, void* state) noexcept nogil  # false if an output is not finite
        # These are false unless the references are those of all inputs or outputs, in order, and the values finite.
        bint (*take_inputs)(void* variables, const unsigned* references, const double* values) noexcept nogil
        bint (*give_outputs)(const void* variables, const unsigned* references, double* values) noexcept nogil

    ctypedef struct Variable:
        const char* name
        int type
        double low
        double high

    ctypedef struct Component:
        const char* name           # NULL ends the table
        unsigned count[6]          # variables in each block
        unsigned first[6]          # slot of each block's first variable
        unsigned size
        unsigned sample_time       # its slot
        const Variable* variables  # by slot
        void (*describe)(Kernel* kernel) noexcept nogil
        void (*describe_avx2)(Kernel* kernel) noexcept nogil

    const Component* kamm_components

cdef enum:
    BLOCK_SIZE = 10000
    BLOCKS = 6
    INPUTS = 0
    OUTPUTS = 1

cdef enum Type:
    REAL = 0
    INTEGER = 1
    BOOLEAN = 2
    STRING = 3
