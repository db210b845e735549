"""Commented scenario and vehicle files to start from."""

import json
import textwrap
from typing import Any

from kamm.files import vehicles
from kamm.files.interfaces import group
from kamm.files.units import factor
from kamm.manoeuvres import loading
from kamm.manoeuvres.catalogue import manoeuvre_class

_READABLE = {"m/s": "km/h", "rad": "deg", "rad/s": "deg/s", "Pa": "bar", "W": "kW", "N.m/Pa": "Nm/bar"}
_SCENARIO_END = """
# Any vehicle key (see `kamm new sedan`), tyre coefficient or component parameter (see `kamm list esc`) can be set too:
# mass = "2200 kg"
# tyre.LMUY = 0.9
# esc.threshold = 1.5

# Signals over time, as [time, value] pairs:
# inputs.brake_pedal_pressure = [[2.0, 0], [2.2, "80 bar"]]
"""


def _value(value: Any, unit: str | None) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return json.dumps(value)
    if unit in (None, "1"):
        return f"{value:.10g}"
    shown = _READABLE.get(unit, unit)
    return f'"{value / factor(shown, unit):.10g} {shown}"'


def _entry(key: str, value: Any, unit: str | None, meaning: str, active: bool) -> str:
    """A key without a value of its own is only described."""
    known = isinstance(value, bool | int | float | str | tuple)
    comment = "".join(f"# {line}\n" for line in textwrap.wrap(meaning if known else f"{key}: {meaning}", 110))
    return f"\n{comment}" + (f"{'' if active else '# '}{key} = {_value(value, unit)}\n" if known else "")


def scenario_template(name: str) -> str:
    """As it stands, it runs the built-in scenario."""
    manoeuvre = manoeuvre_class(name)
    text = f"# {manoeuvre.summary()}\n# Remove the # before a key to change it. A quantity is a number in SI, or a string with a unit.\n"
    text += f'format = {loading.FORMAT}\nmanoeuvre = "{name}"\n'
    for key, declared, unit in manoeuvre.declared():
        text += _entry(key, declared.default, unit, declared.description or "", active=False)
    return text + "\n# tyre: A built-in tyre or a .tir file; paths count from this file\n" + _SCENARIO_END


def vehicle_template(name: str) -> str:
    """As it stands, it equals the built-in vehicle."""
    vehicle = vehicles.load_vehicle(name)
    text = f"# The values of the built-in {name}. A quantity is a number in SI, or a string with a unit.\n"
    text += f'# The keys are independent: a new mass leaves the inertias as they are.\nformat = {vehicles.FORMAT}\nbase = "{name}"\n'
    text += f"description = {json.dumps(vehicle.description)}\n"
    text += _entry("tyre", vehicle.tyre.name, None, "A built-in tyre or a .tir file; paths count from this file", active=False)
    for key, variable in group("vehicle").by_name.items():
        text += _entry(key, vehicle[key], variable.unit, variable.meaning, active=key in vehicle.stated)
    return text
