"""One running FMU, made by fmpy."""

import ctypes
import os
import re
import shutil
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from kamm._native.logbook import LITERAL_LOGGER, LOGGER, Logbook
from kamm._native.version3 import FUNCTIONS
from kamm.errors import InputError
from kamm.files.interfaces import TYPES, ZERO_SWITCH
from kamm.master.models import LOADING, Model, scratch_folder
from kamm.master.python_controllers import ControllerInPython
from kamm.master.python_fmus import own_modules, plain_address, stays_here, uses_pythonfmu
from kamm.master.version3_slaves import version3_slave
from kamm.master.version3_variables import is_version3
from kamm.packaging.platforms import host_binary

DISCARD, FATAL = 2, 4
_MOST_IDLE = 8
_CO_SIMULATION, _TERMINATED = 1, 3
_TROUBLE = re.compile("warning|discard|error|fatal", re.IGNORECASE)
_PYTHON_PREFIX = re.compile(r"Fatal py exception encountered: .*\n")
_INTERRUPTED = re.compile(
    r"(^|\n)(KeyboardInterrupt(\(\))?|unknown error)$"
)  # pythonfmu cannot name an exception that a signal raised
_CONVERSIONS: dict[str, Callable[[float], Any]] = dict(zip(TYPES, (float, round, bool), strict=True))
_FUNCTIONS = (
    "DoStep",
    "GetFMUstate",
    "SetFMUstate",
    "FreeFMUstate",
    *(f"{verb}{kind.title()}" for verb in ("Get", "Set") for kind in TYPES),
)

_spare_folders: dict[Path, list[Path]] = {}  # of FMUs that bear only one instance in each copy of their binary


class CallFailed(Exception):
    """An fmi2 function returned more than a warning."""


def _folder_for(model: Model) -> Path:
    if not model.description.coSimulation.canBeInstantiatedOnlyOncePerProcess:
        return model.folder
    spare = _spare_folders.setdefault(model.folder, [model.folder])
    return spare.pop() if spare else shutil.copytree(model.folder, scratch_folder(), dirs_exist_ok=True)


class Instance:
    def __init__(self, model: Model) -> None:
        from fmpy import calloc, fmi2, free

        self.model = model
        self.fatal = False  # it may not be called again, not even to free it
        self._in_python = uses_pythonfmu(model.folder)
        self._logbook = Logbook()
        if stays_here(model.folder):
            self._folder = model.folder
            self.slave: Any = ControllerInPython(model.name, model.folder / "resources", self._logbook.messages.append)
            self.functions: dict[str, Any] = self.slave.functions
            return
        self._callbacks = fmi2.fmi2CallbackFunctions()
        # pythonfmu passes any text as the format, where a percent sign would crash.
        self._callbacks.logger = ctypes.cast(
            LITERAL_LOGGER if self._in_python and not model.own else LOGGER, fmi2.fmi2CallbackLoggerTYPE
        )
        self._callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
        self._callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
        self._callbacks.componentEnvironment = self._logbook.address
        with LOADING:
            self._folder, here = _folder_for(model), os.getcwd()
            try:
                if is_version3(model.description):
                    self.slave, self.functions = version3_slave(model, self._folder, self._logbook.address), FUNCTIONS
                    return
                self._instantiate()
            except Exception as error:  # fmpy raises plain Exceptions
                os.chdir(here)
                raise InputError(f"cannot load the FMU {model.name}: {self.take_messages() or error}") from error
        self.functions = {
            name: ctypes.cast(getattr(self.slave.dll, f"fmi2{name}"), ctypes.c_void_p).value for name in _FUNCTIONS
        }
        # Many FMUs say why they fail only if they are asked to.
        categories = [
            category.name for category in model.description.logCategories if _TROUBLE.search(category.name or "")
        ]
        if model.foreign and categories and not self._in_python:
            with suppress(CallFailed):
                self.call(self.slave.setDebugLogging, True, categories)

    def _instantiate(self) -> None:
        from fmpy import fmi2

        description, name, resources = self.model.description, self.model.name, self._folder / "resources"
        guid = description.guid or ""
        self.slave = fmi2.FMU2Slave(
            guid=guid,
            modelIdentifier=description.coSimulation.modelIdentifier,
            unzipDirectory=str(self._folder),
            instanceName=name,
            libraryPath=str(host_binary(self._folder, description.coSimulation.modelIdentifier)),
        )
        address = plain_address(resources) if self._in_python else resources.as_uri()
        with own_modules(resources) if self._in_python else nullcontext():
            self.slave.component = self.slave.fmi2Instantiate(
                name.encode(errors="replace"),
                _CO_SIMULATION,
                guid.encode(),
                os.fsencode(address),
                ctypes.byref(self._callbacks),
                False,
                self._in_python,
            )
        if not self.slave.component:
            raise CallFailed("fmi2Instantiate failed, and gave no reason")
        if self._in_python:
            from kamm.packaging.kernel_slave import release_before_exit

            release_before_exit(resources)

    def set_texts(self, texts: Mapping[str, str]) -> None:
        for name, text in texts.items():
            self.call(self.slave.setString, [self.model.texts[name].reference], [text])

    def take_messages(self) -> str:
        """The warnings and errors that it has logged since the last call.

        Ctrl-C inside an FMU in Python comes out here.
        """
        if not self._logbook.messages:
            return ""
        # The master gives no unconnected input a 0, so the warning of that does not apply.
        texts = (text for _, text in self._logbook.messages if f"set the parameter {ZERO_SWITCH}" not in text)
        text = "; ".join(dict.fromkeys(_PYTHON_PREFIX.sub("", text).strip() for text in texts))
        self._logbook.messages.clear()
        if self._in_python and _INTERRUPTED.search(text):
            raise KeyboardInterrupt
        return text

    def call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(*arguments, **keywords)
        except Exception as error:
            from fmpy.fmi1 import FMICallException

            if not isinstance(error, FMICallException):
                raise
            self.fatal |= error.status == FATAL
            raise CallFailed(self.take_messages() or str(error)) from None

    def enter_initialisation(self) -> None:
        self.call(self.slave.setupExperiment, startTime=0.0)
        self.call(self.slave.enterInitializationMode)

    def leave_initialisation(self) -> None:
        self.call(self.slave.exitInitializationMode)

    def terminate(self) -> bool:
        try:
            self.call(self.slave.terminate)
        except CallFailed:
            return False
        return True

    def reset(self) -> bool:
        """False if it cannot be used again. Other tools' fmi2Reset is too often incomplete to be trusted."""
        if self.fatal or self.model.foreign:
            return False
        try:
            self.call(self.slave.reset)
        except CallFailed:
            return False
        self.take_messages()
        return True

    def wants_to_end(self) -> bool:
        """To be asked after it has discarded a step."""
        try:
            return bool(self.call(self.slave.getBooleanStatus, _TERMINATED))
        except CallFailed:
            return False

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Only those that differ from the FMU's own start values."""
        declared = self.model.parameters
        if changed := {name: value for name, value in values.items() if value != declared[name].start}:
            self.set_values(changed)

    def set_values(self, values: Mapping[str, float]) -> None:
        calls: dict[str, tuple[list[int], list[Any]]] = {}
        for name, value in values.items():
            variable = self.model.parameters[name]
            references, numbers = calls.setdefault(variable.type, ([], []))
            references.append(variable.reference)
            numbers.append(_CONVERSIONS[variable.type](value))
        for kind, arguments in calls.items():
            self.call(getattr(self.slave, f"set{kind.title()}"), *arguments)

    def release(self, healthy: bool) -> None:
        """Reset it for the next run, or free it."""
        if healthy and len(self.model.idle) < _MOST_IDLE and self.reset():
            self.model.idle.append(self)
        elif not self.fatal:
            # The binary stays loaded: pythonfmu's cannot be unloaded safely.
            self.slave.fmi2FreeInstance(self.slave.component)
            _spare_folders.get(self.model.folder, []).append(self._folder)


def acquire(model: Model) -> Instance:
    try:
        instance: Instance = model.idle.pop()
    except IndexError:
        return Instance(model)
    instance.model = model  # the same FMU, perhaps linked otherwise
    return instance
