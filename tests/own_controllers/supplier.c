/* Two FMUs as another tool might write them, with their own names and units: a brake valve and a point-mass car. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

enum { SPEED, PEDAL, SPIN, PRESSURE = SPIN + 4, ECHO = PRESSURE + 4, STEP, FAIL_AT, LONGEST_STEP, START_SPEED, MASS, TURN, TEMPERATURE, REALS };
enum { GEAR, FAILURE, CYCLES, GEAR_ECHO, INTEGERS };
enum { ENABLED, RELEASING, BOOLEANS };
enum { ASKS_TO_END = 6, GIVES_NAN = 7 };

typedef struct {
    double real[REALS], time;
    int integer[INTEGERS], boolean[BOOLEANS], is_car, logging, discarded, is_off;
    const fmi2CallbackFunctions *host;
} Fmu;

static int alive, only_once;

void *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources, const fmi2CallbackFunctions *host, int visible, int logging) {
    only_once = !strcmp(guid, "once");
    if (only_once && alive) return NULL;
    alive++;
    Fmu *f = calloc(1, sizeof *f);
    *f = (Fmu){.is_car = !strcmp(guid, "car"), .host = host, .real = {[FAIL_AT] = 1e9, [LONGEST_STEP] = 1e9, [START_SPEED] = 50, [MASS] = 1}};
    return f;
}

int fmi2DoStep(Fmu *f, double time, double step, int no_rollback) {
    double *r = f->real;
    if (f->discarded || fabs(time - f->time) > 1e-9) return fmi2Error;
    if (step > r[LONGEST_STEP]) return f->discarded = fmi2Discard;
    f->time += step;
    r[STEP] = step;
    f->integer[CYCLES]++;
    if (time >= r[FAIL_AT] && f->integer[FAILURE] != GIVES_NAN) {
        int status = f->integer[FAILURE] == ASKS_TO_END ? fmi2Discard : f->integer[FAILURE];
        if (f->logging) f->host->logger(f->host->componentEnvironment, "valve", status, "logStatusError", "valve %d is stuck", 3);
        return status;
    }
    if (f->is_car) { /* 100 N for each bar */
        r[SPEED] = fmax(r[SPEED] - 3.6 * step * 100 * r[PEDAL] / r[MASS], 0);
        return fmi2OK;
    }
    f->boolean[RELEASING] = 0;
    for (int k = 0; k < 4; k++) {
        double slip = 1 - r[SPIN + k] * M_PI / 30 * 0.32 * 3.6 / fmax(r[SPEED], 1), most = fmax(500 * (0.3 - slip), 0);
        int release = !f->is_off && f->boolean[ENABLED] && r[SPEED] > 5 && most < r[PEDAL];
        r[PRESSURE + k] = time >= r[FAIL_AT] && f->integer[FAILURE] == GIVES_NAN ? NAN : release ? most : r[PEDAL];
        f->boolean[RELEASING] |= release;
    }
    r[ECHO] = r[SPEED];
    f->integer[GEAR_ECHO] = f->integer[GEAR];
    return fmi2OK;
}

int fmi2ExitInitializationMode(Fmu *f) {
    if (f->is_car) f->real[SPEED] = f->real[START_SPEED];
    f->real[TURN] = 2;
    f->real[TEMPERATURE] = 20;
    return fmi2OK;
}

#define ACCESS(Name, type, field) \
    int fmi2Get##Name(Fmu *f, const unsigned *at, size_t n, type *v) { while (n--) v[n] = f->field[at[n]]; return fmi2OK; } \
    int fmi2Set##Name(Fmu *f, const unsigned *at, size_t n, const type *v) { while (n--) f->field[at[n]] = v[n]; return fmi2OK; }
ACCESS(Real, double, real)
ACCESS(Integer, int, integer)
ACCESS(Boolean, int, boolean)

int fmi2SetString(Fmu *f, const unsigned *at, size_t n, const char **v) { f->is_off = !strcmp(*v, "außer Betrieb"); return *at ? fmi2Error : fmi2OK; }
int fmi2GetFMUstate(Fmu *f, Fmu **state) { *(*state = malloc(sizeof *f)) = *f; return fmi2OK; }
int fmi2SetFMUstate(Fmu *f, Fmu *state) { *f = *state; return fmi2OK; }
int fmi2FreeFMUstate(Fmu *f, Fmu **state) { free(*state); *state = NULL; return fmi2OK; }
int fmi2GetBooleanStatus(Fmu *f, int kind, int *value) { *value = f->integer[FAILURE] == ASKS_TO_END; return fmi2OK; }
int fmi2SetDebugLogging(Fmu *f, int on, size_t count, const char **categories) { f->logging = on; return fmi2OK; }
void fmi2FreeInstance(Fmu *f) { if (f->integer[FAILURE] == fmi2Fatal) abort(); alive--; free(f); }

#define IDLE(Name) int fmi2##Name(void) { return fmi2OK; }
IDLE(GetTypesPlatform) IDLE(GetVersion) IDLE(SetupExperiment) IDLE(EnterInitializationMode) IDLE(Terminate) IDLE(Reset) IDLE(GetString)
IDLE(SerializedFMUstateSize) IDLE(SerializeFMUstate) IDLE(DeSerializeFMUstate) IDLE(GetDirectionalDerivative) IDLE(SetRealInputDerivatives)
IDLE(GetRealOutputDerivatives) IDLE(CancelStep) IDLE(GetStatus) IDLE(GetRealStatus) IDLE(GetIntegerStatus) IDLE(GetStringStatus)
