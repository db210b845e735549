"""The `sedan` against Weber's car. "Computed" marks figures from a simpler model with his data, which he does not
print.
"""

from collections.abc import Iterator
from math import degrees
from pathlib import Path
from typing import Any

import numpy as np

from kamm.manoeuvres.runs import run
from kamm.studies.friction.subject import HIS_STEERING
from kamm.studies.validation import Check, compared

TITLE, PLACE = "The sedan and its ABS", 2


def checks(reference: Path | None) -> Iterator[Check]:
    circle = run("steady-circle", radius=41, lateral_acceleration=4)
    for figure, key, theirs in (
        ("Hand wheel", "steering_wheel_angle", "91"),
        ("Sideslip", "sideslip", "0.47"),
        ("Roll", "roll", "2.1"),
    ):
        yield Check(
            f"{figure} on a 41 m circle at 4 m/s²", f"{theirs} deg, computed", f"{degrees(circle.metrics[key]):.3g} deg"
        )
    diagram = circle.tables["handling"]
    yield Check(
        "Sideslip changes sign there at",
        "about 5 m/s²",
        f"{np.interp(0, -diagram['sideslip'], diagram['lateral_acceleration']):.1f} m/s²",
    )
    angle = run("slowly-increasing-steer").metrics["reference_angle"]
    yield Check("Hand wheel for 0.3 g at 80 km/h (A)", "about 34 deg, computed", f"{degrees(angle):.1f} deg")
    bare = run("sine-with-dwell", controllers=[], amplitude=5 * angle)
    outcome = f"{degrees(bare.metrics['max_sideslip']):.0f} deg; {'passes' if bare.passed else 'fails'}"
    yield Check("Sideslip in a sine with dwell at 5 A, without control", "over 30 deg; fails, computed", outcome)
    printed, default = (
        run("braking", controllers=["abs"], as_printed=way).metrics["stopping_distance"] for way in (True, False)
    )
    yield compared("ABS stop from 100 km/h, dry", 39, printed, default, "m", remark="He measured 42 m")
    yield _hand_wheel_on_low_friction()


def _hand_wheel_on_low_friction() -> Check:
    """He has 15 deg for 1.9 m/s2 (8.7)."""
    keys: dict[str, Any] = {"tyre": "weber-2", "speed": "160 km/h", "road": {"mu": 0.2}, "duration": 0.01}
    turns = (run("braking-in-turn", **keys, **steering) for steering in (HIS_STEERING, {}))
    printed, default = (degrees(turn["steering_wheel_angle"][0]) / turn["ay"][0] for turn in turns)
    figure = "Hand wheel per lateral acceleration at 80 % of the limit, at 160 km/h on friction 0.2"
    remark = "Kamm's pneumatic trail shrinks towards the limit; the study as printed keeps his constant trail"
    return compared(figure, 15 / 1.9, printed, default, "deg per m/s²", remark=remark)
