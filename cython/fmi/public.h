/* The library shows its fmi2 functions to the host, and a kernel shows its own only to the library. */
#ifndef KAMM_EXPORT
#define KAMM_PUBLIC extern
#elif defined(_WIN32)
#define KAMM_PUBLIC __declspec(dllexport)
#else
#define KAMM_PUBLIC __attribute__((visibility("default")))
#endif
