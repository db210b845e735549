/* An FMI 2.0 host without Python, compiled against the standard's own headers, for Linux and Windows.
 *
 * It reads jobs of four lines: "MODE OUTPUTS STEPS STEP", the library, the resource URI and the GUID. It answers each with one line.
 *   trace    the bits of all outputs, after every step
 *   rules    misuse, rollback and serialisation; a wrong answer from the FMU ends the program
 *   cycle    the bytes that STEPS lives of an instance leave on the heap
 *   attempt  "refused" and the message, or "taken", for a resource file that may be damaged
 */
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define GetVersion GetWindowsVersion
#include <windows.h>
#undef GetVersion
#define OPEN(path) LoadLibraryA(path)
#define FIND(library, name) GetProcAddress(library, name)
#define CLOSE(library) FreeLibrary(library)
#define HEAP() 0
#else
#include <dlfcn.h>
#include <malloc.h>
#define OPEN(path) dlopen(path, RTLD_NOW | RTLD_LOCAL)
#define FIND(library, name) dlsym(library, name)
#define CLOSE(library) dlclose(library)
#define HEAP() (mallinfo2().uordblks + mallinfo2().hblkhd)
#endif

#define FUNCTIONS(X) \
    X(GetTypesPlatform) X(GetVersion) X(SetDebugLogging) X(Instantiate) X(FreeInstance) X(SetupExperiment) X(EnterInitializationMode) \
    X(ExitInitializationMode) X(Terminate) X(Reset) X(GetReal) X(GetInteger) X(GetBoolean) X(GetString) X(SetReal) X(SetInteger) \
    X(SetBoolean) X(SetString) X(GetFMUstate) X(SetFMUstate) X(FreeFMUstate) X(SerializedFMUstateSize) X(SerializeFMUstate) \
    X(DeSerializeFMUstate) X(GetDirectionalDerivative) X(SetRealInputDerivatives) X(GetRealOutputDerivatives) X(DoStep) X(CancelStep) \
    X(GetStatus) X(GetRealStatus) X(GetIntegerStatus) X(GetBooleanStatus) X(GetStringStatus)
#define DECLARE(name) static fmi2##name##TYPE *name;
#define LOAD(name) REQUIRE(name = (fmi2##name##TYPE *)FIND(library, "fmi2" #name));
#define REQUIRE(condition) do { if (!(condition)) { fprintf(stderr, "%s: not %s (%s)\n", path, #condition, message); exit(1); } } while (0)
#define FINE(call) REQUIRE((call) <= fmi2Warning)
#define REFUSED(call) REQUIRE((call) == fmi2Error)

enum { LINE = 8192, FIRST_OUTPUT = 10000, MOST_OUTPUTS = 2000 };

FUNCTIONS(DECLARE)
static char path[LINE], uri[LINE], guid[LINE], message[LINE];
static unsigned outputs, steps, references[MOST_OUTPUTS];
static double step;

static void logger(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status, fmi2String category, fmi2String layout, ...) {
    va_list arguments;
    va_start(arguments, layout);
    vsnprintf(message, sizeof message, layout, arguments);
    va_end(arguments);
}

static const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, NULL};

static fmi2Component make(void) { return Instantiate("test", fmi2CoSimulation, guid, uri, &callbacks, fmi2False, fmi2False); }

static fmi2Component started(fmi2Component fmu) {
    REQUIRE(fmu);
    FINE(SetupExperiment(fmu, fmi2False, 0, 0, fmi2False, 0));
    FINE(EnterInitializationMode(fmu));
    FINE(ExitInitializationMode(fmu));
    return fmu;
}

static void run(fmi2Component fmu, unsigned from, unsigned to, double *values) {
    for (unsigned k = from; k < to; k++) FINE(DoStep(fmu, k * step, step, fmi2False));
    FINE(GetReal(fmu, references, outputs, values));
}

static void trace(void) {
    fmi2Component fmu = started(make());
    double values[MOST_OUTPUTS];
    for (unsigned k = 0; k < steps; k++) {
        run(fmu, k, k + 1, values);
        for (unsigned char *byte = (unsigned char *)values; byte < (unsigned char *)(values + outputs); byte++) printf("%02x", *byte);
    }
    FINE(Terminate(fmu));
    FreeInstance(fmu);
}

static void rules(void) {
    fmi2Component fmu = make(), other = make();
    fmi2FMUstate state = NULL, read_back = NULL;
    double first[MOST_OUTPUTS], again[MOST_OUTPUTS], bad = NAN;
    const unsigned unknown = 4294967295u, input = 0;
    size_t size = 0;

    REFUSED(DoStep(fmu, 0, step, fmi2True));
    FINE(Reset(fmu));
    run(started(fmu), 0, steps, first);
    FINE(GetFMUstate(fmu, &state));
    run(fmu, steps, 2 * steps, first);
    REFUSED(GetReal(fmu, &unknown, 1, again));
    FINE(SetFMUstate(fmu, state));
    REFUSED(SetReal(fmu, &input, 1, &bad));
    FINE(SetFMUstate(fmu, state));
    REFUSED(GetReal(fmu, NULL, 1, NULL));
    FINE(SetFMUstate(fmu, state));
    REFUSED(DoStep(fmu, steps * step, 1e300, fmi2True));
    FINE(SetFMUstate(fmu, state));
    FINE(DoStep(fmu, steps * step, 0, fmi2True));
    run(fmu, steps, 2 * steps, again);
    REQUIRE(memcmp(first, again, outputs * sizeof(double)) == 0);

    FINE(SerializedFMUstateSize(fmu, state, &size));
    char *bytes = malloc(size);
    REFUSED(SerializeFMUstate(fmu, state, bytes, size - 1));
    FINE(SerializeFMUstate(fmu, state, bytes, size));
    REFUSED(DeSerializeFMUstate(other, bytes, size - 1, &read_back));
    bytes[size / 2] ^= 1;
    REFUSED(DeSerializeFMUstate(other, bytes, size, &read_back));
    bytes[size / 2] ^= 1;
    FINE(DeSerializeFMUstate(other, bytes, size, &read_back));
    FINE(SetFMUstate(other, read_back));
    run(other, steps, 2 * steps, again);
    REQUIRE(memcmp(first, again, outputs * sizeof(double)) == 0);

    free(bytes);
    FINE(FreeFMUstate(fmu, &state));
    FINE(FreeFMUstate(other, &read_back));
    FreeInstance(fmu);
    FreeInstance(other);
    printf("kept");
}

static void live_once(void) {
    fmi2Component fmu = started(make());
    fmi2FMUstate state = NULL;
    FINE(DoStep(fmu, 0, step, fmi2False));
    FINE(GetFMUstate(fmu, &state));
    FINE(FreeFMUstate(fmu, &state));
    FreeInstance(fmu);
    REQUIRE(!Instantiate("test", fmi2CoSimulation, "{another}", uri, &callbacks, fmi2False, fmi2False));
}

static void cycle(void) {
    for (unsigned k = 0; k < 20; k++) live_once(); /* the allocator fills its caches */
    long long before = HEAP();
    for (unsigned k = 0; k < steps; k++) live_once();
    printf("%lld", (long long)HEAP() - before);
}

static void attempt(void) {
    fmi2Component fmu = make();
    if (fmu && EnterInitializationMode(fmu) <= fmi2Warning && ExitInitializationMode(fmu) <= fmi2Warning) DoStep(fmu, 0, steps * step, fmi2True);
    for (char *letter = message; *letter; letter++) *letter = *letter < ' ' ? '?' : *letter;
    printf(fmu ? "taken" : "refused %s", message);
    FreeInstance(fmu);
}

static int read_line(char *line) {
    if (!fgets(line, LINE, stdin)) return 0;
    line[strcspn(line, "\r\n")] = 0;
    return 1;
}

int main(void) {
    char head[LINE], mode[16];
    for (unsigned k = 0; k < MOST_OUTPUTS; k++) references[k] = FIRST_OUTPUT + k;
    while (read_line(head) && read_line(path) && read_line(uri) && read_line(guid)) {
        REQUIRE(sscanf(head, "%15s %u %u %lf", mode, &outputs, &steps, &step) == 4 && outputs <= MOST_OUTPUTS);
        void *library = OPEN(path);
        REQUIRE(library);
        FUNCTIONS(LOAD)
        REQUIRE(strcmp(GetVersion(), "2.0") == 0 && strcmp(GetTypesPlatform(), fmi2TypesPlatform) == 0);
        message[0] = 0;
        if (strcmp(mode, "trace") == 0) trace();
        if (strcmp(mode, "rules") == 0) rules();
        if (strcmp(mode, "cycle") == 0) cycle();
        if (strcmp(mode, "attempt") == 0) attempt();
        printf("\n");
        CLOSE(library);
    }
    return 0;
}
