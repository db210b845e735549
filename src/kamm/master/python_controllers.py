"""A user's controller in Python, run by the master itself: that needs no binary of pythonfmu's, and is far quicker."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from kamm._native.controller_steps import FUNCTIONS, Steps
from kamm.packaging.own.attributes import numbers_in
from kamm.packaging.own.cycles import STEP_SLACK, STEPPING, Cycles
from kamm.packaging.platforms import LIBRARY

_ERROR = 3


def _passed_on(method: str) -> Callable[..., Any]:
    def call(self: "ControllerInPython", *arguments: Any, **keywords: Any) -> Any:
        return self.call(method, *arguments, *keywords.values())

    return call


class ControllerInPython:
    """It stands in for fmpy's FMU2Slave, with the methods that the master uses. `log` takes a status and a text."""

    functions = FUNCTIONS

    def __init__(self, name: str, resources: Path, log: Callable[[tuple[int, str]], None]) -> None:
        self._cycles = cycles = Cycles(name, resources, LIBRARY)
        self._report = lambda error: log((_ERROR, cycles.explained(error)))
        self._steps = Steps(cycles, numbers_in, STEPPING, STEP_SLACK, self._report)
        cycles.base_hook = self._steps.step_base
        self.component = self._steps.address

    def call(self, method: str, *arguments: Any) -> Any:
        from fmpy.fmi1 import FMICallException

        try:
            return getattr(self._cycles, method)(*arguments)
        except BaseException as error:  # the user's code may raise anything
            self._report(error.with_traceback(error.__traceback__ and error.__traceback__.tb_next))
            raise FMICallException(method, _ERROR) from None
        finally:
            self._steps.follow()

    setupExperiment = _passed_on("setup_experiment")
    enterInitializationMode = _passed_on("enter_initialization_mode")
    exitInitializationMode = _passed_on("exit_initialization_mode")
    terminate, reset = _passed_on("terminate"), _passed_on("reset")
    getReal, setReal = _passed_on("get_real"), _passed_on("set_real")
    setInteger, setBoolean = _passed_on("set_integer"), _passed_on("set_boolean")
    getFMUstate, setFMUstate = _passed_on("saved"), _passed_on("restore")

    def freeFMUstate(self, _state: object) -> None:
        """Python does that."""

    def fmi2FreeInstance(self, _component: int) -> None:
        self._cycles.reset()
