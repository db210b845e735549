"""modelDescription.xml."""

import math
import re
import uuid
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from kamm import __version__
from kamm.files.interfaces import FIRST_RATE, FIRST_STATE, TIME_REFERENCE, Interface, Variable
from kamm.files.markup import xml_document

_BASE_UNITS: dict[str, dict[str, int]] = {
    **{name: {name: 1} for name in ("kg", "m", "s", "rad")},
    "1": {},
    "N": {"kg": 1, "m": 1, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
    "J": {"kg": 1, "m": 2, "s": -2},
    "W": {"kg": 1, "m": 2, "s": -3},
    "Hz": {"s": -1},
    "A": {"A": 1},
    "V": {"kg": 1, "m": 2, "s": -3, "A": -1},
}
_DISPLAY_UNITS = {  # with their factors; the first is the usual one
    "m/s": {"km/h": 3.6},
    "rad": {"deg": 180 / math.pi},
    "rad/s": {"deg/s": 180 / math.pi, "rpm": 30 / math.pi},
    "rad/s2": {"deg/s2": 180 / math.pi},
    "Pa": {"bar": 1e-5},
    "Pa/s": {"bar/s": 1e-5},
    "W": {"kW": 1e-3},
}
_SPINNING = re.compile(r"(wheel|engine|rotor)_speed")
# Tyre files, the speeds of suspensions and the poles of filters are read in SI.
_SHOWN_IN_SI = re.compile(r"^tyre|(heave|travel)_rate|table_speed|frequency|cutoff")
_LOG_CATEGORIES = {
    "logEvents": "Changes of mode",
    "logStatusWarning": "Warnings",
    "logStatusError": "Errors",
    "logAll": "Everything",
}
DEFAULT_STOP_TIME = 5.0


class Experiment(NamedTuple):
    stop_time: float
    step: float


def guid_of(component: Interface, starts: Mapping[str, float], code: str = "") -> str:
    """The same for the same variables, start values and `code`, so that exports can be repeated to the bit."""
    content = repr(
        (__version__, component.name, component.variables, [float(value) for value in starts.values()], code)
    )
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, content)}}}"


def exponents(unit: str) -> dict[str, str] | None:
    """Of an SI unit in Modelica's spelling, such as N.m.s/rad or m/s2; None for any other."""
    total: Counter[str] = Counter()
    for sign, part in zip((1, -1), unit.split("/"), strict=False):
        for term in part.strip("()").split("."):
            match = re.fullmatch(r"([A-Za-z]+|1)(\d?)", term)
            if not match or match[1] not in _BASE_UNITS:
                return None
            total.update({base: sign * power * int(match[2] or 1) for base, power in _BASE_UNITS[match[1]].items()})
    return {base: str(power) for base, power in total.items() if power}


def display_unit(variable: Variable) -> str | None:
    units = _DISPLAY_UNITS.get(variable.unit)
    if not units or _SHOWN_IN_SI.search(variable.name):
        return None
    return "rpm" if "rpm" in units and _SPINNING.search(variable.name) else next(iter(units))


def _per_second(unit: str) -> str:
    above, _, below = unit.partition("/")
    if seconds := re.fullmatch(r"s(\d?)", below):
        return f"{above}/s{int(seconds[1] or 1) + 1}"
    return f"{above}/({below}.s)" if below else f"{above}/s"


def further_variables(component: Interface, model_exchange: bool) -> list[Variable]:
    """Behind those of the blocks: the time, and for Model Exchange the continuous states and their derivatives."""
    states = component.states.variables if model_exchange else ()
    rates = (
        replace(
            state,
            name=f"der({state.name})",
            reference=state.reference + FIRST_RATE - FIRST_STATE,
            unit=_per_second(state.unit),
            meaning=f"Time derivative of {state.name}",
            nominal=1.0,
        )
        for state in states
    )
    # Not "time", which a Modelica model that imports the FMU may not declare.
    return [*states, *rates, Variable("fmu_time", TIME_REFERENCE, "s", "Simulation time", None)]


def _add_units(root: Element, variables: list[Variable]) -> None:
    definitions = SubElement(root, "UnitDefinitions")
    for unit in sorted({variable.unit for variable in variables}):
        element = SubElement(definitions, "Unit", name=unit)
        if (powers := exponents(unit)) is not None:
            SubElement(element, "BaseUnit", powers)
        for name, factor in _DISPLAY_UNITS.get(unit, {}).items():
            SubElement(element, "DisplayUnit", name=name, factor=repr(factor))


def spelt(value: float, kind: str) -> str:
    return {"real": repr(float(value)), "integer": str(int(value)), "boolean": "true" if value else "false"}[kind]


def _add_variable(parent: Element, variable: Variable, start: float | None) -> Element:
    """Returns the element of its type."""
    of_parameter = "tunable" if variable.tunable else "fixed"
    element = SubElement(
        parent,
        "ScalarVariable",
        name=variable.name,
        valueReference=str(variable.reference),
        description=variable.meaning,
        causality=variable.causality,
        variability=of_parameter if variable.causality == "parameter" else "continuous",
    )
    typed = SubElement(element, variable.type.title())
    if variable.type == "real":
        typed.set("unit", variable.unit)
        if shown := display_unit(variable):
            typed.set("displayUnit", shown)
    if variable.nominal != 1:
        typed.set("nominal", repr(variable.nominal))
    for attribute, value in (("min", variable.low), ("max", variable.high)):
        if math.isfinite(value) and variable.type != "boolean":
            typed.set(attribute, spelt(value, variable.type))
    if start is not None:
        typed.set("start", spelt(start, variable.type))
    return typed


def _add_structure(root: Element, variables: list[Variable], feeds_through: bool) -> None:
    """An output follows from the time and the states. At the start it may depend on everything.

    The time is listed because hosts built on the FMI Library take lists that are all empty for missing ones.
    """
    numbered = list(enumerate(variables, start=1))
    knowns = " ".join(
        str(index)
        for index, variable in numbered
        if variable.reference in range(FIRST_STATE, FIRST_RATE)
        or variable.causality == "independent"
        or (variable.causality == "input" and feeds_through)
    )
    lists = {
        "Outputs": [index for index, variable in numbered if variable.causality == "output"],
        "Derivatives": [index for index, variable in numbered if FIRST_RATE <= variable.reference < TIME_REFERENCE],
        "InitialUnknowns": [index for index, variable in numbered if variable.causality in ("output", "local")],
    }
    structure = SubElement(root, "ModelStructure")
    for name, indices in lists.items():
        if indices:
            element = SubElement(structure, name)
            for index in indices:
                SubElement(
                    element, "Unknown", {"index": str(index)} | ({"dependencies": knowns} if name == "Outputs" else {})
                )


def model_description(
    component: Interface,
    starts: Mapping[str, float],
    guid: str,
    experiment: Experiment | None = None,
    serialisable: bool = True,
    saves_state: bool = True,
    model_exchange: bool = False,
) -> bytes:
    """`starts` holds the start value of every input and parameter."""
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=component.name,
        guid=guid,
        description=component.description,
        version=__version__,
        generationTool=f"Kamm {__version__}",
        variableNamingConvention="structured",
    )
    continuous = model_exchange and bool(component.rates)
    shared = {
        "canNotUseMemoryManagementFunctions": True,
        "canGetAndSetFMUstate": saves_state,
        "canSerializeFMUstate": saves_state and serialisable,
    }
    kinds = {"CoSimulation": {"canHandleVariableCommunicationStepSize": True} | shared}
    if model_exchange:
        root.set("numberOfEventIndicators", "0")
        own = {"completedIntegratorStepNotNeeded": not continuous, "providesDirectionalDerivative": continuous}
        kinds = {"ModelExchange": own | shared} | kinds
    for kind, abilities in kinds.items():
        SubElement(
            root,
            kind,
            {name: spelt(able, "boolean") for name, able in abilities.items()},
            modelIdentifier=component.name,
        )
    variables = [*component.variables, *further_variables(component, model_exchange)]
    _add_units(root, variables)
    categories = SubElement(root, "LogCategories")
    for name, meaning in _LOG_CATEGORIES.items():
        SubElement(categories, "Category", name=name, description=meaning)
    stop_time, step = experiment or (DEFAULT_STOP_TIME, starts["sample_time"])
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=repr(stop_time), stepSize=repr(step))
    listed = SubElement(root, "ModelVariables")
    for index, variable in enumerate(variables, start=1):
        typed = _add_variable(listed, variable, starts.get(variable.name))
        if FIRST_RATE <= variable.reference < TIME_REFERENCE:
            typed.set("derivative", str(index - len(component.states.variables)))
    _add_structure(root, variables, continuous and component.feeds_through)
    return xml_document(root)
