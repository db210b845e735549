"""The tidy table of a sweep: one row a run, with its keys, its metrics and why it failed."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from kamm.errors import InputError
from kamm.files.units import to_si
from kamm.master.controller_classes import is_class_file
from kamm.studies.sweeps.job import Row
from kamm.studies.sweeps.plan import Plan

if TYPE_CHECKING:
    import pandas


def _cell(value: Any, unit: str | None) -> Any:
    if unit and value is not None:
        with suppress(InputError):
            return to_si(value, unit)
    if is_class_file(value):
        return PurePath(value).stem
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple) and all(isinstance(item, str | PurePath) for item in value):
        return ",".join(str(_cell(item, None)) for item in value) or "none"
    return getattr(value, "name", None) or str(value)


def _column(values: np.ndarray, kinds: set[type]) -> Any:
    """Numbers were gathered as floats, which keeps a long table small."""
    import pandas

    if kinds == {bool}:
        return values.astype(bool) if np.isfinite(values).all() else pandas.array(values, "Float64").astype("boolean")
    return values.astype(np.int64) if kinds == {int} and np.isfinite(values).all() else values


def make_table(plan: Plan, key_units: Mapping[str, str | None], rows: Iterable[Row]) -> "pandas.DataFrame":
    """The order of the columns does not depend on the order in which the runs finished."""
    from kamm.studies.sweeps.frame import Table

    count = len(plan)
    metrics: dict[str, np.ndarray] = {"passed": np.zeros(count)}
    kinds: dict[str, set[type]] = {"passed": {bool}}
    first: dict[str, tuple[int, int]] = {"passed": (-1, 0)}
    units: dict[str, str] = {}
    errors = [""] * count
    for row in rows:
        errors[row["run"]] = row.get("error", "")
        units |= row.get("units", {})
        for place, (name, value) in enumerate(row.get("metrics", {}).items()):
            if name not in metrics:
                metrics[name], kinds[name] = np.full(count, np.nan), set()
            first[name] = min(first.get(name, (count, 0)), (row["run"], place))
            if value is not None:
                if not isinstance(value, int | float):
                    metrics[name] = metrics[name].astype(object, copy=False)
                metrics[name][row["run"]] = value
                kinds[name].add(type(value))
    keys: dict[str, list[Any]] = {key: [] for key in key_units}
    for run in range(count):
        values = plan.values(run)
        for key, unit in key_units.items():
            keys[key].append(_cell(values.get(key), unit))
    named = {
        name: f"{name}_result" if name in (*keys, "run", "error") else name
        for name in sorted(metrics, key=first.__getitem__)
    }
    measured = {column: _column(metrics[name], kinds[name]) for name, column in named.items()}
    table = Table({"run": np.arange(count), **keys, **measured, "error": errors})
    known = {key: unit for key, unit in key_units.items() if unit} | {
        column: units.get(name, "1") for name, column in named.items()
    }
    table.attrs = {"keys": list(keys), "metrics": list(measured), "units": known}
    return table
