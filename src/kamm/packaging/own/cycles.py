"""A user's controller as an FMU, from its start through its cycles. A copy travels in its FMU.

Kamm's master uses this class too, with the compiled `do_step` and `step_base` of bindings/controller_steps.pyx.
"""

import copy
import json
import math
import os
from array import array
from collections.abc import Callable, Sequence
from functools import partialmethod
from pathlib import Path
from typing import Any

from kamm.packaging.kernel_calls import Kernel, Refusal
from kamm.packaging.own.attributes import TYPES, Field, VehicleValues, attribute_hint, element, put, take
from kamm.packaging.own.modules import Modules, own_traceback

LAYOUT_FILE = "controller.json"
ORIGIN_FILE = "origin.txt"  # the folder of the user's own files, on the machine that has them
SOURCE_FOLDER = "controller"
STEP_SLACK = 1e-6  # of a cycle: hosts add up rounding errors
_LONGEST_MESSAGE = 6000  # hosts cut longer ones, and a traceback ends with what matters
INSTANTIATED, INITIALISING, STEPPING, TERMINATED = (
    "before fmi2EnterInitializationMode",
    "in initialization mode",
    "after fmi2ExitInitializationMode",
    "after fmi2Terminate",
)
_PROGRESS = ("mode", "start_time", "cycle", "_stop_time", "_time", "_up_to_date")


class Cycles:
    """The user's code runs only once an output is needed: pythonfmu does not survive an exception in here."""

    warnings = ()

    def __init__(self, name: str, folder: Path, library: Path | None = None) -> None:
        self._name, self._folder, self._library = name, folder, library
        self._layout = layout = json.loads((folder / LAYOUT_FILE).read_bytes())
        self._places = {reference: place for place, (reference, _) in enumerate(layout["starts"])}
        self._starts = [start for _, start in layout["starts"]]
        self.inputs, self.outputs, self._parameters, self._vehicle, self._kernel_data = (
            [Field._make((*entry, self._places[entry[2][0]])) for entry in layout[block]]
            for block in ("inputs", "outputs", "parameters", "vehicle", "kernel_data")
        )
        self.base_inputs, self.base_outputs, self._base_parameters = (
            [field for field in fields if field.name in layout["of_base"]]
            for fields in (self.inputs, self.outputs, self._parameters)
        )
        everything = (*self._kernel_data, *self._vehicle, *self._parameters, *self.outputs, *self.inputs)
        self._fields = {reference: field for field in everything for reference in field.references}
        self._input_references, self._output_references = (
            set(_references(fields)) for fields in (self.inputs, self.outputs)
        )
        self.base_hook: Callable[[], None] = self.step_base
        self.values, self.steps = array("d", self._starts), array("q", (0, 0))  # its own steps, and the base's
        self.reset()

    def reset(self) -> None:
        """`values` and `steps` stay the same objects, as compiled code points into them."""
        self.values[:], self.steps[:] = array("d", self._starts), array("q", (0, 0))
        self.kernel: Any = None
        self.controller: Any = None
        self._class: Any = None
        self.mode, self._up_to_date = INSTANTIATED, False
        self.start_time = self._time = self.cycle = 0.0
        self._stop_time = math.inf

    def explained(self, error: BaseException) -> str:
        """The traceback through the user's own code, with advice."""
        text = str(error) if isinstance(error, Refusal) else own_traceback(error)
        if isinstance(error, FileNotFoundError) and str(error.filename).startswith(str(self._folder)):
            text += "\nName the controller's data files in its list `files`, so that they travel with it."
        if isinstance(error, AttributeError):
            text += attribute_hint(error, self.controller)
        return text[-_LONGEST_MESSAGE:]

    def _require(self, action: str, *modes: str) -> None:
        if self.mode not in modes:
            raise Refusal(f"{action} is not allowed {self.mode}")

    def _load(self) -> None:
        folder, layout = self._folder / SOURCE_FOLDER, self._layout
        sources = {file: (folder / file).read_text(encoding="utf-8") for file in layout["sources"]}
        origin = Path(os.fsdecode(note.read_bytes())) if (note := self._folder / ORIGIN_FILE).exists() else folder
        self._class = getattr(Modules(sources, layout["main"], folder, origin).main(), layout["class"])
        for field in (*self.inputs, *self.outputs, *self._parameters):
            for place, name in enumerate(field.elements if len(field.elements) == 4 else ()):
                setattr(self._class, name, element(field.name, place))
        if layout["of_base"]:
            self.kernel = Kernel(self._name, self._folder, self._library)
            self.kernel.setup_experiment(0.0)
            self.kernel.enter_initialization_mode()

    def _feed_kernel(self, fields: Sequence[Field], values: Sequence[float]) -> None:
        for kind, convert in TYPES.items():
            if references := _references([field for field in fields if field.kind == kind]):
                numbers = [convert(values[self._places[reference]]) for reference in references]
                getattr(self.kernel, f"set_{kind}")(references, numbers)

    def _feed_kernel_from_controller(self, fields: Sequence[Field]) -> None:
        take(self.controller, fields, values := self.values[:])
        self._feed_kernel(fields, values)

    def _read_kernel(self) -> None:
        references, values = _references(self.base_outputs), self.values[:]
        for reference, value in zip(references, self.kernel.get_real(references), strict=True):
            values[self._places[reference]] = value
        put(self.controller, self.base_outputs, values)

    def step_base(self) -> None:
        if self.mode == STEPPING:
            self._feed_kernel_from_controller(self.base_inputs)
            self.kernel.do_step(self.steps[1] * self.cycle, self.cycle)
            self.steps[1] += 1
            self._read_kernel()

    def _start(self) -> None:
        """The outputs at the start follow from the inputs and parameters, however often the host changes these."""
        if self._class is None:
            self._load()
        self.controller = controller = self._class()
        controller.vehicle, controller.time = VehicleValues(), self.start_time
        put(controller.vehicle, self._vehicle, self.values)
        put(controller, self.inputs + self._parameters, self.values)
        put(controller, self.outputs, self._starts)
        if self.kernel:
            self._feed_kernel([*self.base_inputs, *self._base_parameters, *self._kernel_data], self.values)
            self._read_kernel()
            controller._step_base = self.base_hook
        controller.start()
        take(controller, self.outputs, self.values)
        self._up_to_date = True

    def setup_experiment(
        self, start_time: float, stop_time: float | None = None, tolerance: float | None = None
    ) -> None:
        self._require("fmi2SetupExperiment", INSTANTIATED)
        self._stop_time = math.inf if stop_time is None else stop_time
        if not (math.isfinite(start_time) and self._stop_time >= start_time):
            raise Refusal(f"fmi2SetupExperiment: cannot run from t = {start_time:g} s to {self._stop_time:g} s")
        self.start_time = self._time = start_time

    def enter_initialization_mode(self) -> None:
        self._require("fmi2EnterInitializationMode", INSTANTIATED)
        self.mode = INITIALISING

    def exit_initialization_mode(self) -> None:
        self._require("fmi2ExitInitializationMode", INITIALISING)
        if not self._up_to_date:
            self._start()
        self.cycle = self.values[self._places[self._layout["sample_time"]]]
        if not self.cycle > 0:
            raise ValueError(f"sample_time must be positive, but it is {self.cycle:g}")
        self.controller.sample_time = self.cycle
        if self.kernel:  # start() may have tuned the base
            self._feed_kernel_from_controller(self._base_parameters)
            self.kernel.exit_initialization_mode()
        self.mode = STEPPING

    def _check_step(self, time: float, step: float) -> None:
        self._require("fmi2DoStep", STEPPING)
        if not 0 <= step < math.inf:
            raise Refusal(f"fmi2DoStep: the step must be finite and not negative (it is {step:g})")
        if not abs(time - self._time) <= self.cycle / 2:
            raise Refusal(f"fmi2DoStep: the step starts at t = {time:.9g} s, but the FMU is at {self._time:.9g} s")
        if time + step > self._stop_time + self.cycle / 2:
            raise Refusal(
                f"fmi2DoStep: the step ends at t = {time + step:.9g} s, after the stop time of {self._stop_time:.9g} s"
            )

    def do_step(self, time: float, step: float) -> bool:
        """The cycles that end within the step, with the inputs held."""
        self._check_step(time, step)
        controller, due = self.controller, (time + step - self.start_time) / self.cycle + STEP_SLACK
        while self.steps[0] + 1 <= due:
            put(controller, self.inputs, self.values)
            controller.time = self.start_time + self.steps[0] * self.cycle
            controller.step()
            self.steps[0] += 1
            take(controller, self.outputs, self.values)
        self._time = time + step
        return True

    def terminate(self) -> None:
        self._require("fmi2Terminate", STEPPING)
        self.mode = TERMINATED

    def _field(self, kind: str, reference: int) -> Field:
        field = self._fields.get(reference)
        if field is None or field.kind != kind:
            raise Refusal(f"no variable of the type {kind} has the value reference {reference}")
        return field

    def _get(self, kind: str, references: Sequence[int]) -> list[Any]:
        clock = self._layout["time"] if kind == "real" else None
        for reference in set(references) - {clock}:
            self._field(kind, reference)
        if not self._output_references.isdisjoint(references):
            self._require("reading an output", INITIALISING, STEPPING, TERMINATED)
            if not self._up_to_date:
                self._start()
        return [self._time if each == clock else TYPES[kind](self.values[self._places[each]]) for each in references]

    def _tune(self, field: Field, reference: int, value: float) -> None:
        """Only the base has tunable parameters: the controller's own `start` may have used any of its own."""
        if reference not in self._layout["tunable"]:
            raise Refusal(f"parameter {field.name} cannot be set after initialisation")
        getattr(self.kernel, f"set_{field.kind}")([reference], [TYPES[field.kind](value)])
        take(self.controller, [field], values := self.values[:])
        values[self._places[reference]] = value
        put(self.controller, [field], values)

    def _set(self, kind: str, references: Sequence[int], values: Sequence[float]) -> None:
        self._require(f"fmi2Set{kind.title()}", INSTANTIATED, INITIALISING, STEPPING)
        for reference, value in zip(references, values, strict=True):
            field, place = self._field(kind, reference), self._places[reference]
            if reference in self._output_references:
                raise Refusal(f"{field.name} is an output and cannot be set")
            if self.mode != STEPPING:
                self._up_to_date &= self.values[place] == value
            elif reference not in self._input_references:
                self._tune(field, reference, value)
            self.values[place] = value

    get_real, set_real = partialmethod(_get, "real"), partialmethod(_set, "real")
    get_integer, set_integer = partialmethod(_get, "integer"), partialmethod(_set, "integer")
    get_boolean, set_boolean = partialmethod(_get, "boolean"), partialmethod(_set, "boolean")

    def _copied(self, controller: Any) -> Any:
        hook = getattr(controller, "_step_base", None)
        return copy.deepcopy(controller, {id(hook): self.base_hook} if hook else {})

    def saved(self) -> dict[str, Any]:
        return {
            "progress": {name: getattr(self, name) for name in _PROGRESS},
            "arrays": (self.values[:], self.steps[:]),
            "controller": self._copied(self.controller),
            "kernel": self.kernel and self.kernel.saved(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        if state["controller"] is None:
            self.reset()
        elif self._class is None:
            self._load()
        vars(self).update(state["progress"], controller=self._copied(state["controller"]))
        self.values[:], self.steps[:] = state["arrays"]
        if state["kernel"]:
            self.kernel.restore(state["kernel"])


def _references(fields: Sequence[Field]) -> list[int]:
    return [reference for field in fields for reference in field.references]
