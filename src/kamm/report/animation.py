"""The vehicle in motion with its tyre forces: what animation.js needs of a run."""

from typing import Any

import numpy as np

from kamm.files.interfaces import WHEELS
from kamm.files.units import GRAVITY
from kamm.master.result import Result
from kamm.report.page import Page
from kamm.report.plots import Runs

_NEEDED = ("x", "y", "yaw", "speed", *(f"{name}_{wheel}" for name in ("fx", "fy", "fz") for wheel in WHEELS))
_OF_BODY = ("roll", "pitch", "heave", "road_grade", "road_bank", "road_wheel_angle", "rear_steer_angle")
_OF_WHEELS = ("utilisation", "travel", "wheel_angle")
_SIZES = ("cg_to_front_axle", "cg_to_rear_axle", "cg_height", "track_front", "track_rear", "length", "width")
_FRAME_TIME = 0.02  # s
_MOST_FRAMES = 1000


def _scene(run: Result) -> dict[str, Any]:
    time, vehicle = run["time"], run.scenario.vehicle
    frames = np.linspace(0, time[-1], int(np.clip(time[-1] / _FRAME_TIME + 1, 2, _MOST_FRAMES)))
    names = (*_NEEDED, *_OF_BODY, *(f"{name}_{wheel}" for name in _OF_WHEELS for wheel in WHEELS))
    signals = {name: np.interp(frames, time, np.nan_to_num(run[name])) for name in names if name in run}
    weight = vehicle["mass"] * GRAVITY
    return {
        "duration": float(time[-1]),
        "vehicle": {key: vehicle[key] for key in (*_SIZES, "wheel_radius")},
        "signals": {
            name: np.round(values / weight if name[:3] in ("fx_", "fy_", "fz_") else values, 4)
            for name, values in signals.items()
        },
    }


def scenes_of(runs: Runs) -> dict[str, Any]:
    """Of the runs that have a position and tyre forces."""
    scenes = {label: _scene(run) for label, run in runs.items() if all(name in run for name in _NEEDED)}
    return {label: scene for label, scene in scenes.items() if scene["duration"] > 0}


def add_animation(page: Page, runs: Runs) -> None:
    if scenes := scenes_of(runs):
        page.heading("The vehicle in motion")
        page.text(
            "Blue arrows are the wheel loads. The tyres' forces along the road go from green to red as they use up "
            "their grip, which the circles show. A quarter of the weight is drawn as half the wheelbase."
        )
        page.animation(scenes)
