/* The table of components, which the build generates from the interface files. */
#ifndef KAMM_CATALOGUE_H
#define KAMM_CATALOGUE_H
#include <stddef.h>

typedef int (*Access)(void *fmu, const unsigned *references, size_t count, double *values);
typedef int (*Shortcut)(void *fmu, const unsigned *references, size_t count, double *values, double *variables,
                        Access otherwise);

typedef struct {
    size_t state_size;
    const char *(*initialise)(void *variables, void *state, double *value, int *fatal);
    int (*step)(void *variables, void *state);
    Shortcut take_inputs;
    Shortcut give_outputs;
    const char *(*tune)(void *variables, void *state, double *value);
    size_t states_at;
    void (*read_states)(void *variables, void *state);
    void (*find_rates)(void *variables, void *state, double elapsed);
    double (*pass_time)(void *variables, void *state, double elapsed, int event);
} Kernel;

typedef struct {
    const char *name;
    int type;
    double low, high;
    int tunable;
} Variable;

typedef struct {
    unsigned input;
    int warns;
    unsigned overridden;
} IdleInput;

typedef struct {
    const char *name;
    unsigned count[6], first[6], size, sample_time;
    const Variable *variables;
    void (*describe)(Kernel *);
    void (*describe_avx2)(Kernel *);
    unsigned states, idle_count, zero_switch;
    const double *nominals;
    const IdleInput *idle;
} Component;

extern const Component kamm_components[];
#endif
