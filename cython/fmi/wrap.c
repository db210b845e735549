/* Compiles one Cython module without Python. With its init function static, the compiler drops all
 * the module's boilerplate as dead code, and only the `cdef public` functions remain. */
#define PY_SSIZE_T_CLEAN
#include "Python.h"
#undef PyMODINIT_FUNC
#define PyMODINIT_FUNC static PyObject*
#ifndef KAMM_EXPORT
#define CYTHON_EXTERN_C extern
#elif defined(_WIN32)
#define CYTHON_EXTERN_C __declspec(dllexport)
#else
#define CYTHON_EXTERN_C __attribute__((visibility("default")))
#endif
#include KAMM_MODULE
