"""The results of Jennewein, Russ and Fuhs. They describe neither the car nor the steering, so both are assumed, and
the hard slalom is chosen so that the car spins without control.
"""

from collections.abc import Iterator
from math import degrees
from pathlib import Path

import numpy as np

from kamm.manoeuvres.runs import run
from kamm.master.result import Result
from kamm.studies.validation import Check

TITLE = "The model car"
_FOLLOWS = 0.05


def _outcome(result: Result) -> str:
    if result.metrics["spun"]:
        return f"spins at {result.metrics['spin_time']:.1f} s"
    return f"{degrees(result.metrics['max_sideslip']):.1f} deg of sideslip"


def checks(reference: Path | None) -> Iterator[Check]:
    gentle = [run("slalom", speed=3, amplitude="8 deg", as_printed=printed) for printed in (True, False)]
    errors = [float(np.std(each["model_yaw_rate"] - each["yaw_rate"]) / np.std(each["yaw_rate"])) for each in gentle]
    printed, default = (f"within {100 * error:.1f} % RMS" for error in errors)
    figure = "Single-track model in a gentle slalom"
    yield Check(figure, "follows the yaw rate", default, "3 m/s, 8 deg", printed, max(errors) > _FOLLOWS)
    bare = run("slalom", controllers=[])
    figure = "Hard slalom at 5 m/s without control"
    yield Check(figure, "swings up and spins", _outcome(bare), "", _outcome(bare), not bare.metrics["spun"])
    held = [run("slalom", as_printed=printed) for printed in (True, False)]
    printed, default = map(_outcome, held)
    lost = not all(result.passed for result in held)
    yield Check("The same with `threshold_esc`", "stays stable", default, "", printed, lost)
