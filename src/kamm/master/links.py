"""The map between an FMU's own variables and Kamm's signals: names, units, signs and constants."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from kamm.errors import InputError, nearest
from kamm.files.interfaces import PLANT_ORDER, Variable
from kamm.files.signals import known_signals
from kamm.files.units import factor, si_unit_in, to_si
from kamm.files.values import checked_value
from kamm.master.arrays import own_signal, signals_for, spread
from kamm.master.descriptions import defined_unit
from kamm.master.models import Model
from kamm.master.version3_variables import is_version3


class Link(NamedTuple):
    """One entry under `wiring`. The signal is `gain` times the variable plus `offset`; an input with a `value` has no
    signal.
    """

    signal: str = ""
    unit: str = ""  # of the variable, in the place of the one that the FMU declares
    gain: float | str | None = None
    offset: float | str = 0.0
    value: float | str | None = None


def _by_element(model: Model, table: Mapping[str, Any]) -> dict[str, Any]:
    """An entry for an array becomes one for each element, unless that has its own."""
    of_arrays, others = {}, {}
    for key, given in table.items():
        name, part = (key, "signal") if key in model.arrays else key.rpartition(".")[::2]
        if name in model.arrays and part in Link._fields:
            of_arrays[name, part] = given
        else:
            others[key] = given
    for name, elements in sorted(model.arrays.items()):
        if own_signal(name, elements) and elements[0] not in model.parameters and (name, "value") not in of_arrays:
            of_arrays.setdefault((name, "signal"), name)
    entries = {}
    for (name, part), given in of_arrays.items():
        key, elements = f"wiring.{model.name}.{name}", model.arrays[name]
        if part == "signal" and given and isinstance(given, str) and elements[0] not in model.parameters:
            given = signals_for(key, given, elements)
            if elements[0] in model.outputs and len(set(given)) < len(given):
                raise InputError(f"{key}: '{given[0]}' is one number, so link one element to it, such as {elements[0]}")
        for element, entry in spread(key, given, elements).items():
            rivals = {element, f"{element}.signal"} if part == "value" else {f"{element}.value"}
            if part == "unit" or rivals.isdisjoint(others):
                entries[f"{element}.{part}"] = entry
    return entries | others


def links_of(model: Model, table: Mapping[str, Any]) -> dict[str, Link]:
    """The keys of `table` are flat: `v = "vx"`, or `v.signal = "vx"` and `v.unit = "km/h"`."""
    links: dict[str, Link] = {}
    table = _by_element(model, table) if model.arrays else table
    ports = model.inputs | model.outputs | model.parameters if table else {}
    for key, given in table.items():
        name, part = (key, "signal") if key in ports else key.rpartition(".")[::2]
        if name not in ports:
            unknown = name if name and part in Link._fields else key
            hint = nearest(unknown, [*ports, *model.arrays])
            if unknown in model.texts:
                hint = f"; a String is set as {model.name}.{unknown}"
            raise InputError(f"wiring: {model.name} has no input or output '{unknown}'{hint}")
        if part not in Link._fields:
            raise InputError(f"wiring.{model.name}.{name}: unknown key '{part}'{nearest(part, Link._fields)}")
        named = part in ("signal", "unit")
        if not isinstance(given, str if named else str | int | float) or given == "":
            advice = f"; a constant is written {name}.value" if key == name else ""
            raise InputError(
                f"wiring.{model.name}.{key}: this must be {'a name' if named else 'a number'}, not {given!r}{advice}"
            )
        links[name] = links.get(name, Link())._replace(**{part: given})
    for name, link in links.items():
        if link.value is not None and (name not in model.inputs or link._replace(unit="", value=None) != Link()):
            raise InputError(
                f"wiring.{model.name}.{name}: only an input can have a value, and then it has no signal, gain or offset"
            )
    return links


def _si_unit(model: Model, unit: str) -> str:
    """For a signal that only FMUs from elsewhere know."""
    with suppress(InputError):
        return si_unit_in(f"1 {unit}") if unit not in ("", "1") else "1"
    return (defined_unit(model.description, unit) or (unit,))[0]


def _conversion(model: Model, unit: str, wanted: str) -> tuple[float, float]:
    """By the unit's name, or else by the FMU's definition of it, which may also have an offset."""
    defined = defined_unit(model.description, unit)
    try:
        if not (defined and defined[2]):
            return factor(unit, wanted), 0.0
    except InputError:
        if defined is None:
            raise
    scale = factor(defined[0], wanted)
    return scale * defined[1], scale * defined[2]


def scale_of(model: Model, variable: Variable, link: Link, signal: str, wanted: str) -> tuple[float, float]:
    """The gain and the offset that lead from the variable to a signal in the unit `wanted`."""
    unit, where = link.unit or variable.unit, f"wiring.{model.name}.{variable.name}"
    plain = unit in ("", "1", "-")
    try:
        scale, shift = (1.0, 0.0) if not unit or (plain and link.gain is not None) else _conversion(model, unit, wanted)
    except InputError as error:
        raise InputError(
            f"{model.name} has {variable.name} in {unit}, but '{signal}' is in {wanted}: {error}. "
            f"Give {where}.unit if it is another"
        ) from None
    try:
        gain = 1.0 if link.gain is None else to_si(link.gain, wanted if plain else "1")
        if gain * scale == 0:
            raise InputError("the gain cannot be 0")
        return gain * scale, gain * shift + to_si(link.offset, wanted)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@lru_cache(maxsize=256)
def _linked(model: Model, links: tuple[tuple[str, Link], ...], as_plant: bool) -> Model:
    by_name, scales = dict(links), {}
    inputs, outputs, parameters = dict(model.inputs), dict(model.outputs), dict(model.parameters)
    for ports in (inputs, outputs):
        for name, variable in list(ports.items()):
            link = by_name.get(name, Link())
            if link.value is not None:
                parameters[name] = replace(ports.pop(name), unit=link.unit or variable.unit or "1")
                continue
            signal = link.signal or name
            known = known_signals().get(signal)
            unit = known.unit if known else _si_unit(model, link.unit or variable.unit)
            gain, offset = scale_of(model, variable, link, signal, unit)
            kind = "real" if is_version3(model.description) else variable.type  # its adapter converts
            ports[name] = replace(variable, type=kind, unit=unit, start=gain * (variable.start or 0.0) + offset)
            if (gain, offset) != (1, 0):
                scales[name] = (gain, offset)
    model = replace(model, inputs=inputs, outputs=outputs, parameters=parameters, scales=scales)
    return replace(model, kind="plant", order=PLANT_ORDER) if as_plant else model


def linked(model: Model, links: Mapping[str, Link], as_plant: bool = False) -> Model:
    """The model as the others see it: its signals in their units, and its constant inputs as parameters."""
    return _linked(model, tuple(links.items()), as_plant)


def constants(model: Model, links: Mapping[str, Link]) -> dict[str, float]:
    """Of a linked model. A plain number is in the variable's own unit."""
    values = {}
    for name in (name for name, link in links.items() if link.value is not None):
        try:
            values[name] = checked_value(model.parameters[name], links[name].value)
        except InputError as error:
            raise InputError(f"wiring.{model.name}.{name}: {error}") from None
    return values
