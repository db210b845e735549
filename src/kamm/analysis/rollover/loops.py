"""The linear roll model under the controller's continuous loops, for many cases at once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kamm._native.roll_loops import INPUTS, OUTPUTS, STATES, emergency_gains, matrices
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError
from kamm.files.arrays import Array, Complex
from kamm.files.interfaces import Variable, group, interface
from kamm.files.values import checked_quantity, checked_values
from kamm.files.vehicles import Vehicle, body_height

if TYPE_CHECKING:
    from control import StateSpace

UNCONTROLLED = {"yaw_feedback": 0.0, "roll_feedback": 0.0}
_SIZE, _PLANT_SIZE = len(STATES), 4
_RINGING = 0.7  # damping ratio below which a mode's frequency is that of its free oscillation


def controller_variables() -> dict[str, Variable]:
    return interface("rollover").blocks["parameters"].by_name


def controller_values(
    vehicle: Vehicle, given: Mapping[str, Any] | None = None, as_printed: bool = False
) -> dict[str, float]:
    """The parameters that a run would use: the defaults, overridden by the vehicle's own and then by `given`."""
    declared = controller_variables()
    defaults = {name: variable.start or 0.0 for name, variable in declared.items()}
    if as_printed:
        defaults |= interface("rollover").role.presets["as_printed"]["true"]
    return defaults | dict(vehicle.components.get("rollover", {})) | checked_values(given or {}, declared, "rollover.")


def _rows(values: Mapping[str, Any], names: Iterable[str], shape: tuple[int, ...]) -> Array:
    return np.stack([np.broadcast_to(values[name], shape).ravel() for name in names], axis=1, dtype=float)


def gains_in_use(values: Mapping[str, ArrayLike]) -> Array:
    """k_R, with its schedule if that is on. `values` holds speed, height and the controller's parameters."""
    shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
    gains = emergency_gains(_rows(values, controller_variables(), shape), _rows(values, ("speed", "height"), shape))
    return np.asarray(gains).reshape(shape)


@dataclass(frozen=True)
class Loops:
    """[[A, B], [C, D]] of each case, along the leading axes."""

    blocks: Array

    @classmethod
    def of(cls, vehicle: Vehicle, values: Mapping[str, ArrayLike]) -> "Loops":
        """`values` holds speed, height, friction, the controller's parameters and vehicle keys, broadcast together."""
        given: dict[str, Any] = {**vehicle.values, **values}
        shape = np.broadcast_shapes(*(np.shape(value) for value in given.values()))
        try:
            blocks = matrices(
                _rows(given, group("vehicle").by_name, shape),
                vehicle.packed_tyres,
                _rows(given, controller_variables(), shape),
                _rows(given, ("speed", "height", "friction"), shape),
            )
        except ValueError as error:
            raise InputError(f"{vehicle.name}: {error}") from None
        return cls(blocks.reshape(*shape, *blocks.shape[1:]))

    @cached_property
    def eigenvalues(self) -> Complex:
        return np.linalg.eigvals(self.blocks[..., :_SIZE, :_SIZE]).astype(complex)

    def response(self, output: str, source: str, frequencies: ArrayLike) -> Complex:
        """At `frequencies` in rad/s, along the last axis.

        By det(sI - A + bc) / det(sI - A) = 1 + c (sI - A)^-1 b. That needs no eigenvectors, which repeated filter poles
        would spoil.
        """
        row, column = _SIZE + OUTPUTS.index(output), _SIZE + INPUTS.index(source)
        coupling = self.blocks[..., :_SIZE, column, None] * self.blocks[..., row, None, :_SIZE]
        scale = np.maximum(np.abs(coupling).max(axis=(-2, -1), keepdims=True), 1e-300)
        shifted = np.linalg.eigvals(self.blocks[..., :_SIZE, :_SIZE] - coupling / scale)
        s = 1j * np.asarray(frequencies)
        above, below = s - shifted[..., :1], s - self.eigenvalues[..., :1]
        for k in range(1, _SIZE):
            above = above * (s - shifted[..., k, None])
            below *= s - self.eigenvalues[..., k, None]
        response: Complex = (above / below - 1) * scale[..., 0] + self.blocks[..., row, column, None]
        return response

    def roll_frequency(self) -> Array:
        """In rad/s: of the vehicle's own mode in which the roll angle takes the largest part."""
        values, vectors = np.linalg.eig(self.blocks[..., :_PLANT_SIZE, :_PLANT_SIZE])
        roll = STATES.index("roll")
        participation = np.abs(vectors[..., roll, :] * np.linalg.pinv(vectors)[..., :, roll])
        mode = np.take_along_axis(values, participation.argmax(axis=-1)[..., None], axis=-1)[..., 0]
        return np.where(-mode.real < _RINGING * np.abs(mode), np.abs(mode.imag), np.abs(mode))


def roll_model(
    vehicle: VehicleOrTable = "truck",
    speed: float | str = "100 km/h",
    height: float | str | None = None,
    friction: float | str = 1.0,
    rollover: Mapping[str, Any] | None = None,
    **keys: Any,
) -> "StateSpace":
    """The linear roll model of `vehicle` at `speed`, as a python-control system with named signals.

    `height` is that of the sprung mass above the roll axis, by default the vehicle's own, and `friction` scales the
    cornering stiffness. With `rollover`, a table of that controller's parameters ({} for the shipped ones), its
    continuous loops are closed.
    `keys` change the vehicle as in `run`.
    """
    import control

    loaded = analysed(vehicle, keys, roll_model)
    given = {
        "speed": (speed, "m/s"),
        "height": (body_height(loaded) if height is None else height, "m"),
        "friction": (friction, "1"),
    }
    point = {name: checked_quantity(name, value, unit, -np.inf, np.inf) for name, (value, unit) in given.items()}
    for name in ("speed", "friction"):
        if point[name] <= 0:
            raise InputError(f"{name} must be above 0, not {point[name]:g}")
    blocks = Loops.of(loaded, controller_values(loaded, rollover) | point).blocks
    states, inputs, outputs = list(STATES), list(INPUTS), list(OUTPUTS)
    if rollover is None:
        states = states[:_PLANT_SIZE]
        inputs = [name for name in inputs if name not in ("emergency_steer", "actuator_offset")]
        outputs = [name for name in outputs if name not in ("estimated_ratio", "command", "added_steer_angle")]
    size = len(states)
    rows = [*range(size), *(_SIZE + OUTPUTS.index(name) for name in outputs)]
    columns = [*range(size), *(_SIZE + INPUTS.index(name) for name in inputs)]
    kept = blocks[np.ix_(rows, columns)]
    return control.ss(
        kept[:size, :size],
        kept[:size, size:],
        kept[size:, :size],
        kept[size:, size:],
        states=states,
        inputs=inputs,
        outputs=outputs,
    )
