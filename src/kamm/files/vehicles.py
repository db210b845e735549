"""Vehicle files."""

from collections.abc import Callable, Container, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kamm.errors import InputError, looked_up, nearest
from kamm.files.arrays import Array
from kamm.files.interfaces import component_names, group, interface
from kamm.files.locating import built_in, locate
from kamm.files.log_sensors import LOG_SENSORS
from kamm.files.payload import PAYLOAD_KEYS, reloaded
from kamm.files.text import read_toml
from kamm.files.tyres import Tyre, load_tyre
from kamm.files.units import GRAVITY
from kamm.files.values import checked_values
from kamm.showing import Shown

FORMAT = 1
TYRES = ("tyre", "tyre_rear")
_OWN_KEYS = ("format", "base", "description", *TYRES, "assumed", "components", "log_sensors", *PAYLOAD_KEYS)


@cache
def list_keys() -> dict[str, int]:
    """The keys that take a list, each with its greatest length."""
    return {name: length for name, length in group("vehicle").fields if length}


def entries_of(key: str, length: int) -> list[str]:
    return [f"{key}_{place}" for place in range(1, length + 1)]


def _checked(values: Mapping[str, Any]) -> dict[str, float]:
    """A list replaces the whole of an earlier one."""
    filled = dict(values)
    for key in values.keys() & list_keys().keys():
        given, length = values[key], list_keys()[key]
        if not isinstance(given, list | tuple) or len(given) > length:
            raise InputError(f"{key}: this must be a list of at most {length} values, not {given!r}")
        filled[key] = [*given, *[0] * (length - len(given))]
    return checked_values(filled, group("vehicle").by_name | PAYLOAD_KEYS)


@dataclass(frozen=True)
class Vehicle(Shown):
    """`stated` holds the values that its files give, in SI. `components` holds parameters of FMUs that go with it."""

    name: str
    stated: Mapping[str, float]
    tyre: Tyre
    description: str = ""
    assumed: tuple[str, ...] = ()
    components: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    payload: Mapping[str, float] = field(default_factory=lambda: dict.fromkeys(PAYLOAD_KEYS, 0.0))
    tyre_rear: Tyre | None = None  # without one, all four wheels have `tyre`
    log_sensors: Mapping[str, float] = field(default_factory=dict)  # of the car that a fit had its log from

    @cached_property
    def values(self) -> dict[str, float]:
        """Every vehicle parameter, with the defaults and the tyre's rolling radius filled in."""
        filled = {"wheel_radius": self.tyre.rolling_radius(self.stated["mass"] * GRAVITY / 4), **self.stated}
        return {key: filled.get(key, variable.start or 0.0) for key, variable in group("vehicle").by_name.items()}

    @cached_property
    def parameters(self) -> dict[str, float]:
        """The vehicle's and the tyres' values under their names in an FMU."""
        return self.values | {
            f"{name}.{key}": value for name, tyre in self.tyres.items() for key, value in tyre.values.items()
        }

    @cached_property
    def packed(self) -> Array:
        """`values` as the kernels take them."""
        return np.fromiter(self.values.values(), float)

    @cached_property
    def packed_tyres(self) -> Array:
        return np.array(self.coefficients)

    @cached_property
    def departures(self) -> dict[str, float]:
        """The parameters in which it differs from the default vehicle, whose values the built-in FMUs start from."""
        usual = load_vehicle()
        same_tyres = self.tyre is usual.tyre and self.tyre_rear is usual.tyre_rear
        own, theirs = self.values if same_tyres else self.parameters, usual.parameters
        return {key: value for key, value in own.items() if theirs.get(key) != value}

    @property
    def tyres(self) -> dict[str, Tyre]:
        """By their keys."""
        return {"tyre": self.tyre} | ({"tyre_rear": self.tyre_rear} if self.tyre_rear else {})

    @property
    def coefficients(self) -> list[float]:
        """Of the front and the rear tyre, as the kernels take them."""
        rear = self.tyre_rear.values if self.tyre_rear else dict.fromkeys(self.tyre.values, 0.0)
        return [*self.tyre.values.values(), *rear.values()]

    @property
    def tyre_names(self) -> str:
        return f"{self.tyre.name} (front) and {self.tyre_rear.name} (rear)" if self.tyre_rear else self.tyre.name

    @property
    def tyre_notes(self) -> list[str]:
        rear = self.tyre_rear.notes if self.tyre_rear and self.tyre_rear.name != self.tyre.name else ()
        return [*self.tyre.notes, *(f"Rear tyre: {note}" for note in rear)]

    def listed(self, key: str) -> list[float]:
        """The entries in use of a key that takes a list."""
        return [self[entry] for entry in entries_of(key, list_keys()[key]) if self[entry]]

    def __getitem__(self, key: str) -> float:
        if key in self.values:
            return self.values[key]
        return self.payload[key] if key in PAYLOAD_KEYS else looked_up({**self.values, **self.payload}, key, "key")

    def changed(self, values: Mapping[str, Any], folder: Path | None = None) -> "Vehicle":
        """A copy with other values. `tyre` and `tyre_rear` take another tyre, or a table of coefficients to change."""
        if not isinstance(values, Mapping):
            raise InputError(f"values must be a dict of vehicle keys, not {values!r}")
        changes = dict(values)
        tyre = _tyre_from(changes.pop("tyre", None), self.tyre, folder)
        rear = changes.pop("tyre_rear", None)
        rear = self.tyre_rear if rear is None else _tyre_from(rear, self.tyre_rear or tyre, folder, "tyre_rear.")
        checked = _checked(changes)
        payload = {key: checked.pop(key, value) for key, value in self.payload.items()}
        if payload != self.payload:
            checked = _with_payload(self, payload) | checked
        kept = {"wheel_radius": self["wheel_radius"]} if self.tyre.has_radius and not tyre.has_radius else {}
        assumed = tuple(key for key in self.assumed if key not in values)
        stated = {**self.stated, **kept, **checked}
        return replace(self, stated=stated, tyre=tyre, tyre_rear=rear, assumed=assumed, payload=payload)


VehicleLike = str | PathLike[str] | Vehicle


def values_for(vehicle: Vehicle, variables: Container[str]) -> dict[str, float]:
    """Those that an FMU with these variables takes. Where it has vehicle.NAME, the plain name is one of its own."""
    named = (
        (f"vehicle.{key}" if f"vehicle.{key}" in variables else key, value) for key, value in vehicle.parameters.items()
    )
    return {name: value for name, value in named if name in variables}


def wheelbase_of(vehicle: Vehicle) -> float:
    return vehicle["cg_to_front_axle"] + vehicle["cg_to_rear_axle"]


def body_height(vehicle: Vehicle) -> float:
    """From the roll axis up to the centre of the sprung mass."""
    return vehicle["cg_height"] + vehicle["sprung_cg_offset"] - vehicle["roll_axis_height"]


def _turn(key: str) -> tuple[bool, bool, bool]:
    """A payload's height goes before its mass, so that the load is never put down at another height on the way.

    A rear tyre's coefficients go on top of its file, or of the finished front tyre.
    """
    name = key.removeprefix("vehicle.")
    return name == "payload_mass", name.startswith("tyre_rear"), name.startswith("tyre_rear.")


def with_keys(
    vehicle: Vehicle, keys: Mapping[str, Any], blame: Callable[[str], AbstractContextManager[object]] = nullcontext
) -> Vehicle:
    """`keys` are flat, as in a scenario: `mass`, `vehicle.mass` or `tyre.LMUY`. Each is applied within `blame(key)`."""
    for key in sorted(keys, key=_turn):
        name, _, coefficient = key.removeprefix("vehicle.").partition(".")
        if coefficient and name not in TYRES:
            name, coefficient = f"{name}.{coefficient}", ""
        with blame(key):
            vehicle = vehicle.changed({name: {coefficient: keys[key]} if coefficient else keys[key]})
    return vehicle


def _with_payload(vehicle: Vehicle, payload: Mapping[str, float]) -> dict[str, float]:
    values = reloaded(vehicle.values, vehicle.payload, payload)
    try:
        return checked_values(values, group("vehicle").by_name)
    except InputError as error:
        raise InputError(
            f"with a payload of {payload['payload_mass']:g} kg at {payload['payload_height']:g} m, {error}"
        ) from None


def _tyre_from(given: Any, present: Tyre, folder: Path | None, prefix: str = "tyre.") -> Tyre:
    if given is None:
        return present
    if isinstance(given, Mapping) and "file" not in given:
        return present.changed(given, prefix)
    return load_tyre(given, folder)


def _component_values(tables: object, base: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError("'components' must hold one table for each component, such as [components.esc]")
    merged = dict(base)
    for name, table in tables.items():
        if name.lower().endswith((".py", ".fmu")):  # its parameters are known only once a scenario has that file
            merged[name] = {**base.get(name, {}), **table}
            continue
        if name not in component_names():
            raise InputError(f"unknown component '{name}'{nearest(name, component_names())}")
        merged[name] = {
            **base.get(name, {}),
            **checked_values(table, interface(name).blocks["parameters"].by_name, f"components.{name}."),
        }
    return merged


def _from_content(content: dict[str, Any], path: Path, base: Vehicle | None) -> Vehicle:
    declared = group("vehicle").by_name
    for key in content:
        if key not in (valid := [*list_keys(), *declared, *_OWN_KEYS]):
            raise InputError(f"unknown key '{key}'{nearest(key, valid)}")
    description, assumed = str(content.pop("description", "")), content.pop("assumed", [])
    if not isinstance(assumed, list):
        raise InputError("'assumed' must be a list of keys")
    for key in assumed:
        if str(key) not in [*declared, *list_keys(), *TYRES]:
            raise InputError(f"assumed: unknown key '{key}'{nearest(str(key), declared)}")
    components = _component_values(content.pop("components", {}), base.components if base else {})
    log_sensors = checked_values(content.pop("log_sensors", {}), LOG_SENSORS, "log_sensors.")
    if base is None:
        needed = [
            "tyre",
            *(key for key, variable in declared.items() if variable.start is None and key != "wheel_radius"),
        ]
        if missing := [key for key in needed if key not in content]:
            raise InputError(
                f'missing {", ".join(missing)}; give them, or start from a built-in vehicle with base = "sedan"'
            )
        tyre = load_tyre(content.pop("tyre"), path.parent)
        payload = checked_values({key: content.pop(key, 0.0) for key in PAYLOAD_KEYS}, PAYLOAD_KEYS)
        rear = {"tyre_rear": content.pop("tyre_rear", None)}
        vehicle = Vehicle(path.stem, _checked(content), tyre, payload=payload).changed(rear, path.parent)
    else:
        vehicle = base.changed(content, path.parent)
    return replace(
        vehicle,
        name=path.stem,
        description=description,
        assumed=tuple(dict.fromkeys([*vehicle.assumed, *assumed])),
        components=components,
        log_sensors={**vehicle.log_sensors, **log_sensors},
    )


def _read(path: Path, children: tuple[Path, ...] = ()) -> Vehicle:
    if path.resolve() in children:
        raise InputError(f"{path} is its own base")
    content = read_toml(path, FORMAT)
    try:
        base = (
            _read(locate("vehicle", content.pop("base"), path.parent), (*children, path.resolve()))
            if "base" in content
            else None
        )
        return _from_content(content, path, base)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@cache
def _built_in(name: str) -> Vehicle:
    return _read(built_in("vehicle")[name])


def load_vehicle(vehicle: VehicleLike = "sedan", /, **changes: Any) -> Vehicle:
    """`vehicle` is a built-in one's name, or a vehicle file. `changes` are vehicle keys, `tyre` and `tyre_rear`."""
    if isinstance(vehicle, str) and vehicle in built_in("vehicle"):
        vehicle = _built_in(vehicle)
    elif not isinstance(vehicle, Vehicle):
        vehicle = _read(locate("vehicle", vehicle))
    changes = {key: value for key, value in changes.items() if value is not None}
    return vehicle.changed(changes) if changes else vehicle
