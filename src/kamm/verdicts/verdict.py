"""The verdict on one run, after the manoeuvre has added its own metrics and criteria."""

from dataclasses import dataclass

import numpy as np

from kamm._native.series import peak
from kamm.assembly.systems import LIFTED, TIPPED
from kamm.components import belonging_to
from kamm.files.vehicles import Vehicle
from kamm.master.models import Model
from kamm.master.result import Criterion, Result
from kamm.master.system import System
from kamm.verdicts.own_controllers import idle_notes, unit_notes
from kamm.verdicts.stability import has_stability_control, spin_criterion

_PEAKS = {"sideslip": "rad", "yaw_rate": "rad/s", "ay": "m/s2", "roll": "rad", "load_transfer_ratio": "1"}
SIGNALS = (*_PEAKS, "speed")


@dataclass(frozen=True)
class Expectations:
    """What the scenario has asked for."""

    vehicle: Vehicle
    speed: float
    two_sides: bool  # it starts on a circle, or on split friction
    judges_lift: bool  # the load transfer ratio is listed as a criterion also where no wheel lifts
    drifts: bool  # on purpose, so that a large sideslip is no spin
    uneven: bool = False  # the road, on which wheels may hop or jump without any danger of tipping


def _add_motion(result: Result, plant: Model, expected: Expectations) -> None:
    for name, unit in _PEAKS.items():
        if name in result:
            result.add_metric(f"max_{name}", peak(result[name]), unit)
    if "speed" in result:
        result.add_metric("final_speed", result["speed"][-1], "m/s")
        if plant.foreign and not np.isclose(result["speed"][0], abs(expected.speed), 0.02, 0.1):
            result.notes.append(
                f"The plant started at {result['speed'][0] * 3.6:.4g} km/h, not at {expected.speed * 3.6:.4g} km/h. "
                "Under wiring, link the parameter that sets its speed to 'initial_speed'."
            )
    if "steer" not in plant.can and (expected.two_sides or np.any(result.signals.get("steering_wheel_angle", 0))):
        result.notes.append(
            f"The {plant.name.replace('_', ' ')} only goes straight on, "
            "so this run tells nothing of steering or of split friction."
        )


def _add_components(result: Result, system: System) -> None:
    for member in system.members:
        if measure := belonging_to(member.model.built_in, "measure"):
            measure(result)
        for event, meaning in member.model.role.events.items():
            if event in result.events:
                result.notes.append(f"{meaning} at {result.events[event]:.2f} s.")
    if any(member.model.own for member in system.members):
        result.notes += unit_notes(system.members, result)
        if result.metrics.get("locked_time"):
            result.notes += idle_notes(system.members, result)


def _add_lift(result: Result, plant: Model, expected: Expectations) -> None:
    lifted = "wheel_lift" in result.events
    if lifted:
        result.add_metric("wheel_lift_time", result.events["wheel_lift"], "s")
        sequel = " The model does not tip over, so the run ends there."
        if "run_past_lift" in plant.can:
            sequel = " The linear model goes on as if they had not."
        elif "tip_over" in plant.can:
            sequel = ""
        result.notes.append(f"Both wheels of one side lifted at {result.events['wheel_lift']:.2f} s.{sequel}")
    if (lifted and not expected.uneven) or (expected.judges_lift and "load_transfer_ratio" in result):
        highest = max(result.metrics["max_load_transfer_ratio"], float(lifted))
        result.criteria.append(Criterion("Load transfer ratio", highest, LIFTED))
    if "rolled_over" in result.events:
        result.notes.append(f"The vehicle rolled over at {result.events['rolled_over']:.2f} s, and the run ends there.")
        result.criteria.append(Criterion("Roll angle", result.metrics["max_roll"], 0.999 * TIPPED, "rad"))


def _add_spin(result: Result, system: System, expected: Expectations) -> None:
    """Beside a manoeuvre's own criteria it is listed only when it fails."""
    measurable = all(name in result for name in ("speed", "sideslip", "yaw_rate"))
    if measurable and not expected.drifts and has_stability_control(system.members):
        criterion = spin_criterion(result, expected.vehicle)
        if not (criterion.passed and (result.criteria or "steer" not in system.members[0].model.can)):
            result.criteria.append(criterion)


def judge(result: Result, system: System, expected: Expectations) -> None:
    plant = system.members[0].model
    _add_motion(result, plant, expected)
    _add_components(result, system)
    _add_spin(result, system, expected)
    _add_lift(result, plant, expected)
    result.metrics = {"passed": all(criterion.passed for criterion in result.criteria)} | result.metrics
