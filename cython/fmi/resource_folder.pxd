# cython: cdivision=True
"""Finding the FMU's resources, wherever the host says that they are, and bringing them into memory."""
from libc.stdio cimport FILE, SEEK_END, fclose, fread, fseek, ftell, rewind, snprintf
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, strchr, strlen, strrchr

from fmi.instance cimport Instance, fail, fail_with_text
from fmi.shared_library cimport PATH_SIZE, SEPARATOR, own_path
from fmi.standard cimport OK
from fmi.words cimport Words, hex_digit

cdef extern from "fmi/resource_file.h" nogil:
    FILE* kamm_open(const char* path) noexcept

cdef struct Resources:
    char* folder
    char* text  # kamm.txt
    Words words
    const double* table
    size_t table_size
    size_t values_read


cdef inline bint starts_with(const char* text, const char* lower_case) noexcept nogil:
    while lower_case[0] != 0 and (text[0] | 32 if c'A' <= text[0] <= c'Z' else text[0]) == lower_case[0]:
        text += 1
        lower_case += 1
    return lower_case[0] == 0


cdef inline const char* path_in(const char* uri) noexcept nogil:
    """Hosts write file:/a, file:///a, file://localhost/a, file://C:/a, file:////C:/a or a plain path."""
    if not starts_with(uri, "file:"):
        return uri
    uri += 5
    if starts_with(uri, "//localhost/"):
        return uri + 11
    if starts_with(uri, "////") and uri[4] != 0 and uri[5] == c':':
        return uri + 3
    if starts_with(uri, "///") or (starts_with(uri, "//") and uri[2] != 0 and uri[3] == c':'):
        return uri + 2
    return uri


cdef inline bint names_no_folder(const char* uri) noexcept nogil:
    """Some hosts put file:/// before a path that is empty."""
    if uri == NULL:
        return True
    uri = path_in(uri)
    while uri[0] == c'/' or uri[0] == c' ':
        uri += 1
    return uri[0] == 0


cdef inline char* contents(char* folder, const char* name, size_t* size) noexcept nogil:
    """In new memory, with a zero behind them; NULL if the file cannot be read."""
    cdef size_t length = strlen(folder)
    cdef FILE* file = NULL
    cdef char* data = NULL
    if length + strlen(name) < PATH_SIZE:
        memcpy(folder + length, name, strlen(name) + 1)
        file = kamm_open(folder)
        folder[length] = 0
    if file != NULL:
        size[0] = <size_t>max(ftell(file), 0) if fseek(file, 0, SEEK_END) == 0 else 0
        data = <char*>calloc(size[0] + 1, 1)
        rewind(file)
        size[0] = 0 if data == NULL else fread(data, 1, size[0], file)
        fclose(file)
    return data


cdef inline bint look_in(Resources* resources, const char* path, const char* below, bint decode) noexcept nogil:
    """`decode` reads % as an escape, and a backslash as a slash."""
    cdef char* folder = resources.folder
    cdef size_t size = 0
    if snprintf(folder, PATH_SIZE, "%s%s", path, below) >= PATH_SIZE:
        return False
    path = folder
    while path[0] != 0:
        if decode and path[0] == c'%' and hex_digit(path[1]) >= 0 and hex_digit(path[2]) >= 0:
            folder[0] = <char>(16 * hex_digit(path[1]) + hex_digit(path[2]))
            path += 2
        else:
            folder[0] = c'/' if decode and path[0] == c'\\' else path[0]
        path += 1
        folder += 1
    folder[0] = 0
    resources.text = contents(resources.folder, "/kamm.txt", &size)
    return resources.text != NULL


cdef inline bint look_at(Resources* resources, const char* path) noexcept nogil:
    """Not every host escapes its URI. Some give the FMU's own folder, as FMI 1.0 did."""
    return (look_in(resources, path, "", True) or look_in(resources, path, "", False)
            or look_in(resources, path, "/resources", True) or look_in(resources, path, "/resources", False))


cdef inline bint look_up(Resources* resources, const char* uri) noexcept nogil:
    """In file://a/b, a is a server, the first folder of a path that has lost a slash, or this machine's name."""
    cdef const char* path = path_in(uri)
    cdef const char* local = strchr(path + 2, c'/') if starts_with(path, "//") else NULL
    return look_at(resources, path) or (local != NULL and look_at(resources, local))


cdef inline bint look_beside_the_binary(Resources* resources) noexcept nogil:
    """The binary is binaries/PLATFORM/NAME in the unpacked FMU."""
    cdef char path[PATH_SIZE]
    cdef char* last
    if not own_path(path, PATH_SIZE):
        return False
    for _ in range(3):
        last = strrchr(path, SEPARATOR)
        if last == NULL:
            return False
        last[0] = 0
    return look_in(resources, path, "/resources", False)


cdef inline int open_resources(Instance* fmu, const char* uri, Resources* resources) noexcept nogil:
    """`resources` starts as zeros. Most components carry no table; one that misses its own says so when it starts."""
    cdef size_t size = 0
    resources.folder = <char*>calloc(PATH_SIZE, 1)
    if resources.folder == NULL:
        return fail(fmu, "out of memory")
    if names_no_folder(uri):
        if not look_beside_the_binary(resources):
            return fail(fmu, "the resource location is empty, and the binary does not lie in the unpacked FMU")
    elif not look_up(resources, uri):
        return fail_with_text(fmu, "cannot open kamm.txt at the resource location '%s'", uri)
    resources.words.next = resources.text
    resources.table = <const double*>contents(resources.folder, "/table.bin", &size)
    resources.table_size = size // sizeof(double)
    return OK


cdef inline void close_resources(Resources* resources) noexcept nogil:
    free(resources.folder)
    free(resources.text)
    free(<void*>resources.table)
