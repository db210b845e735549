# cython: cdivision=True
"""Reading resources/kamm.txt, which makes the shared library one component with one vehicle's values.

    kamm 1 COMPONENT GUID
    REFERENCE BITS NAME     one line for each input and parameter

BITS is the start value's IEEE 754 pattern in hexadecimal, so that no locale can change it. A closed-loop FMU
has `system` for COMPONENT, and its plan between the two parts.
"""
from libc.string cimport memcpy, strcmp

from fmi.catalogue cimport BLOCK_SIZE, BLOCKS, OUTPUTS, Component
from fmi.instance cimport NAME_SIZE, Instance, fail, fail_with_text
from fmi.kernels cimport component_called
from fmi.resource_folder cimport Resources
from fmi.standard cimport OK
from fmi.system_file cimport read_system
from fmi.variables cimport assign
from fmi.words cimport Words, read_number, read_word


cdef inline bint next_is(Words* words, const char* expected) noexcept nogil:
    cdef char word[NAME_SIZE]
    return read_word(words, word, NAME_SIZE) and strcmp(word, expected) == 0


cdef inline int read_header(Instance* fmu, Words* words, const char* folder) noexcept nogil:
    cdef char name[NAME_SIZE]
    if not (next_is(words, "kamm") and next_is(words, "1") and read_word(words, name, NAME_SIZE)
            and read_word(words, fmu.guid, NAME_SIZE)):
        return fail(fmu, "resources/kamm.txt does not start with 'kamm 1', a component and a GUID")
    if strcmp(name, "system") == 0:
        return read_system(fmu, words, folder)
    fmu.component = component_called(name)
    if fmu.component == NULL:
        return fail_with_text(fmu, "resources/kamm.txt names the unknown component '%s'", name)
    return OK


cdef inline bint read_start_value(Resources* resources, unsigned reference, const char* name,
                                  double* value) noexcept nogil:
    cdef unsigned long long written = 0, bits = 0
    cdef bint found = (read_number(&resources.words, 10, &written) and written == reference
                       and read_number(&resources.words, 16, &bits) and next_is(&resources.words, name))
    memcpy(value, &bits, sizeof(double))
    return found


cdef inline int read_start_values(Instance* fmu, Resources* resources) noexcept nogil:
    cdef const Component* component = fmu.component
    cdef unsigned block, place, slot
    cdef double value = 0
    cdef int status
    for block in range(BLOCKS):
        for place in range(component.count[block] if block != OUTPUTS else 0):
            slot = component.first[block] + place
            if not read_start_value(resources, block * BLOCK_SIZE + place, component.variables[slot].name, &value):
                return fail_with_text(fmu, "resources/kamm.txt is damaged at the line for %s",
                                      component.variables[slot].name)
            status = assign(fmu, slot, value)
            if status != OK:
                return status
    memcpy(fmu.start_values, fmu.values, component.size * sizeof(double))
    return OK
