"""The signals of runs and logs, laid over one another."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from kamm.errors import InputError, nearest
from kamm.files.interfaces import WHEELS
from kamm.files.logs.channels import SIGNALS
from kamm.files.logs.log import Log
from kamm.master.result import Result
from kamm.report.display import WHEEL_NAMES, axis_title, formatted, shown_unit, words
from kamm.report.figures import COLOURS, figure, line, measured_on_top
from kamm.report.page import Figure
from kamm.report.plots import Runs, dash_over, path_plot
from kamm.report.wording import control_of

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_MOST_POINTS = 4000
# Each is drawn if it changes by more than this, in SI.
_USUAL = {"steering_wheel_angle": 0.01, "yaw_rate": 0.01, "sideslip": 0.002, "ay": 0.1, "speed": 0.5, "ax": 1.0}
_USUAL |= {"slip_fl": 0.03, "brake_pressure_fl": 1e4, "az": 0.3}
_MOST_USUAL = 6


def as_run(thing: Result | Log) -> Result:
    """A log becomes a result without a scenario."""
    if isinstance(thing, Result):
        return thing
    units = {name: SIGNALS[name].unit if name in SIGNALS else "m/s" for name in thing.signals}
    return Result(thing.signals, units | {name: "rad/s" for name in units if name.startswith("wheel_speed")})


def _facts(thing: Result | Log) -> dict[str, str]:
    """What may tell one run from another, in words."""
    if isinstance(thing, Log) or thing.scenario is None:
        return {}
    scenario = thing.scenario
    facts = {"name": scenario.name, "vehicle": scenario.vehicle.name, "controllers": control_of(scenario)}
    facts |= {"plant": Path(scenario.plant).stem, "tyre": f"on {scenario.vehicle.tyre_names}"}
    for key, _, unit in scenario.declared():
        owner = scenario.road if key.startswith("road.") else scenario
        value = getattr(owner, key.removeprefix("road."), None)
        if key not in facts and isinstance(value, bool | int | float | str):
            facts[key] = f"{key} {formatted(value, unit) if unit and unit != '1' else value}"
    vehicle = scenario.vehicle
    changed = {f"{name}.{key}": value for name, table in scenario.settings.items() for key, value in table.items()}
    changed |= dict(vehicle.payload) | vehicle.parameters
    return facts | {
        key: f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}" for key, value in changed.items()
    }


def labels_of(things: Sequence[Result | Log]) -> list[str]:
    """The first of the keys in which the runs differ, and as many more as it takes to tell them apart."""
    facts = [_facts(thing) for thing in things]
    parts: list[list[str]] = [[thing.name] if isinstance(thing, Log) else [] for thing in things]
    for key in dict.fromkeys(key for each in facts for key in each):
        longer = [[*own, each[key]] if key in each else own for own, each in zip(parts, facts, strict=True)]
        if len({each.get(key) for each in facts if each}) > 1 and len(set(map(tuple, longer))) > len(
            set(map(tuple, parts))
        ):
            parts = longer
    labels = [", ".join(own) or each.get("controllers", "run") for own, each in zip(parts, facts, strict=True)]
    return [label if labels.count(label) == 1 else f"{label} ({k + 1})" for k, label in enumerate(labels)]


def usual_signals(runs: Runs) -> list[str]:
    """Those that move, of the ones that all runs have."""
    shared = [name for name in _USUAL if all(name in run for run in runs.values())]
    moving = [
        name
        for name in shared
        if any(np.nanmax(run[name]) - np.nanmin(run[name]) > _USUAL[name] for run in runs.values())
    ]
    others = [name for name in next(iter(runs.values())) if name != "time"]
    return (moving or shared or others)[:_MOST_USUAL]


def _members(runs: Runs, name: str) -> dict[str, str]:
    """The signals that a name stands for, each with its words."""
    known = {signal for run in runs.values() for signal in run}
    if name in known:
        return {name: words(name)}
    if f"{name}_fl" in known:
        return {f"{name}_{wheel}": WHEEL_NAMES[wheel] for wheel in WHEELS}
    stems = {signal.removesuffix("_fl") for signal in known}
    raise InputError(f"there is no signal '{name}'{nearest(name, sorted({*known, *stems, 'path'}))}")


def _panel(runs: Runs, names: Sequence[str], x: str) -> Figure:
    """Colours tell runs apart and dashes the signals; with one run, colours tell the signals apart."""
    members = {
        signal: text if len(names) == 1 or signal == name else words(signal)
        for name in names
        for signal, text in _members(runs, name).items()
    }
    units: Mapping[str, str] = {name: unit for run in runs.values() for name, unit in run.units.items()}
    shown = {signal: shown_unit(units[signal], signal) for signal in members if signal in units}
    if len({units[signal] for signal in shown}) > 1:
        raise InputError(f"{', '.join(names)} have different units, so they cannot share a panel")
    unit, scale = next(iter(shown.values()))
    simulated: list[Any] = []
    measured: list[Any] = []
    for (row, (label, run)), (k, (signal, text)) in product(enumerate(runs.items()), enumerate(members.items())):
        if signal not in run:
            continue
        if x not in run:
            raise InputError(f"x: '{label}' has no signal '{x}'{nearest(x, run)}")
        name = ", ".join([label] * (len(runs) > 1) + [text] * (len(members) > 1))
        colour = COLOURS[(row if len(runs) > 1 else k) % len(COLOURS)]
        dash = _DASHES[k % (len(_DASHES) if len(runs) > 1 else 2)]
        if len(members) == 1:
            dash = dash_over(run, next(each for each in runs.values() if signal in each), signal)
        trace = line(run[x] * shown_unit(units[x], x)[1], run[signal] * scale, name, colour, dash, _MOST_POINTS)
        (measured if run.scenario is None else simulated).append(trace)
    traces = [*simulated, *measured]
    if len(measured) == len(simulated) == 1:
        traces = measured_on_top(measured[0], simulated[0])
    title = (
        axis_title(names[0], units[next(iter(shown))])
        if len(names) == 1
        else axis_title(names[0], "1") + f" ({unit})" * bool(unit)
    )
    return figure(traces, axis_title(x, units[x]), title)


def signal_panels(runs: Runs, signals: Sequence[str | Sequence[str]], x: str) -> list[Figure]:
    panels = []
    for names in signals:
        if not names:
            raise InputError("signals: a panel needs the name of a signal")
        if names != "path":
            panels.append(_panel(runs, [names] if isinstance(names, str) else names, x))
        elif path := path_plot({label: run for label, run in runs.items() if run.scenario}):
            panels.append(path)
        else:
            raise InputError("the path needs the signals x, y and yaw")
    return panels
