"""A cone course from above: the body's outline along it, and the runs played back."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kamm.files.arrays import Array
from kamm.manoeuvres.driving.cones import Body
from kamm.master.result import Result
from kamm.report.figures import COLOURS, GREY, Trace, figure, line, markers
from kamm.report.page import Figure
from kamm.report.plots import MAP_AXES, Runs

_CONE, _HIT = "#e69f00", "#b3261e"
_FRAME_TIME, _MOST_FRAMES = 0.04, 300
_SLOW_MOTION = 4


def _outlines(result: Result, times: Array) -> NDArray[Any]:
    """For each time a row of x + iy: the rectangle that the cones are counted against, with an arrow to its nose."""
    rear, front, width = Body.of(result.scenario.vehicle)
    side, shoulder = 0.5j * width, front - width / 2
    shape = np.array(
        [
            front,
            shoulder + side,
            rear + side,
            rear - side,
            shoulder - side,
            front,
            front + side,
            shoulder + side,
            front,
            front - side,
            shoulder - side,
        ]
    )
    x, y, yaw = (np.interp(times, result["time"], result[name])[:, None] for name in ("x", "y", "yaw"))
    return np.round(x + 1j * y + np.exp(1j * yaw) * shape, 3)


def _points(points: NDArray[Any]) -> dict[str, Array]:
    return {"x": np.ascontiguousarray(points.real), "y": np.ascontiguousarray(points.imag)}


def _body(points: NDArray[Any], colour: str, width: float, name: str = "") -> Trace:
    return _points(points) | {
        "mode": "lines",
        "name": escape(name),
        "showlegend": bool(name),
        "hoverinfo": "skip",
        "line": {"color": colour, "width": width},
    }


def _lanes(result: Result) -> list[Trace]:
    x, y = np.transpose(
        [
            (x, y)
            for lane in result.scenario.course().lanes
            for y in (lane.left, lane.right)
            for x in (lane.start, lane.end, np.nan)
        ]
    )
    cones = result.tables["cones"]
    return [
        line(x, y, colour=GREY, dash="dot", hoverinfo="skip"),
        markers(cones["x"], cones["y"], colour=_CONE, symbol="triangle-up"),
    ]


def _view(result: Result) -> tuple[float, float]:
    lanes, length = result.scenario.course().lanes, result.scenario.vehicle["length"]
    return lanes[0].start - 1.5 * length, lanes[-1].end + 2 * length


def _from_above(traces: list[Trace], result: Result, height: int, **layout: Any) -> Figure:
    """The axes keep one scale, and their ranges do not follow a vehicle that leaves the course."""
    (start, end), cones = _view(result), result.tables["cones"]
    middle, half = (cones["y"].max() + cones["y"].min()) / 2, 0.075 * (end - start)
    axes = {
        "xaxis": {"range": [start, end], "constrain": "domain"},
        "yaxis": {"range": [middle - half, middle + half], "constrain": "domain"},
    }
    return figure(traces, MAP_AXES[0], "To the left (m)", height, same_scale=True, **axes, **layout)


def course_plot(result: Result, title: str, colour: str) -> Figure:
    cones, planned = result.tables["cones"], result.tables["line"]
    stations = np.arange(*_view(result), 1.05 * result.scenario.vehicle["length"])
    times = np.interp(stations, np.maximum.accumulate(result["x"]), result["time"])
    outlines = np.pad(_outlines(result, times), ((0, 0), (0, 1)), constant_values=complex(np.nan, np.nan)).ravel()
    traces = [
        *_lanes(result),
        line(planned["x"], planned["y"], "planned line", GREY, "dash"),
        line(result["x"], result["y"], "driven", colour),
    ]
    traces.append(_body(outlines, colour, 1))
    if (hit := cones["clearance"] < 0).any():
        traces.append(
            markers(
                cones["x"][hit],
                cones["y"][hit],
                "cone hit or missed",
                marker={"color": _HIT, "symbol": "x", "size": 11},
            )
        )
    heading = {"text": escape(title), "x": 0.05, "font": {"size": 14}}
    return _from_above(traces, result, 240, title=heading, legend={"x": 1, "xanchor": "right"})


def _animation(frames: Sequence[str | None] | None, seconds: float) -> dict[str, Any]:
    options = {
        "mode": "immediate",
        "fromcurrent": True,
        "frame": {"duration": 1000 * seconds, "redraw": False},
        "transition": {"duration": 0},
    }
    return {"method": "animate", "args": [frames, options]}


def playback(runs: Runs) -> Figure:
    """All runs on one course and one clock, with buttons and a slider."""
    first = next(iter(runs.values()))
    duration = max(run["time"][-1] for run in runs.values())
    step = max(_FRAME_TIME, duration / _MOST_FRAMES)
    in_view = first["time"][np.argmax(first["x"] > _view(first)[0] + first.scenario.vehicle["length"] / 2)]
    times = np.arange(in_view // step * step, duration + step, step)
    names = [f"{time:.2f}" for time in times]
    bodies = [_outlines(run, times) for run in runs.values()]
    traces = [
        _body(body[0], COLOURS[k % len(COLOURS)], 2, label)
        for k, (label, body) in enumerate(zip(runs, bodies, strict=True))
    ]
    moving = list(range(len(traces)))
    frames = [
        {"name": name, "traces": moving, "data": [_points(body[k]) for body in bodies]} for k, name in enumerate(names)
    ]
    buttons = [("Play", None, step), ("Slowly", None, _SLOW_MOTION * step), ("Pause", [None], 0)]
    below = {"y": 0, "yanchor": "top", "xanchor": "left"}
    menu = {"type": "buttons", "direction": "right", "x": 0, "pad": {"t": 62}, **below}
    menu["buttons"] = [{"label": label, **_animation(chosen, seconds)} for label, chosen, seconds in buttons]
    slider = {"x": 0.2, "len": 0.8, "pad": {"t": 36}, "minorticklen": 0, "currentvalue": {"suffix": " s"}, **below}
    slider["steps"] = [{"label": name, **_animation([name], 0)} for name in names]
    return _from_above([*traces, *_lanes(first)], first, 330, updatemenus=[menu], sliders=[slider]) | {"frames": frames}
