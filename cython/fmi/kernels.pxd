# cython: cdivision=True
"""Finding a component in the library, and the build of its kernel that suits the processor."""
from libc.stdlib cimport getenv
from libc.string cimport strcmp

from fmi.catalogue cimport Component, Kernel, kamm_components

cdef extern from "fmi/processor.h" nogil:
    bint kamm_has_avx2() noexcept


cdef inline const Component* component_called(const char* name) noexcept nogil:
    """NULL if there is none."""
    cdef const Component* component = kamm_components
    while component.name != NULL and strcmp(component.name, name) != 0:
        component += 1
    return component if component.name != NULL else NULL


cdef inline void choose_kernel(const Component* component, Kernel* kernel) noexcept nogil:
    """Both builds of a kernel give the same bits. KAMM_NO_AVX2 in the environment picks the plain one."""
    if component.describe_avx2 != NULL and kamm_has_avx2() and getenv("KAMM_NO_AVX2") == NULL:
        component.describe_avx2(kernel)
    else:
        component.describe(kernel)
