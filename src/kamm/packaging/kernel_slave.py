"""The class that pythonfmu calls inside a Python FMU. A copy travels in it, and needs neither Kamm nor NumPy."""

import atexit
import contextlib
import ctypes
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from pythonfmu import Fmi2Slave
from pythonfmu.enums import Fmi2Status

from kamm.packaging.kernel_calls import Kernel, Refusal


@cache
def release_before_exit(resources: Path) -> None:
    """On Linux, pythonfmu's binary frees its state in the C exit handlers and then writes to it.

    That can abort the process. Its finaliser does no harm if it has run before those handlers. It leaves a host's own
    interpreter alone.
    """
    if sys.platform != "linux":
        return
    for path in resources.parent.glob("binaries/*linux*/*.so"):
        with contextlib.suppress(OSError, AttributeError):
            atexit.register(ctypes.CDLL(str(path), os.RTLD_NOLOAD).finalizePythonInterpreter)


class _Failure(Exception):
    def __repr__(self) -> str:
        """pythonfmu hands this to the host's logger as its format."""
        return str(self).replace("%", "%%").replace("#", "##").encode(errors="replace").decode().replace("\0", "")


def _passed_on(method: str) -> Callable[..., Any]:
    def call(self: "KernelSlave", *arguments: Any) -> Any:
        try:
            answer = getattr(self.model, method)(*arguments)
        except BaseException as error:  # a user's controller may raise anything
            self.fail(self.explained(error))
        while self.model.warnings:
            self.log(self.model.warnings.pop(0), Fmi2Status.warning)
        return answer

    return call


class KernelSlave(Fmi2Slave):
    """Passes every call on to its `model`, which is a built-in component's kernel unless a subclass has another."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        folder = Path(self.resources).absolute()
        release_before_exit(folder)
        self.model = self.make_model(folder)

    def make_model(self, folder: Path) -> Any:
        return Kernel(self.instance_name, folder)

    def explained(self, error: BaseException) -> str:
        return str(error) if isinstance(error, Refusal) else repr(error)

    def fail(self, message: str) -> NoReturn:
        """It reaches the host as fmi2Fatal, the only failure that pythonfmu knows."""
        if "kamm.master.instances" not in sys.modules:  # other hosts hear of it only with debug logging on
            print(f"{self.instance_name}: {message}", file=sys.stderr)
        # pythonfmu releases these now, and again when the host frees the instance.
        for kept in (self, type(self), self.log_queue):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(kept))
        raise _Failure(message) from None

    def get_string(self, references: list[int], values: object = None) -> list[str]:
        if references:
            self.fail(f"no variable of this type has the value reference {references[0]}")
        return []

    set_string = get_string
    setup_experiment = _passed_on("setup_experiment")
    enter_initialization_mode = _passed_on("enter_initialization_mode")
    exit_initialization_mode = _passed_on("exit_initialization_mode")
    do_step = _passed_on("do_step")
    terminate = _passed_on("terminate")
    get_real, set_real = _passed_on("get_real"), _passed_on("set_real")
    get_integer, set_integer = _passed_on("get_integer"), _passed_on("set_integer")
    get_boolean, set_boolean = _passed_on("get_boolean"), _passed_on("set_boolean")
    _get_fmu_state, _set_fmu_state = _passed_on("saved"), _passed_on("restore")
