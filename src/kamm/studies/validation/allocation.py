"""Krüger, Pruckner and Knobel, "Control Allocation für Straßenfahrzeuge", against `kamm study allocation` on the sedan.

The paper gives its results in words and plots, and no data of its car. Its conventional controller is a production
one; here it is the ESC, which as printed is Weber's.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from kamm.manoeuvres.runs import run
from kamm.master.result import Result
from kamm.studies.agreement import MARK
from kamm.studies.allocation.study import YAW_RATE_LIMIT, allocation_study, mean_utilisation, relative_difference, rms
from kamm.studies.validation import Check

TITLE, PLACE = "Control allocation in the lane change at 80 km/h", 6
_ESC, _FULL, _FAILED = range(3)
_DRIVERS = ("steering_wheel_angle", "drive_torque_demand")


def _rear_share(result: Result) -> float:
    pressures = result.wheels("brake_pressure")
    return float(pressures[2:].sum() / pressures.sum())


def _peak(result: Result) -> float:
    return float(result.metrics["max_utilisation"])


def _steered_alike(driven: Result) -> list[Result]:
    """With all actuators and without brakes, both under the hand wheel and the throttle of a `driven` run."""
    time = driven["time"]
    inputs = {name: np.column_stack([time, driven[name]]).tolist() for name in _DRIVERS}
    keys = {"speed": driven["speed"][0], "duration": time[-1], "as_printed": driven.scenario.as_printed}
    return [
        run("custom", controllers="control_allocation", failed_actuators=failed, inputs=inputs, **keys)
        for failed in ([], ["brakes"])
    ]


def _marked(text: str, agrees: bool) -> str:
    return text if agrees else f"{text} {MARK}"


def checks(reference: Path | None) -> Iterator[Check]:
    variants = [list(allocation_study(search=False, as_printed=printed).runs.values()) for printed in (True, False)]

    def higher(
        figure: str, theirs: str, size: Callable[[Result], float], more: int, less: int, remark: str = ""
    ) -> Check:
        pairs = [(round(size(runs[more]), 2), round(size(runs[less]), 2)) for runs in variants]
        printed, default = (_marked(f"{first:.2f} against {second:.2f}", first > second) for first, second in pairs)
        return Check(figure, theirs, default, remark, printed)

    for how, pairs, remark in (
        ("with the driver", [runs[_FULL:] for runs in variants], "Past the limit the driver reverses at other times"),
        ("with the same steering", [_steered_alike(runs[_FULL]) for runs in variants], ""),
    ):
        differences = [relative_difference(full, failed, "yaw_rate") for full, failed in pairs]
        printed, default = (_marked(f"differs by {100 * d:.1f} % RMS", d <= YAW_RATE_LIMIT) for d in differences)
        figure = f"Yaw rate with failed brakes against the full set, {how}"
        yield Check(figure, "the same", default, remark, printed)
    yield higher(
        "Largest sideslip in deg, failed brakes against the full set",
        "higher, but uncritical",
        lambda result: np.degrees(result.metrics["max_sideslip"]),
        _FAILED,
        _FULL,
        "By default the rear steering alone holds the sideslip's target",
    )
    yield higher(
        "Rear steering in deg RMS, failed brakes against the full set",
        "takes over",
        lambda result: np.degrees(rms(result["rear_steer_angle"])),
        _FAILED,
        _FULL,
    )
    yield higher("Rear axle's part of the brake pressure, allocation against ESC", "higher", _rear_share, _FULL, _ESC)
    for title, size, remarks in (
        ("Peak", _peak, ("Combined slip can pass the ellipse's 1", "At this speed a tyre reaches its limit in both")),
        ("Mean", mean_utilisation, ("Weber's ESC as printed slows the car by over 30 km/h", "")),
    ):
        figure = f"{title} utilisation of the most used tyre"
        yield higher(f"{figure}, ESC against allocation", "slightly higher", size, _ESC, _FULL, remarks[0])
        yield higher(f"{figure}, failed brakes against the full set", "higher", size, _FAILED, _FULL, remarks[1])
    speeds = [
        3.6 * run("double-lane-change", controllers=names, record=[]).metrics["highest_clean_speed"]
        for names in ("none", "esc", "esc,afs")
    ]
    ours = "{:.1f}, {:.1f} and {:.1f} km/h".format(*speeds)
    yield Check("Highest clean speed: bare, with ESC, and with ESC and active steering", "not given", ours)
