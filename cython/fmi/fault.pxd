"""What a kernel's `initialise` reports to the FMI layer."""

cdef struct Fault:
    const char* message  # NULL if all is well
    double value         # the offending value, printed after the message
    bint fatal           # False makes it a warning


cdef inline Fault fine() noexcept nogil:
    return Fault(NULL, 0, False)


cdef inline Fault error(const char* message, double value) noexcept nogil:
    return Fault(message, value, True)


cdef inline Fault warning(const char* message, double value) noexcept nogil:
    return Fault(message, value, False)
