"""The plots of runs: signals over time, the path from above, and the friction circles."""

from collections.abc import Mapping

import numpy as np

from kamm.files.interfaces import WHEELS
from kamm.master.result import Result
from kamm.report.display import WHEEL_NAMES, axis_title, shown_unit, words
from kamm.report.figures import COLOURS, GREY, MOST_POINTS, Trace, figure, line, markers, short
from kamm.report.page import Figure

Runs = Mapping[str, Result]  # by their names in the legend
_TARGETS = {"yaw_rate": "yaw_rate_target"}
MAP_AXES = (axis_title("x", "m"), axis_title("y", "m"))
_OUTLINES = 9


def _over_time(
    result: Result, name: str, label: str, colour: str, dash: str = "solid", most: int = MOST_POINTS
) -> Trace:
    return line(result["time"], result[name] * shown_unit(result.units[name], name)[1], label, colour, dash, most)


def dash_over(run: Result, first: Result, name: str) -> str:
    """A curve that lies on the first one is dashed, so that it does not hide it."""
    if run is first:
        return "solid"
    apart = np.abs(np.interp(first["time"], run["time"], run[name]) - first[name]).max()
    return "dash" if apart <= 0.01 * np.ptp(first[name]) else "solid"


def time_plot(runs: Runs, name: str, most: int = MOST_POINTS, height: int = 280) -> Figure | None:
    """One signal of several runs, with the first one's target for it. None if no run has it."""
    having = [(label, run, COLOURS[k % len(COLOURS)]) for k, (label, run) in enumerate(runs.items()) if name in run]
    if not having:
        return None
    first = having[0][1]
    traces = [
        _over_time(run, name, label if len(runs) > 1 else "", colour, dash_over(run, first, name), most)
        for label, run, colour in having
    ]
    if (target := _TARGETS.get(name, f"{name}_target")) in first:
        traces.append(_over_time(first, target, "target", GREY, "dot", most))
    return figure(traces, "Time (s)", axis_title(name, first.units[name]), height)


def wheel_plot(result: Result, name: str, most: int = MOST_POINTS) -> Figure | None:
    """One signal at the four wheels. The right ones are dashed, so that they do not hide the left ones."""
    if any(f"{name}_{wheel}" not in result for wheel in WHEELS):
        return None
    dashes = ("solid", "dash") * 2
    traces = [
        _over_time(result, f"{name}_{wheel}", WHEEL_NAMES[wheel], COLOURS[k], dashes[k], most)
        for k, wheel in enumerate(WHEELS)
    ]
    return figure(traces, "Time (s)", axis_title(name, result.units[f"{name}_fl"]))


def _outlines(result: Result, colour: str) -> Trace:
    """The body at even times, with a pointed nose."""
    vehicle = result.scenario.vehicle
    middle = (vehicle["cg_to_front_axle"] - vehicle["cg_to_rear_axle"]) / 2
    shape = (
        middle
        + np.array([-1, 0.7, 1, 0.7, -1, -1, np.nan]) * vehicle["length"] / 2
        + 0.5j * vehicle["width"] * np.array([1, 1, 0, -1, -1, 1, 0])
    )
    rows = np.linspace(0, len(result["time"]) - 1, _OUTLINES).astype(int)
    corners = ((result["x"] + 1j * result["y"])[rows, None] + np.exp(1j * result["yaw"][rows, None]) * shape).ravel()
    return {
        "x": short(corners.real),
        "y": short(corners.imag),
        "mode": "lines",
        "showlegend": False,
        "hoverinfo": "skip",
        "line": {"color": colour, "width": 1},
    }


def path_plot(runs: Runs, most: int = MOST_POINTS) -> Figure | None:
    traces = []
    for k, (label, run) in enumerate(runs.items()):
        if all(name in run for name in ("x", "y", "yaw")):
            colour = COLOURS[k % len(COLOURS)]
            first = next(each for each in runs.values() if "x" in each and "y" in each)
            dash = "dash" if {dash_over(run, first, name) for name in "xy"} == {"dash"} else "solid"
            traces += [
                line(run["x"], run["y"], label if len(runs) > 1 else "", colour, dash, most),
                _outlines(run, colour),
            ]
    if following := [
        run for run in runs.values() if all(name in run for name in ("path_x", "path_y", "path_distance"))
    ]:
        farthest = max(following, key=lambda run: run["path_distance"][-1])
        traces.append(line(farthest["path_x"], farthest["path_y"], "intended", GREY, "dot", most))
    return figure(traces, *MAP_AXES, 400, same_scale=True) if traces else None


def is_map(plot: Figure) -> bool:
    return bool(plot["layout"]["xaxis"]["title"]["text"] == MAP_AXES[0])


def friction_circle(runs: Runs, wheel: str, most: int = MOST_POINTS) -> Figure | None:
    """The tyre's force over the largest that it could give in that direction, as seen from above with the nose up."""
    around = np.linspace(0, 2 * np.pi, 49)
    traces = [line(np.cos(around), np.sin(around), colour=GREY, hoverinfo="skip")]
    for k, (label, run) in reversed(list(enumerate(runs.items()))):
        if all(f"{name}_{wheel}" in run for name in ("fx", "fy", "utilisation")):
            rows = slice(None, None, -(-3 * len(run["time"]) // most))
            direction = np.arctan2(run[f"fx_{wheel}"][rows], run[f"fy_{wheel}"][rows])
            used = run[f"utilisation_{wheel}"][rows] * np.exp(1j * direction)
            trace = markers(used.real.round(3), used.imag.round(3), label, COLOURS[k % len(COLOURS)], showlegend=False)
            traces.append(trace | {"marker": trace["marker"] | {"size": 4, "opacity": 0.6}})
    if len(traces) == 1:
        return None
    axes = {
        "xaxis": {"range": [1.15, -1.15], "constrain": "domain"},
        "yaxis": {"range": [-1.15, 1.15], "constrain": "domain"},
    }
    title = {"text": words(WHEEL_NAMES[wheel]).capitalize(), "font": {"size": 13}}
    return figure(traces, "left ← lateral → right", "braking ← → driving", 290, same_scale=True, title=title, **axes)
