"""The steady drifts that a plant has on a circle, and what it lacks for the others."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kamm.assembly.members import is_file, member_of, model_of
from kamm.errors import InputError
from kamm.files.interfaces import WHEELS
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import Vehicle, load_vehicle
from kamm.master.simulation import Simulation
from kamm.master.system import System, Table

_ANGLES = range(60, 5, -5)  # deg
_SPARE_LOCK = 7 * DEGREE  # with which the driver catches a swing
_OVERSHOOT = 5 * DEGREE
_MOST_DRIVE = 0.9  # of the torque and the power, since the controller needs the rest
_WIDE_LOCK, _USUAL_FRONT_SHARE = 1.0, 0.2  # rad; tried when a drift is refused


class SteadyDrift(NamedTuple):
    speed: float
    torque: float
    power: float
    road_wheel_angle: float
    rear_grip: float  # the largest force of the rear tyres


@dataclass(frozen=True)
class DriftCircle:
    """`lock_share` is that of the assistant, which locks the rear differential."""

    vehicle: Vehicle
    plant: str
    radius: float
    mu: float
    lock_share: float

    def start(self, sideslip: float) -> dict[str, float]:
        """The plant's parameters for a start in the drift."""
        car = self.vehicle
        lock = self.lock_share * car["mass"] * GRAVITY * car["wheel_radius"] if car["motors_rear"] != 2 else 0
        return {
            "initial_radius": -math.copysign(self.radius, sideslip),
            "initial_sideslip": sideslip,
            "differential_lock_rear": car["differential_lock_rear"] + lock,
        }

    def found(self, sideslip: float) -> SteadyDrift | None:
        """Within the steering lock, whatever torque it takes."""
        starts = not is_file(self.plant) and "initial_sideslip" in model_of(self.plant).parameters
        plant = member_of(self.plant if starts else "single_track", self.vehicle, self.start(sideslip), {}, {})
        road = {f"road_mu_{wheel}": Table(np.zeros(1), np.array([self.mu])) for wheel in WHEELS}
        try:
            with Simulation(System([plant], road)) as probe:
                grip = sum(
                    math.hypot(probe[f"fx_{wheel}"], probe[f"fy_{wheel}"]) / (probe[f"utilisation_{wheel}"] or 1)
                    for wheel in ("rl", "rr")
                )
                power = sum(probe[f"drive_torque_{wheel}"] * probe[f"wheel_speed_{wheel}"] for wheel in WHEELS)
                steer = probe["trim_steering_wheel_angle"] / self.vehicle["steering_ratio"]
                return SteadyDrift(probe["speed"], probe["trim_drive_torque"], power, abs(steer), grip)
        except InputError as error:
            if "no steady powerslide" not in str(error):
                raise
            return None

    def _can_hold(self, sideslip: float, spare_lock: float = 0, most_drive: float = 1) -> bool:
        drift, car = self.found(sideslip), self.vehicle
        return (
            drift is not None
            and drift.road_wheel_angle <= car["max_road_wheel_angle"] - spare_lock
            and drift.torque <= most_drive * car["max_drive_torque"]
            and drift.power <= most_drive * car["max_drive_power"]
        )

    def _has_spare(self, sideslip: float) -> bool:
        """With rear drive the assistant steers too, and the entry overshoots further."""
        if not self.vehicle["drive_front_share"] and (
            abs(sideslip) > self.vehicle["max_road_wheel_angle"] - _SPARE_LOCK
            or not self.found(sideslip + math.copysign(_OVERSHOOT, sideslip))
        ):
            return False
        return self._can_hold(sideslip, _SPARE_LOCK, _MOST_DRIVE)

    def with_assistants_split(self, sideslip: float) -> "DriftCircle":
        """Where the front tyres cannot bear the vehicle's own share of the torque, the assistant gives them less."""
        if not _USUAL_FRONT_SHARE < self.vehicle["drive_front_share"] < 1 or self.found(sideslip):
            return self
        return replace(self, vehicle=load_vehicle(self.vehicle, drive_front_share=_USUAL_FRONT_SHARE))

    def usual_sideslip(self, largest: float) -> float:
        """`largest`, or the next smaller one that leaves steering and drive to spare, or else the smallest there is."""
        angles = [largest, *(math.copysign(k * DEGREE, largest) for k in _ANGLES if k * DEGREE < abs(largest) - 1e-9)]
        return next(filter(self._has_spare, angles), None) or next(filter(self._can_hold, reversed(angles)), largest)

    def _remedies(self, sideslip: float) -> list[str]:
        remedies = []
        if held := [k for k in _ANGLES if self._can_hold(math.copysign(k * DEGREE, sideslip))]:
            nearest = min(held, key=lambda k: abs(k * DEGREE - abs(sideslip)))
            remedies.append(f'target_sideslip = "{math.copysign(nearest, sideslip):g} deg"')
        less_front = {"drive_front_share": min(self.vehicle["drive_front_share"], _USUAL_FRONT_SHARE)}
        for changes in ({}, less_front, less_front | {"ackermann": 0}, {"drive_front_share": 0, "ackermann": 0}):
            changed = load_vehicle(self.vehicle, max_road_wheel_angle=_WIDE_LOCK, **changes)
            if drift := replace(self, vehicle=changed).found(sideslip):
                keys = [f"{key} = {value:g}" for key, value in changes.items() if value != self.vehicle[key]]
                if drift.road_wheel_angle + _SPARE_LOCK > self.vehicle["max_road_wheel_angle"]:
                    lock = math.floor(min(drift.road_wheel_angle + _SPARE_LOCK + DEGREE, _WIDE_LOCK) / DEGREE)
                    keys.append(f'max_road_wheel_angle = "{lock} deg"')
                if drift.torque > self.vehicle["max_drive_torque"]:
                    keys.append(f"max_drive_torque = {math.ceil(drift.torque / _MOST_DRIVE)}")
                return remedies + [" and ".join(keys)] * bool(keys)
        return remedies

    def required(self, sideslip: float) -> SteadyDrift:
        """The drift, or an error that names the keys which would make one possible."""
        drift = self.found(sideslip)
        if drift and drift.torque <= self.vehicle["max_drive_torque"]:
            return drift
        cause = f", which takes {drift.torque:.0f} N m, more than max_drive_torque" if drift else ""
        remedies = ", or with ".join(self._remedies(sideslip))
        advice = f"it has one with {remedies}" if remedies else "`kamm analyse equilibria` shows its steady motions"
        raise InputError(
            f"target_sideslip: the {self.vehicle.name} has no steady drift at {sideslip / DEGREE:.3g} deg on this "
            f"circle{cause}; {advice}"
        )
