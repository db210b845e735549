"""After a tunable parameter has changed: the kernels work out anew what follows from it, and keep their state."""
from fmi.instance cimport Instance, fail_with_values
from fmi.catalogue cimport Kernel
from fmi.standard cimport OK
from fmi.system cimport Member, copy_all


cdef inline int retune_kernel(Instance* fmu, const Kernel* kernel, double* variables, void* state) noexcept nogil:
    cdef double value = 0
    cdef const char* cause = NULL
    if kernel.tune != NULL:
        cause = kernel.tune(variables, state, &value)
    return OK if cause == NULL else fail_with_values(fmu, "%s (it is %g)", cause, value, 0, 0)


cdef inline int retune(Instance* fmu) noexcept nogil:
    cdef const Member* member
    cdef size_t k
    cdef int status = OK
    if fmu.system == NULL:
        return retune_kernel(fmu, &fmu.kernel, fmu.values, fmu.state)
    copy_all(&fmu.system.parameters, fmu.values)
    for k in range(fmu.system.member_count):
        member = &fmu.system.members[k]
        if status == OK:
            status = retune_kernel(fmu, &member.kernel, fmu.values + member.values, fmu.values + member.state)
    return status
