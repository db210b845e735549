"""From the name of a component, or the path of an FMU or a Python file, to a member of a system."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from kamm.assembly.guest_settings import numbers_among, texts_among
from kamm.errors import InputError, nearest
from kamm.files.input_files import spare
from kamm.files.interfaces import GROUPS, Variable, component_names, group, interface
from kamm.files.locating import free_name, input_path
from kamm.files.values import checked_values
from kamm.files.vehicles import Vehicle, values_for
from kamm.master.links import Link, constants, linked, links_of, scale_of
from kamm.master.models import Model, built_in_model, load_model
from kamm.master.sample_times import in_seconds
from kamm.master.system import Member
from kamm.packaging.own.source import is_python

FILE_SUFFIXES = (".fmu", ".py")
_SAMPLE_TIME = Variable("sample_time", 0, "s", "Communication step", None, 1e-6, 100)
_RETRY = Variable("retry_steps", 0, "1", "Repeat a discarded step in halves", None, 0, 1, "boolean")


@lru_cache(maxsize=1024)
def is_file(name: str) -> bool:
    return name.lower().endswith(FILE_SUFFIXES)


@cache
def names_of_kind(*kinds: str) -> tuple[str, ...]:
    return tuple(name for name in component_names() if interface(name).kind in kinds)


def _file_model(name: str, kinds: tuple[str, ...]) -> Model:
    model = load_model(spare(input_path(name, "the file")))
    if kinds and not model.foreign and (model.kind == "plant") != ("plant" in kinds):
        place = "plant" if model.kind == "plant" else "controllers"
        raise InputError(f"{name} is of the kind {model.kind}, not {kinds[0]}; it belongs under the key '{place}'")
    return model


def model_of(name: str, *kinds: str) -> Model:
    """`kinds` limits the choice among Kamm's own components."""
    return _file_model(name, kinds) if is_file(name) else _named_model(name, kinds)


@cache
def _named_model(name: str, kinds: tuple[str, ...]) -> Model:
    valid = names_of_kind(*kinds) if kinds else component_names()
    if "controller" in kinds and name in names_of_kind("estimator"):  # one may be named beside the controllers
        return built_in_model(name)
    if name not in valid:
        files = "; a file must end in .fmu or .py" if Path(name).suffix or len(Path(name).parts) > 1 else ""
        files = next(
            (f"; did you mean '{name}{suffix}'?" for suffix in FILE_SUFFIXES if os.path.isfile(name + suffix)), files
        )
        raise InputError(f"there is no {kinds[0] if kinds else 'component'} '{name}'{files or nearest(name, valid)}")
    return built_in_model(name)


def called(names: Iterable[str]) -> dict[str, str]:
    """What each is called in keys and messages. A file whose name is taken gets a number: my_abs, my_abs_2."""
    names = list(names)
    result = {name: name for name in names if not is_file(name)}
    for name in filter(is_file, names):
        model = model_of(name)
        # The master may add a built-in component that is no controller at any time.
        helpers = (
            set(component_names()).difference(names_of_kind("controller", "plant"))
            if model.foreign or model.own
            else set()
        )
        result[name] = free_name(model.name, helpers.union(result.values()))
    return {name: result[name] for name in names}


def settings_key(title: str, scenario_keys: Collection[str]) -> str:
    """The table of a component's parameters. A file such as plant.fmu cannot have one of its own name."""
    taken = title in GROUPS or (title in scenario_keys and title not in component_names())
    return f"{title}_fmu" if taken else title


def is_or_builds_on(model: Model, built_in: str) -> bool:
    return built_in == (model.base if model.own else model.name)


def _stands_in(model: Model, needed: str, client: Model) -> bool:
    """It is that controller or builds on it, or it takes the requests that the client has for that one."""
    requests = {
        name
        for name, variable in client.outputs.items()
        if variable.combine and name in interface(needed).blocks["inputs"].by_name
    }
    return is_or_builds_on(model, needed) or (model.own and bool(requests) and requests <= model.inputs.keys())


def with_needs(controllers: Iterable[str]) -> list[str]:
    """The controllers, and after them those that they act through."""
    names = list(dict.fromkeys(controllers))
    for name in names:
        client = model_of(name, "controller")
        for needed in client.needs:
            if needed not in names and not any(
                _stands_in(model_of(other), needed, client) for other in names if is_file(other)
            ):
                names.append(needed)
    return names


def checked_settings(model: Model, given: Mapping[str, object], name: str = "") -> dict[str, float]:
    """Every FMU takes `sample_time`, also one that has no such parameter."""
    extra = {"sample_time": _SAMPLE_TIME} | ({"retry_steps": _RETRY} if model.foreign else {})
    prefix = f"{name or model.name}."
    numbers = numbers_among(model, given, prefix) if model.foreign and isinstance(given, Mapping) else given
    return checked_values(numbers, extra | model.parameters, prefix)


def signals_of(name: str, wiring: Mapping[str, Any]) -> tuple[set[str], set[str]]:
    """The signals that a component reads, and those that it writes."""
    model = model_of(name)
    if not (wiring or model.arrays):
        return set(model.inputs), set(model.outputs)
    links = links_of(model, wiring)
    read, written = (
        {link.signal or port for port in ports if (link := links.get(port, Link())).value is None}
        for ports in (model.inputs, model.outputs)
    )
    return read, written


@cache
def _offered_parameters() -> dict[str, Variable]:
    """The vehicle's keys, and the parameters of the built-in plants."""
    plants = (interface(name).blocks["parameters"].variables for name in names_of_kind("plant"))
    return group("vehicle").by_name | {variable.name: variable for variables in plants for variable in variables}


def _given_parameters(
    model: Model, links: Mapping[str, Link], vehicle: Vehicle, own: Mapping[str, float]
) -> dict[str, float]:
    """A parameter from elsewhere takes the manoeuvre's value of its name, or the manoeuvre's or vehicle's value that it
    is linked to.
    """
    declared = _offered_parameters()
    offered = {name: variable.start for name, variable in declared.items()} | dict(vehicle.parameters) | dict(own)
    values = {}
    for name, variable in model.parameters.items():
        link = links.get(name, Link())
        if (name in links and link.value is None) or name in own:
            source = link.signal or name
            if offered.get(source) is None:
                raise InputError(
                    f"wiring.{model.name}.{name}: "
                    f"'{source}' is no value of the vehicle or the manoeuvre{nearest(source, declared)}"
                )
            unstated = replace(variable, unit="") if variable.unit == "1" else variable
            gain, offset = scale_of(
                model, unstated, link, source, declared[source].unit if source in declared else variable.unit
            )
            values[name] = ((offered[source] or 0.0) - offset) / gain
    return values


def _is_untouched(model: Model, parameter: str) -> bool:
    """The FMU was exported with Kamm's default for it. No control unit runs faster than its cycle, whatever that is."""
    if parameter == "sample_time" or parameter not in model.parameters:
        return parameter == "sample_time"
    return model.parameters[parameter].start == interface(model.built_in).blocks["parameters"].by_name[parameter].start


def _vehicle_values(name: str, model: Model, vehicle: Vehicle, presets: Mapping[str, float]) -> dict[str, float]:
    if is_file(name) and not is_python(name):
        return {key: value for key, value in presets.items() if _is_untouched(model, key)}
    values = vehicle.departures if model.takes_vehicle else {}
    if model.own:
        values = values_for(vehicle, model.parameters)
    elif not values.keys() <= model.parameters.keys():
        values = {key: value for key, value in values.items() if key in model.parameters}
    calibration = {**presets, **vehicle.components.get(model.base if model.own else name, {})}
    return values | ({key: calibration[key] for key in calibration if key not in model.tuned} if calibration else {})


def member_of(
    name: str,
    vehicle: Vehicle,
    own: Mapping[str, float],
    settings: Mapping[str, object],
    wiring: Mapping[str, Any],
    title: str = "",
    plant: bool = False,
    presets: Mapping[str, float] | None = None,
) -> Member:
    """A built-in component or a Python file gets its `presets`, and on top of them the vehicle's values.

    An FMU file keeps those that it was written with, and gets a preset only where that was the default. A vehicle's
    table of a file's name comes next, then the manoeuvre's `own` parameters where the FMU has them, and the user's
    `settings` go on top of all.
    """
    model = model_of(name)
    links = links_of(model, wiring)
    signals = {port: link.signal for port, link in links.items() if link.signal and port not in model.parameters}
    values = _vehicle_values(name, model, vehicle, presets or {})
    if is_file(name) and (table := vehicle.components.get(Path(name).name)):
        values |= checked_settings(model, table, f'components."{Path(name).name}"')
    values |= {key: value for key, value in own.items() if key in model.parameters or key == "sample_time"}
    if model.foreign or links.keys() & model.parameters.keys():
        values |= _given_parameters(model, links, vehicle, own)
    if settings:
        values |= checked_settings(model, settings, title)
    if model.foreign or model.own or any(link._replace(signal="") != Link() for link in links.values()):
        model = linked(model, links, plant and model.foreign)
        values |= constants(model, links)
    sample_time = None if "sample_time" in model.parameters else values.pop("sample_time", None)
    if model.foreign and "sample_time" in values:
        sample_time = in_seconds(model.parameters["sample_time"], values["sample_time"])
        sample_time = sample_time if sample_time > 0 else model.sample_time  # Simulink's -1 stands for "inherited"
    retry = "retry_steps" not in model.parameters and bool(values.pop("retry_steps", False))
    if retry and not model.can_retry:
        raise InputError(f"{title or model.name}.retry_steps: the FMU cannot save its state, or cannot vary its step")
    texts = texts_among(model, {**vehicle.components.get(Path(name).name, {}), **settings}, "") if model.texts else {}
    return Member(title or model.name, model, values, signals, sample_time, retry_steps=retry, texts=texts)
