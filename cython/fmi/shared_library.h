/* The operating system's loader, with paths in UTF-8. */
#ifdef _WIN32
#define KAMM_PLATFORM "win64"
#define KAMM_SUFFIX ".dll"
#define KAMM_SEPARATOR 92
__declspec(dllimport) int __stdcall MultiByteToWideChar(unsigned, unsigned long, const char *, int, wchar_t *, int);
__declspec(dllimport) void *__stdcall LoadLibraryExW(const wchar_t *, void *, unsigned long);
__declspec(dllimport) void *__stdcall GetProcAddress(void *, const char *);
__declspec(dllimport) int __stdcall FreeLibrary(void *);
static inline void *kamm_open_library(const char *path) {
    enum { UTF_8 = 65001, LOCAL_CODE_PAGE = 0, REFUSE_INVALID = 8, SEARCH_BESIDE_IT = 8, LONGEST = 4096 };
    wchar_t wide[LONGEST];
    if (path[0] == '/' && path[1] != 0 && path[2] == ':') path++;
    if (!MultiByteToWideChar(UTF_8, REFUSE_INVALID, path, -1, wide, LONGEST)
        && !MultiByteToWideChar(LOCAL_CODE_PAGE, 0, path, -1, wide, LONGEST))
        return NULL;
    for (wchar_t *letter = wide; *letter; letter++) *letter = *letter == '/' ? KAMM_SEPARATOR : *letter;
    return LoadLibraryExW(wide, NULL, SEARCH_BESIDE_IT);
}
__declspec(dllimport) int __stdcall GetModuleHandleExW(unsigned long, const void *, void **);
__declspec(dllimport) unsigned long __stdcall GetModuleFileNameW(void *, wchar_t *, unsigned long);
__declspec(dllimport) int __stdcall WideCharToMultiByte(unsigned, unsigned long, const wchar_t *, int, char *, int,
                                                        const char *, int *);
static inline int kamm_own_path(char *path, int size) {
    enum { UTF_8 = 65001, UNCOUNTED = 2, BY_ADDRESS = 4, LONGEST = 4096 };
    static const char inside = 0;
    wchar_t wide[LONGEST];
    void *library;
    return GetModuleHandleExW(BY_ADDRESS | UNCOUNTED, &inside, &library) && GetModuleFileNameW(library, wide, LONGEST)
           && WideCharToMultiByte(UTF_8, 0, wide, -1, path, size, NULL, NULL);
}
#define kamm_symbol GetProcAddress
#define kamm_close_library FreeLibrary
#define kamm_library_error() "its DLL is missing, or one that it needs"
#else
#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>
#ifdef __APPLE__
#define KAMM_PLATFORM "darwin64"
#define KAMM_SUFFIX ".dylib"
#else
#ifdef __aarch64__
#define KAMM_PLATFORM "aarch64-linux"
#else
#define KAMM_PLATFORM "linux64"
#endif
#define KAMM_SUFFIX ".so"
#endif
#define KAMM_SEPARATOR '/'
#define kamm_open_library(path) dlopen(path, RTLD_NOW | RTLD_LOCAL)
static inline int kamm_own_path(char *path, int size) {
    static const char inside = 0;
    Dl_info library;
    return size >= PATH_MAX && dladdr(&inside, &library) && realpath(library.dli_fname, path);
}
#define kamm_symbol dlsym
#define kamm_close_library dlclose
#define kamm_library_error dlerror
#endif
