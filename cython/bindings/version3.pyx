"""An FMU of FMI 3.0 for the master: the adapter of fmi/guest_version3.pxd, with the methods of fmpy's FMU2Slave."""
from fmi.shared_library cimport library_error, open_library
from fmi.standard cimport WARNING, Logger
from fmi.guest_version3 cimport (
    PLATFORM_TUPLE, Adapter, Saved, add_variable, do_step3, enter3, find_functions3, forget3, free_adapter, get_reals3,
    instantiate3, leave3, new_adapter, release3, restore3, save3, set_reals3, set_strings3, set_up3, terminate3
)

import numpy as np

HOST_TUPLE = PLATFORM_TUPLE.decode()
FUNCTIONS = {
    "DoStep": <size_t>&do_step3,
    "SetReal": <size_t>&set_reals3,
    "GetReal": <size_t>&get_reals3,
    "GetFMUstate": <size_t>&save3,
    "SetFMUstate": <size_t>&restore3,
    "FreeFMUstate": <size_t>&forget3,
}


cdef check(int status, str function):
    if status > WARNING:
        from fmpy.fmi1 import FMICallException

        raise FMICallException(function=function, status=status)


cdef class Slave3:
    cdef Adapter* adapter
    cdef bytes name

    def __cinit__(self, bytes binary, variables):
        """variables: (value reference, type, start values)."""
        self.adapter = new_adapter(len(variables), sum([len(starts) for _, _, starts in variables]))
        if self.adapter == NULL:
            raise MemoryError
        for reference, kind, starts in variables:
            for place, start in enumerate(starts, self.adapter.element_count):
                self.adapter.starts[place] = start
            add_variable(self.adapter, reference, kind, len(starts))
        cdef void* library = open_library(binary)
        if library == NULL:
            raise OSError(library_error().decode(errors="replace"))
        if not find_functions3(self.adapter, library):
            raise OSError("its binary lacks a function of FMI 3.0 co-simulation")

    def __dealloc__(self):
        if self.adapter != NULL and self.adapter.instance == NULL:  # one that has failed fatally may still log
            free_adapter(self.adapter)

    @property
    def component(self):
        return <size_t>self.adapter if self.adapter.instance != NULL else None

    def instantiate(self, bytes name, const char* token, const char* resources, size_t logger, size_t environment):
        self.name = name
        instantiate3(self.adapter, self.name, token, resources, <Logger>logger, <void*>environment, False)

    def fmi2FreeInstance(self, component):
        release3(self.adapter)

    def setupExperiment(self, startTime):
        set_up3(self.adapter, 0, 0, startTime, 0, 0)

    def enterInitializationMode(self):
        check(enter3(self.adapter), "fmi3EnterInitializationMode")

    def exitInitializationMode(self):
        check(leave3(self.adapter), "fmi3ExitInitializationMode")

    def terminate(self):
        check(terminate3(self.adapter), "fmi3Terminate")

    def getBooleanStatus(self, kind):
        """The master asks only whether the FMU wants to end the run."""
        return self.adapter.ended

    def setReal(self, references, values):
        cdef unsigned[::1] elements = np.array(references, np.uintc)
        cdef double[::1] numbers = np.array(values, float)
        check(set_reals3(self.adapter, &elements[0], elements.shape[0], &numbers[0]), "Setting a number")

    def setInteger(self, references, values):
        self.setReal(references, values)

    def setBoolean(self, references, values):
        self.setReal(references, values)

    def setString(self, references, values):
        cdef unsigned reference
        cdef const char* text
        for reference, value in zip(references, values):
            encoded = value.encode()
            text = encoded
            check(set_strings3(self.adapter, &reference, 1, &text), "fmi3SetString")

    def getFMUstate(self):
        cdef Saved* saved = NULL
        check(save3(self.adapter, &saved), "fmi3GetFMUState")
        return <size_t>saved

    def setFMUstate(self, size_t state):
        check(restore3(self.adapter, <Saved*>state), "fmi3SetFMUState")

    def freeFMUstate(self, size_t state):
        cdef Saved* saved = <Saved*>state
        check(forget3(self.adapter, &saved), "fmi3FreeFMUState")
