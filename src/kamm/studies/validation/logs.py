"""`revs_250lm.csv` is 275 s of a racing car from Stanford's Revs vehicle dynamics data. Kamm is fitted to its first
half and replays the second. The errors under Source are of single-track models fitted to the whole file, on the 275 s
that follow it, so they are a guide and not the same test.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import degrees
from pathlib import Path

import numpy as np

from kamm.analysis.fitting.fit import fit
from kamm.analysis.logs.replay import replay
from kamm.files.logs.log import read_log
from kamm.studies.validation import Check

TITLE = "A fitted vehicle"


def _racing_car(path: Path) -> Iterator[Check]:
    log = read_log(path, {"road_wheel_angle": "delta"})
    first, second = (
        replace(log, signals={name: np.array_split(values, 2)[half] for name, values in log.signals.items()})
        for half in (0, 1)
    )
    fitted = fit(first, mass=982, cg_to_front_axle=1.33, cg_to_rear_axle=1.07)
    metrics = replay(second, fitted.vehicle).metrics
    yield Check(
        "RMS error of the yaw rate",
        "3.33 deg/s linear, 1.59 saturating",
        f"{degrees(metrics['yaw_rate_rms_error']):.2f} deg/s",
    )
    yield Check(
        "RMS error of the sideslip",
        "0.54 deg linear, 0.53 saturating",
        f"{degrees(metrics['sideslip_rms_error']):.2f} deg",
    )
    front, rear = (fitted[f"cornering_stiffness_{axle}"] / 1000 for axle in ("front", "rear"))
    yield Check(
        "Cornering stiffnesses", "70 and 120 kN/rad, the publishers' estimate", f"{front:.0f} and {rear:.0f} kN/rad"
    )
    yield Check(
        "Yaw inertia",
        "1605 kg m², their estimate",
        f"{fitted['yaw_inertia']:.0f} kg m²",
        "An effective value; the cause of the difference is not known",
    )


def checks(reference: Path | None) -> Iterator[Check]:
    if reference:
        yield from _racing_car(reference / "logs" / "revs_250lm.csv")
