"""The page inside each FMU: its variables, units and sign conventions."""

import math
from collections.abc import Iterable, Mapping
from html import escape

from kamm import __version__
from kamm.files.interfaces import ZERO_SWITCH, Interface, Variable
from kamm.packaging.description import further_variables

PAGE_FILE = "documentation/index.html"
_TITLES = {
    "inputs": "Inputs",
    "outputs": "Outputs",
    "parameters": "Parameters",
    "vehicle": "Vehicle parameters",
    "tyre": "Tyre parameters",
    "tyre_rear": "Rear tyre parameters",
}
_CONVENTIONS = (
    "Axes are those of ISO 8855: x forward, y to the left, z up.",
    "A left turn has positive steering angle, yaw rate, lateral acceleration and roll. Pitch is positive nose down.",
    "Longitudinal slip is negative under braking, and -1 for a locked wheel.",
    "The wheels are fl, fr, rl and rr: front left, front right, rear left and rear right.",
    "Units are SI, with angles in radians and pressures in pascals. "
    "Road friction 1 is the surface of the tyre's measurement.",
)
_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;max-width:70em;margin:2em auto;padding:0 1em;color:#1c2330}"
    "table{border-collapse:collapse;width:100%}th,td{text-align:left;padding:.25em .8em .25em 0;border-bottom:1px "
    "solid #d8dde5;vertical-align:top}"
    "td:not(:last-child){white-space:nowrap}td:first-child{font-family:monospace}"
)


def _range(variable: Variable) -> str:
    if variable.type == "boolean":
        return "true or false"
    bounded = math.isfinite(variable.low) or math.isfinite(variable.high)
    return f"{variable.low:g} to {variable.high:g}{', whole' * (variable.type == 'integer')}" if bounded else ""


def _table(variables: Iterable[Variable], starts: Mapping[str, float]) -> str:
    rows = [
        {
            "Name": variable.name,
            "Value reference": str(variable.reference),
            "Unit": "" if variable.unit == "1" else variable.unit,
            "Start": f"{starts[variable.name]:.6g}" if variable.name in starts else "",
            "Range": _range(variable),
            "Meaning": variable.meaning + ". May stay unconnected" * variable.optional + ". Tunable" * variable.tunable,
        }
        for variable in variables
    ]
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    head = "".join(f"<th>{column}</th>" for column in columns)
    body = "\n".join(
        "<tr>" + "".join(f"<td>{escape(row[column])}</td>" for column in columns) + "</tr>" for row in rows
    )
    return f"<table><tr>{head}</tr>\n{body}</table>"


def page(
    component: Interface, starts: Mapping[str, float], notes: Iterable[str] = (), model_exchange: bool = False
) -> bytes:
    """`notes` are paragraphs on how to use it."""
    timing = (
        "This FMI 2.0 co-simulation FMU takes any communication step. "
        f"Inside, it steps every {starts['sample_time']:g} s with the inputs held, "
        "so exchange signals at that step where it is part of a control loop. "
        "Parameters can be set until initialisation ends, and those marked as tunable at any time."
    )
    if model_exchange:
        timing += " It is also a Model Exchange FMU, " + (
            "with continuous states and directional derivatives. These are stiff, so use a solver such as CVode."
            if component.rates
            else "whose steps are time events."
        )
    if ZERO_SWITCH in starts:
        timing += f" If your tool gives unconnected inputs 0 and not their start values, set {ZERO_SWITCH} to true."
    needs = (
        [f"It acts through {' and '.join(component.needs)}; connect the signals of the same name."]
        if component.needs
        else []
    )
    parts = [
        f"<h1>{escape(component.name)}</h1>",
        *(f"<p>{escape(text)}</p>" for text in (f"{component.description.rstrip('.')}.", *notes, *needs, timing)),
    ]
    parts.append(f"<h2>Sign conventions and units</h2><ul>{''.join(f'<li>{line}</li>' for line in _CONVENTIONS)}</ul>")
    parts += [
        f"<h2>{_TITLES[name]}</h2>{_table(block.variables, starts)}"
        for name, block in component.blocks.items()
        if block.variables
    ]
    parts.append(f"<h2>Further variables</h2>{_table(further_variables(component, model_exchange), starts)}")
    head = (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(component.name)}</title>'
        f"<style>{_STYLE}</style></head><body>"
    )
    return "\n".join([head, *parts, f"<p>Written by Kamm {__version__}.</p></body></html>\n"]).encode(errors="replace")
