"""The comparison of Krueger, Pruckner and Knobel.

One lane change is driven with the ESC, with allocation, and with allocation after a failure.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kamm.analysis.allocation import CONTROLLER, recorded, solve
from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.files.units import DEGREE
from kamm.manoeuvres.loading import load_scenario
from kamm.master.result import Criterion, Result
from kamm.showing import Shown

ESC, FULL = "ESC", "allocation"
SIDESLIP_LIMIT = 8 * DEGREE
YAW_RATE_LIMIT = 0.15
_TIMING_REPEATS = 20


@dataclass(frozen=True)
class AllocationStudy(Shown):
    """`runs` holds the ESC's, the full set's and the degraded one, by name.

    `solver` has `time`, `seconds` and `iterations` for the last two.
    """

    runs: dict[str, Result]
    solver: dict[str, dict[str, Array]]
    highest_clean_speeds: dict[str, float | None]

    @property
    def degraded(self) -> Result:
        return list(self.runs.values())[-1]

    @property
    def yaw_rate_difference(self) -> float:
        return relative_difference(self.runs[FULL], self.degraded, "yaw_rate")

    @property
    def criteria(self) -> list[Criterion]:
        stable = [
            Criterion(f"Largest sideslip, {name}", run.metrics["max_sideslip"], SIDESLIP_LIMIT, "rad")
            for name, run in self.runs.items()
        ]
        driven = Criterion("Runs that end early", sum(not run.metrics["completed"] for run in self.runs.values()), 0)
        return [
            *stable,
            driven,
            Criterion(
                "Yaw rate after the failure against the full set's, RMS", self.yaw_rate_difference, YAW_RATE_LIMIT, "%"
            ),
        ]

    @property
    def passed(self) -> bool:
        return all(criterion.passed for criterion in self.criteria)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def relative_difference(reference: Result, other: Result, name: str) -> float:
    """The RMS of the difference at equal times, over the RMS of the reference, for as long as both run."""
    time = reference["time"][reference["time"] <= other["time"][-1]]
    expected = reference[name][: len(time)]
    return rms(np.interp(time, other["time"], other[name]) - expected) / (rms(expected) or 1)


def mean_utilisation(run: Result) -> float:
    """Of the most used tyre. At the limit its peak is 1 under any controller, but its mean shows the sharing."""
    return float(run.wheels("utilisation").max(axis=0).mean())


def allocation_study(
    speed: float | str = "80 km/h", failed_actuators: Any = ("brakes",), search: bool = True, **keys: Any
) -> AllocationStudy:
    """Drive `double-lane-change` at `speed` three times; in the third run `failed_actuators` fail.

    `keys` are those of the scenario. With `search`, the highest clean speed of each is found too.
    """
    if "controllers" in keys or "manoeuvre" in keys:
        raise InputError("the study chooses the controllers and the manoeuvre itself")
    full = load_scenario("double-lane-change", controllers=[CONTROLLER], speed=speed, **keys)
    degraded = load_scenario(
        "double-lane-change", controllers=[CONTROLLER], speed=speed, failed_actuators=failed_actuators, **keys
    )
    if not degraded.failed_actuators:
        raise InputError("failed_actuators: the study needs at least one")
    failed = ", ".join(degraded.failed_actuators).replace("_", " ")
    scenarios = {
        ESC: full.changed(controllers=("esc", "abs"), record=None),
        FULL: full,
        f"{FULL}, {failed} failed": degraded,
    }
    runs, solver = {ESC: scenarios[ESC].run()}, {}
    for name in list(scenarios)[1:]:
        runs[name], time, programmes, _ = recorded(scenarios[name])
        solutions = solve(programmes, repeats=_TIMING_REPEATS)
        solver[name] = {"time": time, "seconds": solutions.seconds, "iterations": solutions.iterations.astype(float)}
    speeds = (
        {
            name: scenario.changed(speed=None).run().metrics["highest_clean_speed"]
            for name, scenario in scenarios.items()
        }
        if search
        else {}
    )
    return AllocationStudy(runs, solver, speeds)
