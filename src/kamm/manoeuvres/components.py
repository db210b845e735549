"""From the name of a component, or the path of an FMU, to a member of a system."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from kamm.errors import InputError, nearest
from kamm.files.interfaces import Variable, component_names, interface
from kamm.files.values import checked_values
from kamm.files.vehicles import Vehicle
from kamm.master.models import Model, built_in_model, load_model
from kamm.master.system import Member

FILE_SUFFIXES = (".fmu",)
_SAMPLE_TIME = Variable("sample_time", 0, "s", "Communication step", None, 1e-6, 100)


def is_file(name: str) -> bool:
    return name.lower().endswith(FILE_SUFFIXES)


def names_of_kind(*kinds: str) -> list[str]:
    return [name for name in component_names() if interface(name).kind in kinds]


def model_of(name: str, *kinds: str) -> Model:
    """`kinds` limits the choice among the built-in components."""
    if is_file(name):
        return load_model(Path(name))
    valid = names_of_kind(*kinds) if kinds else component_names()
    if name not in valid:
        raise InputError(f"there is no {kinds[0] if kinds else 'component'} '{name}'{nearest(name, valid)}")
    return built_in_model(name)


def with_needs(controllers: Iterable[str]) -> list[str]:
    """The controllers, and after them those that they act through."""
    names = list(dict.fromkeys(controllers))
    for name in names:
        present = {model_of(other).name if is_file(other) else other for other in names}
        names.extend(needed for needed in model_of(name, "controller").needs if needed not in present)
    return names


def checked_settings(model: Model, given: Mapping[str, object]) -> dict[str, float]:
    """Every FMU takes `sample_time`, also one that has no such parameter."""
    return checked_values(given, {"sample_time": _SAMPLE_TIME} | model.parameters, f"{model.name}.")


def member_of(name: str, vehicle: Vehicle, own: Mapping[str, float], settings: Mapping[str, object], signals: Mapping[str, str]) -> Member:
    """A built-in component gets the vehicle's values, and an FMU file keeps those that it was written with.

    The manoeuvre's `own` parameters go on top of them where the FMU has them, and the user's `settings` on top of all.
    """
    model = model_of(name)
    values: dict[str, float] = {}
    if not is_file(name):
        if model.takes_vehicle:
            values = {key: value for key, value in vehicle.parameters.items() if key in model.parameters}
        values |= vehicle.components.get(name, {})
    values |= {key: value for key, value in own.items() if key in model.parameters}
    values |= checked_settings(model, settings)
    sample_time = None if "sample_time" in model.parameters else values.pop("sample_time", None)
    return Member(model.name, model, values, signals, sample_time)
