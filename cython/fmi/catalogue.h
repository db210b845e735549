/* The table of components, which the build generates from the interface files. */
#ifndef KAMM_CATALOGUE_H
#define KAMM_CATALOGUE_H
#include <stddef.h>

typedef struct {
    size_t state_size;
    const char *(*initialise)(void *variables, void *state, double *value, int *fatal);
    int (*step)(void *variables, void *state);
    int (*take_inputs)(void *variables, const unsigned *references, const double *values);
    int (*give_outputs)(const void *variables, const unsigned *references, double *values);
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
