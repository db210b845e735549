# cython: cdivision=True
"""Making and freeing an instance."""
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset, strcmp

cimport fmi.baked  # no-cython-lint
from fmi.instance cimport MESSAGE_SIZE, NAME_SIZE, Instance, Progress, fail, log, reset
from fmi.kernels cimport choose_kernel
from fmi.resource_folder cimport Resources, close_resources, open_resources
from fmi.resources cimport read_header, read_start_values
from fmi.standard cimport CO_SIMULATION, MODEL_EXCHANGE, OK
from fmi.system_file cimport free_system
from maths.carried_table cimport padded


cdef inline int allocate(Instance* fmu, size_t table_size) noexcept nogil:
    if fmu.system == NULL:
        choose_kernel(fmu.component, &fmu.kernel)
    fmu.block_size = sizeof(Progress) + fmu.component.size * sizeof(double) + fmu.kernel.state_size
    fmu.start_values = <double*>calloc(fmu.component.size, sizeof(double))
    fmu.progress = <Progress*>calloc(padded(fmu.block_size) + 1 + table_size, sizeof(double))
    if fmu.start_values == NULL or fmu.progress == NULL:
        return fail(fmu, "out of memory")
    fmu.values = <double*>(fmu.progress + 1)
    fmu.state = fmu.values + fmu.component.size
    return OK


cdef inline void carry_table(Instance* fmu, const Resources* resources) noexcept nogil:
    cdef double* count = <double*>fmu.state + padded(fmu.kernel.state_size)
    count[0] = resources.table_size
    if resources.table_size:
        memcpy(count + 1, resources.table, resources.table_size * sizeof(double))


cdef inline int load(Instance* fmu, Resources* resources, const char* guid) noexcept nogil:
    cdef char message[MESSAGE_SIZE]
    cdef int status = read_header(fmu, &resources.words, resources.folder)
    if status != OK:
        return status
    if strcmp(guid, fmu.guid) != 0:
        snprintf(message, MESSAGE_SIZE, "the GUID is %.128s, but this FMU's is %s", guid, fmu.guid)
        return fail(fmu, message)
    status = allocate(fmu, resources.table_size)
    if status != OK:
        return status
    carry_table(fmu, resources)
    return read_start_values(fmu, resources)


cdef inline int construct(Instance* fmu, const char* name, int kind, const char* guid,
                          const char* location) noexcept nogil:
    if name == NULL or name[0] == 0:
        return fail(fmu, "fmi2Instantiate: the instance needs a name")
    snprintf(fmu.name, NAME_SIZE, "%s", name)
    if kind != CO_SIMULATION and kind != MODEL_EXCHANGE:
        return fail(fmu, "fmi2Instantiate: the type is neither Model Exchange nor co-simulation")
    fmu.model_exchange = kind == MODEL_EXCHANGE
    if guid == NULL:
        return fail(fmu, "fmi2Instantiate: the GUID is NULL")
    cdef Resources resources
    memset(&resources, 0, sizeof(Resources))
    cdef int status = open_resources(fmu, location, &resources)
    if status == OK:
        status = load(fmu, &resources, guid)
    close_resources(&resources)
    if status != OK:
        return status
    reset(fmu)
    return log(fmu, OK, "instantiated")


cdef inline void destroy(Instance* fmu) noexcept nogil:
    if fmu != NULL:
        free_system(fmu.system)
        free(fmu.start_values)
        free(fmu.progress)
        free(fmu)
