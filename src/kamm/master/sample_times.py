"""How often an FMU is stepped, unless a scenario says."""

import re
from collections.abc import Mapping
from typing import Any

from kamm.files.interfaces import Variable
from kamm.master.descriptions import number

USUAL_SAMPLE_TIME = 0.001
_LONGEST_UNREMARKED = 0.005  # s: a wheel can lock within a few such steps
_LONGEST = 1e6
# These write the Interval of Modelica's experiment annotation, which is only the spacing of the results.
_MODELICA_TOOLS = re.compile("modelica|dymola|modelon|optimica|simulationx|maplesim|system ?modeler", re.IGNORECASE)


def sample_time_of(description: Any, parameters: Mapping[str, Variable], foreign: bool) -> tuple[float, str]:
    """With it, what a user who has not chosen the step must be told of it, if anything."""
    abilities, parameter = description.coSimulation, parameters.get("sample_time")
    stated = number(getattr(description.defaultExperiment, "stepSize", None), 0)
    internal = number(getattr(abilities, "fixedInternalStepSize", None), 0)
    own = parameter.start or 0 if parameter and parameter.unit in ("s", "1") else 0
    if foreign and 0 < own < stated:
        return own, ""
    if 0 < internal < _LONGEST:
        step, origin = internal, "its fixedInternalStepSize"
    elif 0 < stated < _LONGEST:
        step, origin = stated, "the stepSize of its DefaultExperiment"
    else:
        return (own if 0 < own < _LONGEST else USUAL_SAMPLE_TIME), ""
    if not foreign or step == own:
        return step, ""
    only_for_results = not internal and _MODELICA_TOOLS.search(description.generationTool or "")
    if only_for_results and step > USUAL_SAMPLE_TIME and abilities.canHandleVariableCommunicationStepSize:
        return USUAL_SAMPLE_TIME, (
            f"it is stepped every {USUAL_SAMPLE_TIME * 1000:g} ms, because the {step * 1000:g} ms of its "
            "DefaultExperiment are a Modelica tool's output interval; set its sample_time for another step"
        )
    slow = f"it is stepped only every {step * 1000:g} ms, {origin}; set its sample_time if that is not its cycle"
    return step, slow if step > _LONGEST_UNREMARKED else ""
