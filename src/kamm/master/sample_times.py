"""How often an FMU is stepped, unless a scenario says."""

import math
import re
from collections.abc import Mapping
from typing import Any

from kamm.errors import InputError
from kamm.files.interfaces import Variable
from kamm.files.units import factor
from kamm.master.descriptions import number

USUAL_SAMPLE_TIME = 0.001
_LONGEST_UNREMARKED = 0.005  # s: a wheel can lock within a few such steps
_LONGEST = 1e6
# These write the Interval of Modelica's experiment annotation, which is only the spacing of the results.
_MODELICA_TOOLS = re.compile("modelica|dymola|modelon|optimica|simulationx|maplesim|system ?modeler", re.IGNORECASE)


def in_seconds(parameter: Variable, value: float) -> float:
    """Of a parameter called sample_time, which may be in ms. It is 0 if that is no time."""
    try:
        return value if parameter.unit in ("s", "1") else value * factor(parameter.unit, "s")
    except InputError:
        return 0.0


def sample_time_of(description: Any, parameters: Mapping[str, Variable], foreign: bool) -> tuple[float, str]:
    """With it, what a user who has not chosen the step must be told of it, if anything."""
    abilities, parameter = description.coSimulation, parameters.get("sample_time")
    stated = number(getattr(description.defaultExperiment, "stepSize", None), 0)
    internal = number(getattr(abilities, "fixedInternalStepSize", None), 0)
    own = in_seconds(parameter, parameter.start or 0) if parameter else 0
    if foreign and 0 < own <= min(step for step in (internal, stated, _LONGEST) if step > 0):
        return own, ""
    if 0 < internal < USUAL_SAMPLE_TIME and abilities.canHandleVariableCommunicationStepSize:
        wanted = min(max(stated, internal), USUAL_SAMPLE_TIME) if stated > 0 else USUAL_SAMPLE_TIME
        return round(math.floor(wanted / internal + 1e-6) * internal, 12), ""
    if 0 < internal < _LONGEST:
        step, origin = internal, "its fixedInternalStepSize"
    elif 0 < stated < _LONGEST:
        step, origin = stated, "the stepSize of its DefaultExperiment"
    else:
        return (own if 0 < own < _LONGEST else USUAL_SAMPLE_TIME), ""
    if not foreign:
        return step, ""
    only_for_results = not internal and _MODELICA_TOOLS.search(description.generationTool or "")
    if only_for_results and step > USUAL_SAMPLE_TIME and abilities.canHandleVariableCommunicationStepSize:
        return USUAL_SAMPLE_TIME, (
            f"it is stepped every {USUAL_SAMPLE_TIME * 1000:g} ms, because the {step * 1000:g} ms of its "
            "DefaultExperiment are a Modelica tool's output interval; set its sample_time for another step"
        )
    slow = f"it is stepped only every {step * 1000:g} ms, {origin}; set its sample_time if that is not its cycle"
    return step, slow if step > _LONGEST_UNREMARKED else ""
