/* A whole firmware around one source FMU, with no operating system.
 *
 * It replays a recording that the emulator has put into memory, and reports through semihosting: how many outputs
 * differ from the recorded ones and whether all are near, the bytes of heap and stack, and the longest step's time. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "fmi2Functions.h"

enum { FIRST_OUTPUT = 10000, MOST_SIGNALS = 128, UNUSED = 0xA5, WRITE_TEXT = 0x04, EXIT = 0x18, FINISHED = 0x20026 };

typedef struct {
    char guid[40];
    uint64_t inputs, outputs, steps;
    double step, values[]; /* each step's inputs, then its outputs */
} Recording;

#define RECORDING ((const Recording *)0x20100000)
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define SYSTICK ((volatile uint32_t *)0xE000E010)
enum { CONTROL, RELOAD, COUNT, ON_THE_PROCESSOR_CLOCK = 5, LARGEST_COUNT = 0xFFFFFF, FPU_ON = 0xF << 20 };

extern char data_in_flash[], data_start[], data_end[], heap_start[], stack_top[];
static char *heap_end = heap_start;

/* All that newlib's calloc asks of the system. */
void *_sbrk(int bytes) { return (heap_end += bytes) - bytes; }

static void tell_emulator(int operation, const void *argument) {
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void stop(void) { tell_emulator(EXIT, (const void *)FINISHED); }

static void logger(fmi2ComponentEnvironment host, fmi2String name, fmi2Status status, fmi2String kind, fmi2String text,
                   ...) {
    tell_emulator(WRITE_TEXT, text);
    if (status > fmi2Warning) stop();
}

__attribute__((noinline)) static void replay(void) {
    static fmi2ValueReference inputs[MOST_SIGNALS], outputs[MOST_SIGNALS];
    static double values[MOST_SIGNALS];
    static char report[80];
    static const fmi2CallbackFunctions callbacks = {logger};
    const Recording *run = RECORDING;
    uint32_t differing = 0, longest = 0;
    double largest = 0;
    for (unsigned k = 0; k < MOST_SIGNALS; k++) inputs[k] = k, outputs[k] = FIRST_OUTPUT + k;

    fmi2Component fmu = fmi2Instantiate("ecu", fmi2CoSimulation, run->guid, NULL, &callbacks, fmi2False, fmi2False);
    fmi2EnterInitializationMode(fmu);
    fmi2SetReal(fmu, inputs, run->inputs, run->values);
    fmi2ExitInitializationMode(fmu);
    for (unsigned k = 0; k < run->steps; k++) {
        const double *given = run->values + k * (run->inputs + run->outputs), *expected = given + run->inputs;
        uint32_t before = SYSTICK[COUNT];
        fmi2SetReal(fmu, inputs, run->inputs, given);
        fmi2DoStep(fmu, k * run->step, run->step, fmi2True);
        fmi2GetReal(fmu, outputs, run->outputs, values);
        uint32_t taken = (before - SYSTICK[COUNT]) & LARGEST_COUNT;
        longest = taken > longest ? taken : longest;
        for (unsigned place = 0; place < run->outputs; place++) {
            double part = fabs(values[place] - expected[place]) / (1 + fabs(expected[place]));
            differing += memcmp(values + place, expected + place, sizeof(double)) != 0;
            largest = part > largest ? part : largest;
        }
    }
    const char *deepest = heap_end;
    while (*deepest == UNUSED) deepest++;
    snprintf(report, sizeof report, "\nmeasured %lu %d %d %d %lu\n", differing, largest < 1e-9, heap_end - heap_start,
             stack_top - deepest, longest);
    tell_emulator(WRITE_TEXT, report);
}

static void reset(void) {
    COPROCESSOR_ACCESS |= FPU_ON;
    __asm__ volatile("dsb\n isb" ::: "memory");
    SYSTICK[RELOAD] = LARGEST_COUNT;
    SYSTICK[CONTROL] = ON_THE_PROCESSOR_CLOCK;
    memcpy(data_start, data_in_flash, data_end - data_start);
    memset(data_end, 0, heap_start - data_end);
    memset(heap_start, UNUSED, stack_top - heap_start - 256);
    replay();
    stop();
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_top, reset, stop, stop};
