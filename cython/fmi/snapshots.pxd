# cython: cdivision=True
"""Saved states. A snapshot is a header and a copy of the instance's block, and is its own serialised form."""
from libc.stdlib cimport malloc
from libc.string cimport memcpy, strlen

from fmi.instance cimport Instance, fail, fail_with_values
from fmi.standard cimport OK

cdef struct Snapshot:
    unsigned long long owner  # from the GUID, and the FMI type
    unsigned long long size   # of the block that follows
    unsigned long long checksum


cdef inline unsigned long long checksum(const void* data, size_t size) noexcept nogil:
    """FNV-1a."""
    cdef unsigned long long result = 14695981039346656037ULL
    cdef size_t k
    for k in range(size):
        result = (result ^ (<const unsigned char*>data)[k]) * 1099511628211ULL
    return result


cdef inline unsigned long long owner_of(const Instance* fmu) noexcept nogil:
    return checksum(fmu.guid, strlen(fmu.guid)) + fmu.model_exchange


cdef inline size_t snapshot_size(const Instance* fmu) noexcept nogil:
    return sizeof(Snapshot) + fmu.block_size


cdef inline int check_owner(Instance* fmu, const Snapshot* snapshot) noexcept nogil:
    if snapshot == NULL:
        return fail(fmu, "the FMU state is NULL")
    if snapshot.owner != owner_of(fmu) or snapshot.size != fmu.block_size:
        return fail(fmu, "the FMU state is damaged or belongs to another FMU")
    return OK


cdef inline int save(Instance* fmu, Snapshot** target) noexcept nogil:
    if fmu.system != NULL and fmu.system.has_guests:
        return fail(fmu, "this FMU holds others, and so cannot save its state, as the model description says")
    if target[0] == NULL:
        target[0] = <Snapshot*>malloc(snapshot_size(fmu))
        if target[0] == NULL:
            return fail(fmu, "out of memory")
        target[0][0] = Snapshot(owner_of(fmu), fmu.block_size, 0)
    cdef int status = check_owner(fmu, target[0])
    if status == OK:
        memcpy(target[0] + 1, fmu.progress, fmu.block_size)
    return status


cdef inline int restore(Instance* fmu, const Snapshot* snapshot) noexcept nogil:
    cdef int status = check_owner(fmu, snapshot)
    if status == OK:
        memcpy(fmu.progress, snapshot + 1, fmu.block_size)
        fmu.warning = NULL
    return status


cdef inline int serialise(Instance* fmu, Snapshot* snapshot, char* target, size_t size) noexcept nogil:
    cdef int status = check_owner(fmu, snapshot)
    if status != OK:
        return status
    if target == NULL or size < snapshot_size(fmu):
        return fail_with_values(fmu, "%s: the buffer needs %.0f bytes", "fmi2SerializeFMUstate",
                                snapshot_size(fmu), 0, 0)
    snapshot.checksum = checksum(snapshot + 1, fmu.block_size)
    memcpy(target, snapshot, snapshot_size(fmu))
    return OK


cdef inline int deserialise(Instance* fmu, const char* source, size_t size, Snapshot** target) noexcept nogil:
    """Always into new memory: hosts differ in what they leave in `target`."""
    cdef Snapshot header
    if source == NULL or size != snapshot_size(fmu):
        return fail_with_values(fmu, "%s: a state of this FMU has %.0f bytes, not %.0f", "fmi2DeSerializeFMUstate",
                                snapshot_size(fmu), size, 0)
    memcpy(&header, source, sizeof(Snapshot))
    cdef int status = check_owner(fmu, &header)
    if status != OK:
        return status
    if header.checksum != checksum(source + sizeof(Snapshot), fmu.block_size):
        return fail(fmu, "the serialised FMU state is damaged: its checksum is wrong")
    target[0] = <Snapshot*>malloc(size)
    if target[0] == NULL:
        return fail(fmu, "out of memory")
    memcpy(target[0], source, size)
    return OK
