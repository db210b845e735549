"""A small step of the brake pressure on `quarter_car`, against Weber's linear model with the sedan's data.

That model has no brake lag and no relaxation, so ours has no lag and its shortest relaxation length.
The speed is 100 m/s, to make the response slow.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kamm.analysis.tyres import tyre_forces
from kamm.files.units import GRAVITY
from kamm.files.vehicles import load_vehicle
from kamm.manoeuvres.runs import run
from kamm.studies.validation import Check

TITLE, PLACE = "The quarter car", 8
_SPEED, _PRESSURE, _START = 100.0, 2e5, 0.2


class Response(NamedTuple):
    slip: float
    time_constant: float


def responses() -> tuple[Response, Response]:
    """Weber's, and ours."""
    car = load_vehicle("sedan", brake_lag=0, brake_dead_time=0).changed({"tyre": {"LSGKP": 0.01}})
    radius = car["wheel_radius"]
    stiffness = float(np.diff(tyre_forces(car.tyre, car["mass"] / 4 * GRAVITY, [-0.002, 0], vx=_SPEED).fx)[0]) / 0.002
    linear = Response(
        car["brake_gain_front"] * _PRESSURE / (stiffness * radius),
        car["wheel_inertia"] * _SPEED / (stiffness * radius**2),
    )
    pedal = {"pressure": _PRESSURE, "start_time": _START, "rise_time": 0}
    result = run(
        "braking",
        plant="quarter_car",
        vehicle=car,
        controllers=[],
        speed=_SPEED,
        duration=2 * _START,
        step=1e-4,
        record_step=1e-4,
        **pedal,
    )
    after = result["time"] >= _START
    slip = result["slip_fl"][after][0] - result["slip_fl"][after]
    return linear, Response(float(slip[-1]), float(np.trapezoid(1 - slip / slip[-1], result["time"][after])))


def checks(reference: Path | None) -> Iterator[Check]:
    theirs, ours = responses()
    remark = "His model holds the vehicle's speed constant"
    yield Check("Slip for 2 bar", f"{100 * theirs.slip:.3f} %, computed", f"{100 * ours.slip:.3f} %", remark)
    remark = "The same, and 0.3 ms from the relaxation that is left"
    yield Check(
        "Time constant of the slip",
        f"{1000 * theirs.time_constant:.1f} ms, computed",
        f"{1000 * ours.time_constant:.1f} ms",
        remark,
    )
