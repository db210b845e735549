"""Markdown tables of the variables in the interface files."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from kamm.files.interfaces import Variable, interface
from kamm.files.roles import WHEELS, presets_for
from kamm.files.values import NOT_GIVEN

_ELEMENT = re.compile(rf"(.*)_({'|'.join(WHEELS)}|\d+)")


def prose(text: str) -> str:
    """Plain text, whose backticks alone are markup."""
    parts = text.split("`")
    parts[::2] = [re.sub(r"([*$<\[\\])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts)


def table(rows: Sequence[Mapping[str, str]]) -> str:
    """Columns that are empty throughout are left out."""
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    lines = [columns, ["---"] * len(columns), *([prose(row[column]) for column in columns] for row in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines) + "\n"


def shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return "not given" if value == NOT_GIVEN else f"{value:.4g}"
    if isinstance(value, tuple):
        return ", ".join(map(shown, value))
    return value if isinstance(value, str) else ""


def _value(variable: Variable, value: float | None) -> str:
    return shown(bool(value) if variable.type == "boolean" and value is not None else value)


def _range(variable: Variable) -> str:
    bounded = variable.type != "boolean" and (math.isfinite(variable.low) or math.isfinite(variable.high))
    return f"{variable.low:g} to {variable.high:g}" if bounded else ""


def _arrays(variables: Iterable[Variable]) -> list[list[Variable]]:
    """The variables, with the elements of each array together."""
    arrays: dict[tuple[str, str], list[Variable]] = {}
    for variable in variables:
        found = _ELEMENT.fullmatch(variable.name)
        meaning = variable.meaning.removesuffix(f" ({found[2]})") if found else variable.meaning
        arrays.setdefault((found[1] if found else variable.name, meaning), []).append(variable)
    return list(arrays.values())


def variable_table(
    variables: Iterable[Variable], start: str, columns: Mapping[str, Mapping[str, float]] | None = None
) -> str:
    """`start` heads the column of start values. `columns` are further values by name, under their headings."""
    rows = []
    for first, *others in _arrays(variables):
        suffix = first.name.rpartition("_")[2]
        meaning = first.meaning.removesuffix(f" ({suffix})") if others else first.meaning
        rows.append(
            {
                "Name": f"`{first.name}`" + (f" to `_{others[-1].name.rpartition('_')[2]}`" if others else ""),
                start: _value(first, first.start),
                **{title: _value(first, values.get(first.name)) for title, values in (columns or {}).items()},
                "Unit": "" if first.unit == "1" else first.unit,
                "Range": _range(first),
                "Optional": "yes" * first.optional,
                "Meaning": meaning,
            }
        )
    return table(rows)


def parameter_table(name: str) -> str:
    component = interface(name)
    parameters = component.blocks["parameters"]
    cycle = parameters.by_name["sample_time"].start or 0
    production = presets_for(component.role, component.kind, cycle, {"hardware": "production"})
    return variable_table(parameters.variables, "Default", {"On production hardware": production})
