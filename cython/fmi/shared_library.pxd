# cython: cdivision=True
"""Loading another FMU's binary by its UTF-8 path, and spelling a path as a URI."""
from libc.stdio cimport snprintf
from libc.string cimport strchr

cdef enum:
    PATH_SIZE = 4096

cdef extern from "fmi/shared_library.h" nogil:
    const char* PLATFORM "KAMM_PLATFORM"
    const char* LIBRARY_SUFFIX "KAMM_SUFFIX"
    const char SEPARATOR "KAMM_SEPARATOR"
    void* open_library "kamm_open_library"(const char* path) noexcept
    bint own_path "kamm_own_path"(char* path, int size) noexcept  # of this library's file
    void* symbol "kamm_symbol"(void* library, const char* name) noexcept
    int close_library "kamm_close_library"(void* library) noexcept
    const char* library_error "kamm_library_error"() noexcept


cdef inline void write_uri(char* uri, const char* path, bint escaped) noexcept nogil:
    """`uri` has room for three times the path."""
    cdef char letter
    uri += snprintf(uri, 9, "file:///")
    path += path[0] == c'/'
    while path[0] != 0:
        letter = c'/' if path[0] == SEPARATOR else path[0]
        if not escaped or c'a' <= letter | 32 <= c'z' or strchr("0123456789/:-._~", letter) != NULL:
            uri += snprintf(uri, 2, "%c", letter)
        else:
            uri += snprintf(uri, 4, "%%%02X", <unsigned char>letter)
        path += 1
