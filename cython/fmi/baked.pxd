# cython: cdivision=True
"""What a source FMU does differently. Each function here takes the place of the FMI layer's of the same name.

kamm/packaging/sources.py makes that exchange, and writes the resources into the C file.
"""
from fmi.catalogue cimport Component, Kernel
from fmi.instance cimport Instance
from fmi.resource_folder cimport Resources
from fmi.standard cimport OK

cdef extern from "fmi/baked.h" nogil:
    const char** baked_text  # kamm.txt without its start values, in pieces
    const double* baked_start_values
    const double* baked_table
    size_t baked_table_size


cdef inline int open_resources(Instance* fmu, const char* uri, Resources* resources) noexcept nogil:
    resources.words.next, resources.words.more = "", <const char**>baked_text
    resources.table, resources.table_size = baked_table, baked_table_size
    return OK


cdef inline void close_resources(Resources* resources) noexcept nogil:
    pass


cdef inline bint read_start_value(Resources* resources, unsigned reference, const char* name,
                                  double* value) noexcept nogil:
    value[0] = baked_start_values[resources.values_read]
    resources.values_read += 1
    return True


cdef inline void choose_kernel(const Component* component, Kernel* kernel) noexcept nogil:
    component.describe(kernel)
