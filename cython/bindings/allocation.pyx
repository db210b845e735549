# cython: cdivision=True
"""The allocation's solver over NumPy arrays, and the problems that the controller poses in a recorded run."""
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from os import environ
from time import perf_counter

import numpy as np

from controllers.allocation_state cimport State
from controllers.control_allocation cimport initialise, step
from fmi.fault cimport Fault
from interfaces.control_allocation cimport Inputs, Outputs, Variables
from maths.quadratic cimport UNKNOWNS, Problem, Solution, minimise

cdef extern from *:
    """
    #if defined(__x86_64__)
    static int kamm_minimise_avx2(void const *, void *, int) __attribute__((target("avx2"), flatten));
    #endif
    """

cdef extern from "fmi/processor.h":
    bint kamm_has_avx2()

cdef bint HAS_AVX2 = kamm_has_avx2()
PROBLEM_SIZE = sizeof(Problem) // sizeof(double)


cdef int minimise_avx2 "kamm_minimise_avx2"(const void* problem, void* solution, int most_iterations) noexcept nogil:
    """The FMU chooses its AVX2 build where it can, so that is the one to time."""
    return minimise(<const Problem*>problem, <Solution*>solution, most_iterations)


def solve(const double[:, ::1] problems, bint warm, int most_iterations, int repeats):
    """Rows of problems to solutions, statuses, iterations and seconds.

    A time is the least of three means over `repeats` solutions.
    """
    if problems.shape[1] != PROBLEM_SIZE:
        raise ValueError("the rows do not fit the solver")
    count = problems.shape[0]
    results = np.empty((count, UNKNOWNS)), np.empty(count, np.intc), np.empty(count, np.intc), np.empty(count)
    cdef double[:, ::1] x = results[0]
    cdef int[::1] status = results[1], iterations = results[2]
    cdef double[::1] seconds = results[3]
    cdef Solution start, solution
    cdef Py_ssize_t k
    cdef double began
    cdef bint wide = HAS_AVX2 and "KAMM_NO_AVX2" not in environ
    memset(&start, 0, sizeof(Solution))
    for k in range(problems.shape[0]):
        seconds[k] = np.inf
        for _ in range(3 if repeats > 0 else 1):
            began = perf_counter()
            for _ in range(max(repeats, 1)):
                solution = start
                if wide:
                    status[k] = minimise_avx2(&problems[k, 0], &solution, most_iterations)
                else:
                    status[k] = minimise(<const Problem*>&problems[k, 0], &solution, most_iterations)
            seconds[k] = min(seconds[k], (<double>perf_counter() - began) / max(repeats, 1))
        memcpy(&x[k, 0], solution.x, sizeof(solution.x))
        iterations[k] = solution.iterations
        if warm:
            start = solution
    return results


def replay(const double[::1] variables, const double[:, ::1] inputs):
    """Start the controller from `variables`, all of them in the FMU's order, and step it through the rows of `inputs`.

    Returns the steps that posed a problem, those problems, and the outputs of every step.
    """
    if (<size_t>variables.shape[0] * sizeof(double) != sizeof(Variables)
            or <size_t>inputs.shape[1] * sizeof(double) != sizeof(Inputs)):
        raise ValueError("the arguments do not fit the controller")
    cdef Variables v = (<const Variables*>&variables[0])[0]
    cdef double[:, ::1] outputs = np.empty((inputs.shape[0], sizeof(Outputs) // sizeof(double)))
    cdef State* state = <State*>calloc(1, sizeof(State))
    cdef Fault fault
    cdef Py_ssize_t k
    if state == NULL:
        raise MemoryError
    steps, problems = [], []
    try:
        fault = initialise(&v, state)
        if fault.fatal:
            raise ValueError(f"{fault.message.decode()} (it is {fault.value:g})")
        for k in range(inputs.shape[0]):
            memcpy(&v.inputs, &inputs[k, 0], sizeof(Inputs))
            step(&v, state)
            memcpy(&outputs[k, 0], &v.outputs, sizeof(Outputs))
            if state.posed:
                steps.append(k)
                problems.append((<char*>&state.problem)[:sizeof(Problem)])
    finally:
        free(state)
    return np.array(steps, int), np.frombuffer(b"".join(problems)).reshape(-1, PROBLEM_SIZE), np.asarray(outputs)
