"""The defaults of scenarios, which suit a full-size car, carried over to a model."""

import math
from typing import TypeVar

from kamm.files.vehicles import Vehicle, wheelbase_of
from kamm.manoeuvres.keys import Keys

_LONGEST_MODEL = 1.0  # m of wheelbase
_CAR_WHEELBASE, _CAR_STEERING_RATIO = 2.83, 18.0  # the sedan's
_AT_THE_HAND_WHEEL = ("amplitude", "steering_rate")
# The others follow a standard or a course that is fixed in metres, or find their own defaults.
_SCALED = (
    "braking",
    "braking-in-turn",
    "curve-entry",
    "custom",
    "frequency-response",
    "load-change",
    "sine-steer",
    "slowly-increasing-steer",
    "steady-circle",
    "step-steer",
)

Scaled = TypeVar("Scaled", bound=Keys)


def _scaled_defaults(scenario: Keys, manoeuvre: str, vehicle: Vehicle) -> dict[str, float]:
    """By Froude's law, which keeps the accelerations: lengths go with the wheelbase, and speeds with its root."""
    wheelbase = wheelbase_of(vehicle)
    if wheelbase >= _LONGEST_MODEL or manoeuvre not in _SCALED:
        return {}
    by_unit = {"m": wheelbase / _CAR_WHEELBASE, "m/s": math.sqrt(wheelbase / _CAR_WHEELBASE)}
    scaled = {}
    for key, declared in type(scenario).model_fields.items():
        factor = (
            vehicle["steering_ratio"] / _CAR_STEERING_RATIO
            if key in _AT_THE_HAND_WHEEL
            else by_unit.get(scenario.unit_of(key) or "")
        )
        if factor and declared.default and key not in scenario.model_fields_set:
            scaled[key] = declared.default * factor
    return scaled


def at_model_scale(scenario: Scaled, manoeuvre: str, vehicle: Vehicle) -> Scaled:
    """For a wheelbase under 1 m, the speeds, lengths and hand-wheel angles that were not given are scaled down."""
    scaled = _scaled_defaults(scenario, manoeuvre, vehicle)
    return (
        type(scenario).model_construct(scenario.model_fields_set, **(dict(scenario) | scaled)) if scaled else scenario
    )


def model_scale_notes(scenario: Keys, manoeuvre: str, vehicle: Vehicle) -> list[str]:
    used = [
        f"{key} {value:.3g} {scenario.unit_of(key)}"
        for key, value in _scaled_defaults(scenario, manoeuvre, vehicle).items()
        if getattr(scenario, key) == value
    ]
    return [f"Defaults were scaled to the vehicle's size: {', '.join(used)}."] if used else []
