# cython: cdivision=True
"""A user's controller in Python behind functions of fmi2's shape, for the master's loop.

The calls of every step are answered here. All others go to the controller's `Cycles` (packaging/own/cycles.py), and
so does any value that is not plainly numbers, which keeps the rules and their messages in that one place.
"""
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport isfinite
from libc.string cimport memcpy

import sys

import numpy as np

from fmi.calling cimport DoStep, Exchange
from fmi.standard cimport ERROR, OK

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(object thing)

cdef object ndarray = np.ndarray, float64 = np.dtype(float)


cdef inline bint read_array(object value, double* numbers, Py_ssize_t count) except -1:
    cdef Py_buffer view
    cdef Py_ssize_t k
    PyObject_GetBuffer(value, &view, PyBUF_STRIDES)
    cdef bint plain = view.ndim == 1 and view.shape[0] == count
    for k in range(count if plain else 0):
        memcpy(numbers + k, <char*>view.buf + k * view.strides[0], sizeof(double))
    PyBuffer_Release(&view)
    return plain


cdef inline bint read_number(object value, double* number) except -1:
    if PyFloat_Check(value):
        number[0] = PyFloat_AS_DOUBLE(value)
    elif type(value) is int or type(value) is bool:
        number[0] = value
    else:
        return False
    return True


cdef inline bint read_plain(object value, double* numbers, Py_ssize_t count) except -1:
    """Whether it is one finite number for all, or as many as are wanted."""
    cdef Py_ssize_t k
    if read_number(value, numbers):
        for k in range(1, count):
            numbers[k] = numbers[0]
    elif type(value) is ndarray and value.dtype is float64:
        if not read_array(value, numbers, count):
            return False
    elif (type(value) is list or type(value) is tuple) and len(value) == count:
        for k in range(count):
            if not read_number(value[k], numbers + k):
                return False
    else:
        return False
    for k in range(count):
        if not isfinite(numbers[k]):
            return False
    return True


cdef class Attribute:
    cdef object field, name
    cdef bint is_array
    cdef double* numbers
    cdef Py_ssize_t count
    cdef object array          # the one that the controller got last
    cdef double[::1] elements  # of that array
    cdef Py_ssize_t holders    # of that array, if the controller holds it once

    cdef inline object filled_array(self, controller):
        """A new one, unless nothing but the attribute holds the last: the controller may keep what it is given."""
        if not (self.array is not None and Py_REFCNT(self.array) == self.holders
                and getattr(controller, self.name, None) is self.array):
            self.array = np.empty(self.count)
            self.elements = self.array
            self.holders = Py_REFCNT(self.array) + 1
        memcpy(&self.elements[0], self.numbers, self.count * sizeof(double))
        return self.array


cdef class Attributes:
    """The inputs or the outputs, which lie in a row in `values`."""
    cdef list attributes
    cdef object numbers_in
    cdef double[::1] values
    cdef unsigned[::1] references
    cdef double* numbers
    cdef size_t count

    def __cinit__(self, fields, values, numbers_in):
        cdef Attribute attribute
        self.attributes, self.values, self.numbers_in = [], values, numbers_in
        self.references = np.array([reference for field in fields for reference in field.references], np.uintc)
        self.numbers, self.count = &self.values[<Py_ssize_t>(fields[0].first if fields else 0)], len(self.references)
        for field in fields:
            attribute = Attribute()
            attribute.field, attribute.name = field, sys.intern(field.name)
            attribute.numbers, attribute.count = &self.values[<Py_ssize_t>field.first], len(field.references)
            attribute.is_array = bool(field.elements)
            self.attributes.append(attribute)

    cdef inline bint find(self, const unsigned* references, size_t count) noexcept nogil:
        """Whether all of these are among them."""
        cdef size_t k
        for k in range(count):
            if self.count == 0 or references[k] - self.references[0] >= self.count:
                return False
        return True

    cdef int put(self, controller) except -1:
        cdef Attribute attribute
        for attribute in self.attributes:
            if attribute.is_array:
                setattr(controller, attribute.name, attribute.filled_array(controller))
            else:
                setattr(controller, attribute.name, attribute.numbers[0])
        return 0

    cdef int take(self, controller) except -1:
        cdef Attribute attribute
        cdef Py_ssize_t k
        for attribute in self.attributes:
            value = getattr(controller, attribute.name)
            if not read_plain(value, attribute.numbers, attribute.count):
                for k, number in enumerate(self.numbers_in(value, attribute.field)):
                    attribute.numbers[k] = number
        return 0


cdef class Steps:
    """Pass `address` as the instance, and keep this object for as long as it is in use.

    A function that returns an error has handed its exception to `report`.
    """
    cdef object cycles, controller, stepping_mode, report
    cdef Attributes inputs, outputs, base_inputs, base_outputs
    cdef long long[::1] steps
    cdef bint stepping
    cdef double start_time, cycle, slack
    cdef void* base
    cdef Exchange set_base, get_base
    cdef DoStep advance_base

    def __cinit__(self, cycles, numbers_in, stepping_mode, double slack, report):
        self.report = report
        self.cycles, self.steps, self.stepping_mode, self.slack = cycles, cycles.steps, stepping_mode, slack
        self.inputs = Attributes(cycles.inputs, cycles.values, numbers_in)
        self.outputs = Attributes(cycles.outputs, cycles.values, numbers_in)
        # What the controller hands to its base must not change what the master has set.
        self.base_inputs = Attributes(cycles.base_inputs, cycles.values[:], numbers_in)
        self.base_outputs = Attributes(cycles.base_outputs, cycles.values[:], numbers_in)

    @property
    def address(self):
        return <size_t><void*>self

    def follow(self):
        """To be called after anything that may have changed the mode or the controller."""
        cdef size_t base, set_base, advance_base, get_base
        self.controller, self.stepping = self.cycles.controller, self.cycles.mode == self.stepping_mode
        self.start_time, self.cycle = self.cycles.start_time, self.cycles.cycle
        if self.stepping and self.cycles.kernel:
            base, set_base, advance_base, get_base = self.cycles.kernel.addresses(
                "fmi2SetReal", "fmi2DoStep", "fmi2GetReal")
            self.base, self.advance_base = <void*>base, <DoStep>advance_base
            self.set_base, self.get_base = <Exchange>set_base, <Exchange>get_base

    cdef inline int check(self, int status) except -1:
        if status != OK:
            self.cycles.kernel.check(status)
        return 0

    def step_base(self):
        cdef Attributes inputs = self.base_inputs, outputs = self.base_outputs
        if self.stepping:
            inputs.take(self.controller)
            self.check(self.set_base(self.base, &inputs.references[0], inputs.count, inputs.numbers))
            self.check(self.advance_base(self.base, self.steps[1] * self.cycle, self.cycle, 1))
            self.steps[1] += 1
            self.check(self.get_base(self.base, &outputs.references[0], outputs.count, outputs.numbers))
            outputs.put(self.controller)

    cdef int failed(self, error) noexcept:
        self.report(error)
        return ERROR


cdef int do_step(void* instance, double time, double step, int no_rollback) noexcept with gil:
    cdef Steps fmu = <Steps>instance
    cdef double due = (time + step - fmu.start_time) / fmu.cycle + fmu.slack
    try:
        if not fmu.stepping:
            fmu.cycles.do_step(time, step)
        while fmu.steps[0] + 1 <= due:
            fmu.inputs.put(fmu.controller)
            fmu.controller.time = fmu.start_time + fmu.steps[0] * fmu.cycle
            fmu.controller.step()
            fmu.steps[0] += 1
            fmu.outputs.take(fmu.controller)
    except BaseException as error:
        return fmu.failed(error)
    return OK


cdef int ask_cycles(void* instance, const unsigned* references, size_t count, double* values,
                    bint setting) noexcept with gil:
    cdef Steps fmu = <Steps>instance
    cdef size_t k
    try:
        named = [references[k] for k in range(count)]
        if setting:
            fmu.cycles.set_real(named, [values[k] for k in range(count)])
        else:
            for k, value in enumerate(fmu.cycles.get_real(named)):
                values[k] = value
    except BaseException as error:
        return fmu.failed(error)
    return OK


cdef int set_real(void* instance, const unsigned* references, size_t count, double* values) noexcept nogil:
    cdef size_t k
    if not ((<Steps>instance).stepping and (<Steps>instance).inputs.find(references, count)):
        return ask_cycles(instance, references, count, values, True)
    for k in range(count):
        (<Steps>instance).inputs.numbers[references[k] - (<Steps>instance).inputs.references[0]] = values[k]
    return OK


cdef int get_real(void* instance, const unsigned* references, size_t count, double* values) noexcept nogil:
    cdef size_t k
    if not ((<Steps>instance).stepping and (<Steps>instance).outputs.find(references, count)):
        return ask_cycles(instance, references, count, values, False)
    for k in range(count):
        values[k] = (<Steps>instance).outputs.numbers[references[k] - (<Steps>instance).outputs.references[0]]
    return OK


cdef int get_state(void* instance, void** state) noexcept with gil:
    try:
        saved = (<Steps>instance).cycles.saved()
    except BaseException as error:
        return (<Steps>instance).failed(error)
    free_state(instance, state)
    Py_INCREF(saved)
    state[0] = <void*>saved
    return OK


cdef int set_state(void* instance, void* state) noexcept with gil:
    try:
        (<Steps>instance).cycles.restore(<object>state)
        (<Steps>instance).follow()
    except BaseException as error:
        return (<Steps>instance).failed(error)
    return OK


cdef int free_state(void* instance, void** state) noexcept with gil:
    if state[0] != NULL:
        Py_DECREF(<object>state[0])
        state[0] = NULL
    return OK


# A controller's inputs and outputs are all real.
FUNCTIONS = {
    "DoStep": <size_t>&do_step,
    "SetReal": <size_t>&set_real,
    "GetReal": <size_t>&get_real,
    "GetFMUstate": <size_t>&get_state,
    "SetFMUstate": <size_t>&set_state,
    "FreeFMUstate": <size_t>&free_state,
}
