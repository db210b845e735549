"""Between an FMU's variables and the attributes of a user's controller. A copy travels in its FMU."""

import difflib
import math
from collections.abc import MutableSequence, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

TYPES: dict[str, Any] = {"real": float, "integer": int, "boolean": bool}


class Field(NamedTuple):
    """An attribute. Its values lie in a row from the place `first` on; only an array has `elements`, their names."""

    name: str
    kind: str
    references: list[int]
    elements: list[str]
    first: int


class VehicleValues(SimpleNamespace):
    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


def attribute_hint(error: AttributeError, controller: Any) -> str:
    if isinstance(error.obj, VehicleValues):
        names = list(vars(error.obj))
        close = [name for name in names if str(error.name) in name] or difflib.get_close_matches(str(error.name), names)
        return (
            f". The vehicle has {', '.join(close[:3])}" * bool(close) + ". `kamm list sedan` shows the vehicle's keys"
        )
    if controller is None or error.obj is not controller:
        return ""
    if error.name in ("dt", "step_size", "Ts"):
        return ". The cycle is self.sample_time"
    return ". Name a signal in `inputs`, or set a value of your own up in `start`"


def element(name: str, place: int) -> property:
    """`wheel_speed_fl` beside `wheel_speed`."""

    def change(self: Any, value: float) -> None:
        setattr(self, name, array := np.array(np.broadcast_to(getattr(self, name), 4), float))
        array[place] = value

    return property(lambda self: getattr(self, name)[place], change)


def put(controller: Any, fields: Sequence[Field], values: Sequence[float]) -> None:
    """Each array is a new one, so the controller may keep the last."""
    for name, kind, _, elements, first in fields:
        setattr(
            controller,
            name,
            np.array(values[first : first + len(elements)], float) if elements else TYPES[kind](values[first]),
        )


def numbers_in(value: Any, field: Field) -> list[float]:
    count = len(field.references)
    try:
        array = np.asarray(value, float)
        numbers = array.tolist() if array.ndim else [float(array)] * count
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            raise ValueError
    except (TypeError, ValueError):
        wanted = f"{count} finite numbers, or one for all" if field.elements else "a finite number"
        raise ValueError(f"self.{field.name} must be {wanted}, but it is {value!r}") from None
    return numbers


def take(controller: Any, fields: Sequence[Field], values: MutableSequence[float]) -> None:
    for field in fields:
        for place, number in enumerate(numbers_in(getattr(controller, field.name), field), field.first):
            values[place] = number
