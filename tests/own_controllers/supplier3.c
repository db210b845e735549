/* An FMU of FMI 3.0 that is strict with its host: a brake valve with arrays, which also echoes a number of each type. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi3FunctionTypes.h"

/* The value references of the echoes are INPUT + k and OUTPUT + k, for the k-th type. */
enum { SPEED, PEDAL, SPIN, PRESSURE, GAINS, FAIL_AT, FAILURE, LONGEST_STEP, CYCLES, MODE, SEED, SEED_ECHO, INPUT = 100, OUTPUT = 200 };
enum { ASKS_TO_END = 6, RETURNS_EARLY = 7, TYPES = 11 };

typedef struct {
    double value[SEED_ECHO + 1][4], time;
    char echoes[TYPES][8];
    int is_off, is_stepping;
    void *host;
    fmi3LogMessageCallback log;
} Fmu;

static size_t size_of(unsigned at) { return at == SPIN || at == PRESSURE || at == GAINS ? 4 : 1; }

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logging, bool events, bool early,
                                  const unsigned *intermediates, size_t count, void *host, fmi3LogMessageCallback log, void *update) {
    if (strcmp(token, "valve3") || resources[0] != '/' || resources[strlen(resources) - 1] != '/' || events || early) {
        log(host, fmi3Error, "logStatusError", "this token is not mine");
        return NULL;
    }
    Fmu *f = calloc(1, sizeof *f);
    *f = (Fmu){.host = host, .log = logging ? log : NULL, .value = {[GAINS] = {500, 500, 500, 500}, [FAIL_AT] = {1e9}, [LONGEST_STEP] = {1e9}}};
    return f;
}

int fmi3DoStep(Fmu *f, double time, double step, bool no_rollback, bool *event, bool *ends, bool *early, double *reached) {
    double (*v)[4] = f->value;
    if (!f->is_stepping || fabs(time - f->time) > 1e-9) return fmi3Error;
    if (step > *v[LONGEST_STEP]) return fmi3Discard;
    *reached = f->time += step;
    ++*v[CYCLES];
    if (time >= *v[FAIL_AT]) {
        *ends = *v[FAILURE] == ASKS_TO_END;
        if ((*early = *v[FAILURE] == RETURNS_EARLY)) *reached = time;
        if (*ends || *early) return fmi3OK;
        if (f->log) f->log(f->host, *v[FAILURE], "logStatusError", "100%s%n stuck");
        return *v[FAILURE];
    }
    for (int k = 0; k < 4; k++) {
        double slip = 1 - v[SPIN][k] * M_PI / 30 * 0.32 * 3.6 / fmax(*v[SPEED], 1), most = fmax(v[GAINS][k] * (0.3 - slip), 0);
        v[PRESSURE][k] = !f->is_off && *v[SPEED] > 5 && most < *v[PEDAL] ? most : *v[PEDAL];
    }
    *v[SEED_ECHO] = *v[SEED];
    return fmi3OK;
}

#define ACCESS(Name, k) \
    static int access##Name(Fmu *f, const unsigned *at, size_t n, fmi3##Name *v, size_t count, int setting) { \
        size_t place = 0; \
        for (; n--; at++) \
            for (size_t e = 0; e < size_of(*at); e++, place++) { \
                if (place >= count || (*at >= INPUT && *at != (setting ? INPUT : OUTPUT) + k)) return fmi3Error; \
                if (*at >= INPUT) setting ? memcpy(f->echoes[k], v + place, sizeof *v) : memcpy(v + place, f->echoes[k], sizeof *v); \
                else if (setting) f->value[*at][e] = v[place]; \
                else v[place] = f->value[*at][e]; \
            } \
        return place == count ? fmi3OK : fmi3Error; \
    } \
    int fmi3Get##Name(Fmu *f, const unsigned *at, size_t n, fmi3##Name *v, size_t count) { return access##Name(f, at, n, v, count, 0); } \
    int fmi3Set##Name(Fmu *f, const unsigned *at, size_t n, fmi3##Name *v, size_t count) { return access##Name(f, at, n, v, count, 1); }
ACCESS(Float64, 0) ACCESS(Float32, 1) ACCESS(Int8, 2) ACCESS(UInt8, 3) ACCESS(Int16, 4) ACCESS(UInt16, 5)
ACCESS(Int32, 6) ACCESS(UInt32, 7) ACCESS(Int64, 8) ACCESS(UInt64, 9) ACCESS(Boolean, 10)

int fmi3SetString(Fmu *f, const unsigned *at, size_t n, const char **v, size_t count) {
    f->is_off = !strcmp(*v, "außer Betrieb");
    return *at == MODE && count == 1 && !f->is_stepping ? fmi3OK : fmi3Error;
}

int fmi3EnterInitializationMode(Fmu *f, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) { f->time = start; return fmi3OK; }
int fmi3ExitInitializationMode(Fmu *f) { f->is_stepping = 1; return fmi3OK; }
int fmi3Terminate(Fmu *f) { return fmi3OK; }
void fmi3FreeInstance(Fmu *f) { if (*f->value[FAILURE] == fmi3Fatal) abort(); free(f); }
int fmi3GetFMUState(Fmu *f, Fmu **state) { *(*state = *state ? *state : malloc(sizeof *f)) = *f; return fmi3OK; }
int fmi3SetFMUState(Fmu *f, Fmu *state) { *f = *state; return fmi3OK; }
int fmi3FreeFMUState(Fmu *f, Fmu **state) { free(*state); *state = NULL; return fmi3OK; }
