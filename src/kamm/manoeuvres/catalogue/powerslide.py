"""A sustained drift on a circle, with any stage of assistance (Eberhart 4.4 and 5)."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from kamm.assembly.members import checked_settings, is_or_builds_on, model_of
from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.files.interfaces import WHEELS, interface
from kamm.files.units import DEGREE
from kamm.manoeuvres.driving.paths import circle
from kamm.manoeuvres.driving.steady_drift import DriftCircle
from kamm.manoeuvres.keys import quantity, setting
from kamm.manoeuvres.keys.road import Road
from kamm.manoeuvres.scenario import Parts, Scenario, controllers_key
from kamm.master.result import Criterion, Result
from kamm.master.simulation import LONGEST_RUN
from kamm.master.system import Ending, Table

SIDESLIP_LIMIT, PATH_LIMIT = 3 * DEGREE, 1.5
_JUDGED = 10.0  # s at the end of the drift
_SPUN = 80 * DEGREE
_DRIFTING = 10 * DEGREE
_ENTRY_SPEEDS = (
    0.95,
    0.95,
    0.82,
    0.82,
)  # of the drift's, by stage: a driver who floors it gains more speed on the way in
_ENTRY_TORQUES = (0, 0, 0.85, 1.2)  # of the torque that the rear tyres bear, by stage: in stage 2 the split adds to it
_LARGEST_TARGET = 60 * DEGREE
_LEAVING = (0.03 * DEGREE, 0.15 * DEGREE)  # the deviations between which the growth rate is measured
_NUDGE = 2e-5  # of friction: enough to start the unstable mode, and small enough to keep it linear
_LEFT = 0.5  # path error over the radius that ends the run
_ACTUATORS = {"all": 0, "steering": 1, "split": 2}
_ABANDONED = 0.15  # path error over the radius at which the driver lifts off
_GIVING_UP = 3


class SlipperyRoad(Road):
    mu: float = quantity(0.4, "1", "Friction; 1 is the tyre file's own surface", 0.01, 3.0)


class Powerslide(Scenario):
    """A drift on a circle, which the assistant starts and holds in one of four stages of help."""

    name = "powerslide"
    usual_vehicle: ClassVar[str] = "ev-awd"
    drifts = True
    needed_signals = (
        "path_error",
        "torque_split",
        "drift_state",
        "sideslip_estimate",
        "steering_wheel_angle",
        *(f"drive_torque_{wheel}" for wheel in WHEELS),
    )

    controllers: tuple[str, ...] = controllers_key("drift_assist")
    road: SlipperyRoad = setting(SlipperyRoad(), "The road's friction")
    speed: float = quantity(
        None,
        "m/s",
        "Speed before the drift; by default 95 % of the drift's, or 82 % in stages 2 and 3 and with rear drive",
        0.1,
        150,
    )
    stage: Literal[0, 1, 2, 3] = setting(
        1, "0 automatic; 1 the driver steers; 2 the driver also sets the total torque; 3 no help"
    )
    target_sideslip: float = quantity(
        -35 * DEGREE,
        "rad",
        "Sideslip of the drift: negative turns left, positive right; by default less if the vehicle cannot hold this",
        -_LARGEST_TARGET,
        _LARGEST_TARGET,
    )
    radius: float = quantity(50.0, "m", "Radius of the circle", 0.5, 1e4)
    start_time: float = quantity(10.0, "s", "Time at which the drift starts", 0, LONGEST_RUN)
    end_time: float | None = quantity(
        None, "s", "Time at which the driver ends the drift; by default never", 0, LONGEST_RUN
    )
    start_in_drift: bool = setting(
        False, "Start in the drift's equilibrium; implied by hold_with, frozen, and stage 2 as printed"
    )
    hold_with: Literal["all", "steering", "split"] = setting("all", "In stage 0, the only actuator that moves")
    frozen: bool = setting(False, "The driver keeps the hand wheel and the pedal still")
    sideslip_source: Literal["estimate", "true"] | None = setting(
        None, "What the assistant acts on; by default the estimate, except in stage 0"
    )
    drift_torque: float | None = quantity(
        None, "N.m", "The driver's torque in stages 2 and 3; by default that of the drift at target_sideslip", 0, 1e6
    )
    entry_torque: float | None = quantity(
        None, "N.m", "The torque with which that driver breaks the rear axle loose; by default from its grip", 0, 1e6
    )
    added_torque: float = quantity(0.0, "N.m", "Torque that the driver adds later", -1e6, 1e6)
    added_torque_time: float = quantity(22.0, "s", "Time at which that starts", 0, LONGEST_RUN)
    friction_step: float | None = quantity(
        None,
        "1",
        "Friction added for a moment; by default 0, but 0.05 with hold_with or frozen, and a trace if nothing helps",
        -3,
        3,
    )
    friction_step_time: float = quantity(5.0, "s", "Time at which that starts", 0, LONGEST_RUN)
    friction_step_duration: float = quantity(0.2, "s", "How long it lasts", 0, LONGEST_RUN)

    @field_validator("sideslip_source", mode="before")
    @classmethod
    def _as_word(cls, value: object) -> object:
        return "true" if value is True else value

    @model_validator(mode="after")
    def _is_a_drift(self) -> Self:
        if abs(self.target_sideslip) < _DRIFTING * (1 - 1e-9):
            raise InputError(
                f"target_sideslip: {self.target_sideslip / DEGREE:.3g} deg is no drift; give at least 10 deg either way"
            )
        if self.hold_with != "all" and self.stage != 0:
            raise InputError(f"hold_with = '{self.hold_with}' belongs to stage 0, not to stage {self.stage}")
        if (self.added_torque or self.drift_torque or self.entry_torque) and not self._driver_sets_torque:
            raise InputError(
                "drift_torque, entry_torque and added_torque belong to stages 2 and 3; "
                f"in stage {self.stage} the assistant sets the torque"
            )
        if self.end_time is not None and self.end_time <= self.drift_start:
            raise InputError(f"end_time must be after the drift's start at {self.drift_start:g} s")
        if self.road.mu + (self.friction_step or 0) < 0.01:
            raise InputError("friction_step leaves no friction")
        if self._step and self.road.parameters() != Road(mu=self.road.mu).parameters():
            raise InputError("friction_step needs a road of uniform friction; set it to 0")
        return self

    @property
    def _held_still(self) -> bool:
        return self.frozen or self.hold_with != "all"

    @property
    def _starts_in_drift(self) -> bool:
        """The thesis leaves the entry of stage 2 to the driver, and does not say how it is done."""
        enters = "start_in_drift" in self.model_fields_set
        return self.start_in_drift or self._held_still or (self.as_printed and self.stage == 2 and not enters)

    @property
    def _left_alone(self) -> bool:
        return self.frozen and (self.stage == 3 or not self.controllers)

    @property
    def _driver_sets_torque(self) -> bool:
        return self.stage >= 2 or self._held_still

    @property
    def _step(self) -> float:
        if self.friction_step is not None:
            return self.friction_step
        return _NUDGE if self._left_alone else 0.05 * self._held_still

    @property
    def drift_start(self) -> float:
        return 0.0 if self._starts_in_drift else self.start_time

    @property
    def signed_radius(self) -> float:
        return -math.copysign(self.radius, self.target_sideslip)

    def _circle(self) -> DriftCircle:
        given = {
            **self.vehicle.components.get("drift_assist", {}),
            **checked_settings(model_of("drift_assist"), self.settings.get("drift_assist", {})),
        }
        share = given.get("lock_share", interface("drift_assist").blocks["parameters"].by_name["lock_share"].start or 0)
        found = DriftCircle(self.vehicle, self.plant, self.radius, self.road.mu, share)
        keeps_split = self._starts_in_drift or self.stage == 3 or self.as_printed or not self._assistants()
        return found if keeps_split else found.with_assistants_split(self.target_sideslip)

    def prepared(self) -> Self:
        """The driver knows from practice what angle, speed and torque a drift takes on this road."""
        if "target_sideslip" not in self.model_fields_set:
            return self.changed(target_sideslip=self._circle().usual_sideslip(self.target_sideslip)).prepared()
        if self.speed and self.drift_torque is not None and self.entry_torque is not None:
            return self
        drift = self._circle().required(self.target_sideslip)
        share = (
            _ENTRY_SPEEDS[self.stage] if self.vehicle["drive_front_share"] else min(_ENTRY_SPEEDS)
        )  # no front motor holds the speed down
        usual = {
            "speed": share * drift.speed,
            "drift_torque": drift.torque,
            "entry_torque": _ENTRY_TORQUES[self.stage] * drift.rear_grip * self.vehicle["wheel_radius"],
        }
        return self.changed(**{key: value for key, value in usual.items() if getattr(self, key) is None})

    def _driving(self) -> dict[str, float]:
        driver = circle(self.signed_radius).parameters() | {
            "from_vehicle": True,
            "steers": self.stage > 0 and not self.frozen,
        }
        driver |= {
            "drift_start": self.drift_start,
            "drift_sideslip": self.target_sideslip,
            "largest_path_error": _ABANDONED * self.radius,
        }
        if self.end_time is not None:
            driver["drift_end"] = self.end_time
        if self._driver_sets_torque:
            driver |= {
                "drift_torque": self.drift_torque or 0,
                "added_torque": self.added_torque,
                "added_torque_time": self.added_torque_time,
            }
        if not self._starts_in_drift:
            driver["entry_torque"] = self.entry_torque or 0
        return driver

    def _assistants(self) -> list[str]:
        return [name for name in self.controllers if is_or_builds_on(model_of(name), "drift_assist")]

    def parts(self) -> Parts:
        parts = {
            "mcruer_driver": self._driving(),
            self.plant: self._circle().start(self.target_sideslip)
            if self._starts_in_drift
            else {"initial_radius": self.signed_radius},
        }
        if self.controllers:
            parts["sideslip_estimator"] = {"four_wheels": not is_or_builds_on(model_of(self.plant), "single_track")}
        for name in self._assistants():
            parts[name] = {
                "stage": self.stage,
                "only_actuator": _ACTUATORS[self.hold_with],
                "design_radius": self.radius,
            }
        return parts

    def rewiring(self) -> dict[str, dict[str, str]]:
        true = self.sideslip_source == "true" or (
            self.sideslip_source is None and self.stage == 0 and self.hardware == "ideal"
        )
        return {name: {"sideslip_estimate": "sideslip"} for name in self._assistants() if true}

    def planned_inputs(self) -> dict[str, Table]:
        times = self.friction_step_time + np.array([0, 0, 1, 1]) * self.friction_step_duration
        step = Table(times, self.road.mu + np.array([0, 1, 1, 0]) * self._step)
        return {f"road_mu_{wheel}": step for wheel in WHEELS if self._step}

    def endings(self) -> list[Ending]:
        return [
            Ending("spun", "sideslip", _SPUN, absolute=True),
            Ending("left_circle", "path_error", _LEFT * self.radius, absolute=True),
        ]

    def usual_duration(self) -> float:
        return max(self.drift_start + (15 if self._held_still and self.stage != 3 else 30), (self.end_time or 0) + 10)

    def judged_rows(self, time: Array) -> slice:
        """The last 10 s of the drift, or of the run; at most the later half of a short drift."""
        end = min(time[-1], self.end_time or math.inf)
        last = int(time.searchsorted(end, "right")) - 1
        return slice(min(int(time.searchsorted(max(end - _JUDGED, (self.drift_start + end) / 2))), last), last + 1)

    def measure(self, result: Result) -> None:
        time, rows = result["time"], self.judged_rows(result["time"])
        sideslip, torque = result["sideslip"][rows], result.wheels("drive_torque")[:, rows].mean(axis=1)
        result.add_metric("target_sideslip", self.target_sideslip, "rad")
        result.add_metric("held_sideslip", sideslip.mean(), "rad")
        result.add_metric("sideslip_error", np.abs(sideslip - self.target_sideslip).max(), "rad")
        result.add_metric("held_path_error", np.abs(result["path_error"][rows]).max(), "m")
        result.add_metric("held_torque", torque.sum(), "N.m")
        result.add_metric("held_torque_split", torque[2:].sum() / torque.sum() if torque.sum() > 0 else None)
        if "sideslip_estimate" in result:
            result.add_metric(
                "sideslip_estimate_error", np.abs(result["sideslip_estimate"][rows] - sideslip).max(), "rad"
            )
        result.add_metric("max_path_error", np.abs(result["path_error"]).max(), "m")
        if "drift_state" in result and (given_up := time[result["drift_state"] >= _GIVING_UP]).size:
            result.add_metric("give_up_time", given_up[0], "s")
            result.notes.append(f"The assistant gave the drift up at {given_up[0]:.1f} s.")
        endings = {"spun": "spun", "left_circle": "left the circle"}
        result.notes += [
            f"The vehicle {what} at {result.events[name]:.1f} s, and the run ends there."
            for name, what in endings.items()
            if name in result.events
        ]
        if self._left_alone:
            result.add_metric("growth_rate", _growth_rate(time, result["sideslip"]), "1/s")
            return
        if "spun" in result.events:  # also after end_time, where nothing else is judged
            result.criteria.append(
                Criterion("Sideslip in the spin", float(np.abs(result["sideslip"]).max()), _LARGEST_TARGET, "rad")
            )
        if self.stage >= 2 or self.added_torque:
            angles = math.copysign(1, self.target_sideslip) * sideslip
            result.criteria.append(
                Criterion("Smallest drift angle", float(angles.min()), _DRIFTING / 2, "rad", at_most=False)
            )
            result.criteria.append(Criterion("Largest drift angle", float(angles.max()), _LARGEST_TARGET, "rad"))
        else:
            result.criteria.append(Criterion("Sideslip error", result.metrics["sideslip_error"], SIDESLIP_LIMIT, "rad"))
        if not self._held_still:
            result.criteria.append(Criterion("Path error", result.metrics["held_path_error"], PATH_LIMIT, "m"))


def _growth_rate(time: Array, sideslip: Array) -> float | None:
    """The slope of the sideslip's rate over the sideslip, while it first leaves its start."""
    away = np.maximum.accumulate(np.abs(sideslip - sideslip[0]))
    rows = (away > _LEAVING[0]) & (away < _LEAVING[1])
    return (
        float(np.polyfit(sideslip[rows], np.gradient(sideslip, time)[rows], 1)[0])
        if rows.sum() > 4 and away[-1] >= _LEAVING[1]
        else None
    )
