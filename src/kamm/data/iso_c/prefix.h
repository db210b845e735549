/* The functions are named MODEL_fmi2DoStep and so on, as FMI asks of source code. The importer gives fmi2Functions.h.
 * Define FMI2_FUNCTION_PREFIX for another prefix, or FMI2_OVERRIDE_FUNCTION_PREFIX for none, as in a shared library. */
#if defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#include "fmi2Functions.h"
#elif defined(FMI2_FUNCTION_PREFIX)
#include "fmi2Functions.h"
/* FMPy's copy of that header would drop the prefix. */
#undef fmi2FullName
#define KAMM_PASTE(prefix, name) prefix##name
#define KAMM_PREFIXED(prefix, name) KAMM_PASTE(prefix, name)
#define fmi2FullName(name) KAMM_PREFIXED(FMI2_FUNCTION_PREFIX, name)
#else
#define FMI2_FUNCTION_PREFIX MODEL_
#include "fmi2Functions.h"
#endif
