"""The `ev-awd` on `single_track` against Eberhart's thesis: friction 0.4, a 50 m circle, 80 % of the torque at the
rear.

He prints no tyre data. "Computed" marks figures from a separate calculation with another assumed tyre. Sideslips
are magnitudes, and the assistant's are means over the last 10 s.
"""

from collections.abc import Iterator
from math import degrees
from pathlib import Path
from typing import Any

import numpy as np

from kamm.analysis.cornering.crossover import design_driver
from kamm.analysis.cornering.drift_control import split_studies
from kamm.analysis.cornering.drift_maps import drift_maps, friction_of, straightness
from kamm.analysis.cornering.equilibria import equilibrium, handling_diagram
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.cornering.zero_dynamics import zero_dynamics
from kamm.manoeuvres.runs import run
from kamm.master.result import Result
from kamm.studies.validation import Check, compared

TITLE, PLACE = "The powerslide", 8
_NEARLY = 0.1


def _eigenvalues(point: Equilibrium) -> str:
    return ", ".join(f"{value.real:+.3g}" for value in point.eigenvalues)


def _maps() -> Iterator[Check]:
    zero, maps = zero_dynamics(), drift_maps()
    settles = f"{'stable' if zero.stable else 'unstable'}, time constant {abs(zero.time_constant):.1f} s"
    remark = "" if zero.minimum_phase else "With a fixed split, a faster mode of the axles is unstable"
    yield Check("Zero dynamics of the speed", "stable", settles, remark, differs=not zero.stable)
    for over, points, value_of in (
        ("sideslip", maps.over_sideslip[0.4], lambda point: point["sideslip"]),
        ("friction", maps.over_friction, friction_of),
    ):
        bend = straightness([value_of(point) for point in points], [point["drive_torque"] for point in points])
        ours = f"within {100 * bend:.1f} % of a line"
        yield Check(f"Total torque over the {over}", "nearly linear", ours, differs=bend > _NEARLY)
    for cause, points in (
        ("more friction", maps.over_friction),
        ("a lower split at the same torque", maps.over_split[1][::-1]),
    ):
        first, last = (point["normal_acceleration"] for point in (points[0], points[-1]))
        ours = f"from {first:.1f} to {last:.1f} m/s²"
        yield Check(f"Normal acceleration with {cause}", "rises", ours, differs=last <= first)
    tight, wide = (equilibrium("ev-awd", radius, 0.4, sideslip="-35 deg")["drive_torque"] for radius in (25, 100))
    ours, changes = f"{tight:.0f} and {wide:.0f} N m", abs(tight / wide - 1) > _NEARLY
    yield Check("Total torque on circles of 25 and 100 m", "nearly the same", ours, differs=changes)


def _held(result: Result) -> float:
    return abs(degrees(result.metrics["held_sideslip"]))


def _assistant() -> Iterator[Check]:
    def both(**keys: Any) -> list[Result]:
        return [run("powerslide", as_printed=printed, record=[], **keys) for printed in (True, False)]

    for plant in ("single_track", "two_track"):
        printed, default = both(plant=plant)
        yield compared(
            f"Stage 1 on `{plant}`: sideslip, against its target", 35, _held(printed), _held(default), "deg", factor=1.1
        )
        splits = [result.metrics["held_torque_split"] for result in (printed, default)]
        remark = "As printed the estimate neglects the front slip angle, and its error moves the split"
        yield compared("Its torque split", 0.8, splits[0], splits[1], "", 2, remark, factor=1.1)
    printed, default = both(plant="single_track")
    swings = [f"{degrees(result.metrics['max_sideslip']) - _held(result):.1f} deg" for result in (printed, default)]
    yield Check("Overshoot of stage 1 on `single_track`", "slight", swings[1], printed=swings[0])
    keys = {"stage": 2, "target_sideslip": "-30 deg", "start_in_drift": True, "added_torque": 200, "duration": 60}
    for plant, rate_only in (("single_track", True), ("single_track", False), ("two_track", False)):
        results = both(plant=plant, drift_assist={"rate_only": rate_only}, **keys)
        texts = [f"holds {_held(result):.0f} deg" if result.passed else "loses the drift" for result in results]
        law = "on the sideslip's rate alone" if rate_only else "with a target angle"
        figure = f"Stage 2 {law} on `{plant}`, from 30 deg with 200 N m added"
        lost = not all(result.passed for result in results)
        yield Check(figure, "holds a larger angle", texts[1], "", texts[0], lost)


def _equilibria() -> Iterator[Check]:
    diagram = handling_diagram("ev-awd", 50, 0.4)
    regular = diagram["regular"]
    yield Check("Branches of equilibria", "4", str(len(diagram.branches)), differs=len(diagram.branches) != 4)
    balance = "understeers" if (np.diff(regular["steer_angle"]) > 0).all() else "oversteers in part"
    yield Check(
        "Regular cornering",
        "stable, understeers",
        f"{'stable' if regular['stable'].all() else 'unstable in part'}, {balance}",
    )
    swinging = regular["normal_acceleration"][np.abs(regular["eigenvalues"][:, 1].imag) > 0]
    yield Check("Its yaw modes oscillate from", "about 2 m/s²", f"{swinging.min():.1f} m/s²")
    drift = equilibrium("ev-awd", 50, 0.4, sideslip="-35 deg")
    state = f"{drift['speed']:.1f} m/s, {degrees(drift['steer_angle']):.0f} deg, {drift['drive_torque']:.0f} N m"
    yield Check("Speed, steering and torque at -35 deg", "14.2 m/s, -29 deg, 1200 N m, computed", state)
    theirs = "one unstable, one just above 0; +1.7, +0.01, -1.4, -2.4, -134, computed"
    yield Check("Eigenvalues there, in 1/s", theirs, _eigenvalues(drift), "They depend on the assumed tyre")
    studies = split_studies(diagram)
    for name, figure, theirs, remark in (
        (
            "drive_torque",
            "the total torque",
            "0.83 at -35 deg",
            "At -35 deg our hold nearly vanishes, at 0.70; it depends on the tyre",
        ),
        ("torque_split", "the split", "none", ""),
    ):
        found = [
            f"{split:.2f} at {degrees(study.sideslip):.0f} deg"
            for study in studies
            for split in study.blind_splits(name)
        ]
        same = theirs in found or (theirs == "none" and not found)
        figure = f"Split at which {figure} loses the unstable mode"
        yield Check(figure, theirs, ", ".join(found) or "none", remark, differs=not same)
    driver = design_driver(equilibrium("ev-awd", 50, 0.4, speed=14), preview_time=0.3).parameters
    ours = f"{14 * driver['gain']:.2f} rad/m, {driver['lead_time']:.2f} s, {driver['lag_time']:.2f} s"
    yield Check(
        "Driver's gain at the hand wheel, lead and lag, at 14 m/s",
        "0.54 rad/m, 0.15 s, 2 s",
        ours,
        "His lead and lag seem swapped: as printed they leave no phase margin",
        differs=driver["lead_time"] > driver["lag_time"],
    )


def checks(reference: Path | None) -> Iterator[Check]:
    yield from _equilibria()
    yield from _maps()
    yield from _assistant()
