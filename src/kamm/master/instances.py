"""One running FMU, made by fmpy."""

import ctypes
from collections.abc import Callable, Mapping
from typing import Any

from kamm._native.logbook import LOGGER, Logbook
from kamm.errors import InputError
from kamm.files.interfaces import TYPES
from kamm.master.models import LOADING, Model

_MOST_IDLE = 8
_WARNING = 1


class CallFailed(Exception):
    """An fmi2 function returned more than a warning."""


class Instance:
    def __init__(self, model: Model) -> None:
        from fmpy import calloc, fmi2, free

        self.model = model
        self._logbook = Logbook()
        self._callbacks = fmi2.fmi2CallbackFunctions()
        self._callbacks.logger = ctypes.cast(LOGGER, fmi2.fmi2CallbackLoggerTYPE)
        self._callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
        self._callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
        self._callbacks.componentEnvironment = self._logbook.address
        description = model.description
        try:
            with LOADING:
                self.slave = fmi2.FMU2Slave(
                    guid=description.guid,
                    modelIdentifier=description.coSimulation.modelIdentifier,
                    unzipDirectory=str(model.folder),
                    instanceName=model.name,
                )
            self.slave.instantiate(callbacks=self._callbacks)
        except Exception as error:  # fmpy raises plain Exceptions
            raise InputError(f"cannot load the FMU {model.name}: {self.take_messages() or error}") from error
        names = ["DoStep", *(f"{verb}{kind.title()}" for verb in ("Get", "Set") for kind in TYPES)]
        self.functions = {name: ctypes.cast(getattr(self.slave.dll, f"fmi2{name}"), ctypes.c_void_p).value for name in names}

    def take_messages(self) -> str:
        """The warnings and errors that it has logged since the last call."""
        text = "; ".join(dict.fromkeys(text.strip() for status, text in self._logbook.messages if status >= _WARNING))
        self._logbook.messages.clear()
        return text

    def call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        from fmpy.fmi1 import FMICallException

        try:
            method(*arguments, **keywords)
        except FMICallException as error:
            raise CallFailed(self.take_messages() or str(error)) from None

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Only those that differ from the FMU's own start values."""
        changed = [(variable, value) for name, value in values.items() if value != (variable := self.model.parameters[name]).start]
        for kind, convert in zip(TYPES, (float, int, bool), strict=True):
            if pairs := [(variable.reference, convert(value)) for variable, value in changed if variable.type == kind]:
                self.call(getattr(self.slave, f"set{kind.title()}"), *zip(*pairs, strict=True))

    def release(self, healthy: bool) -> None:
        """Reset it for the next run, or free it."""
        if healthy and len(self.model.idle) < _MOST_IDLE:
            try:
                self.call(self.slave.reset)
            except CallFailed:
                pass
            else:
                self.take_messages()
                self.model.idle.append(self)
                return
        # The binary stays loaded: pythonfmu's cannot be unloaded safely.
        self.slave.fmi2FreeInstance(self.slave.component)


def acquire(model: Model) -> Instance:
    try:
        return model.idle.pop()
    except IndexError:
        return Instance(model)
