"""Steady cornering on a given radius (ISO 4138)."""

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.files.units import GRAVITY
from kamm.manoeuvres.driving.path_following import PathFollowing
from kamm.manoeuvres.driving.paths import DrivingPath, circle
from kamm.manoeuvres.keys import quantity
from kamm.manoeuvres.scenario import STEADY_START, Parts, Scenario, controllers_key
from kamm.master.result import Result
from kamm.master.simulation import LONGEST_RUN

_SHOWN = ("steering_wheel_angle", "road_wheel_angle", "sideslip", "roll", "yaw_rate", "ay")
_DIAGRAM_STEP = 0.025 * GRAVITY  # on a dry road
_LINEAR_POINTS = 10
_SETTLING, _AVERAGED = 8.0, 2.0  # s
_SPEED_HELD, _RADIUS_HELD = 0.01, 0.02


class _DrivenCircle(PathFollowing):
    """A driver holds the circle at `held_speed`, whatever the controllers do."""

    name = "driven-circle"

    radius: float
    held_speed: float

    def path(self) -> DrivingPath:
        return circle(self.radius)

    def start_radius(self) -> float:
        return self.radius

    def driving(self) -> dict[str, float]:
        return {"target_speed": self.held_speed}

    def steady_values(self) -> dict[str, float] | None:
        """None if the vehicle does not stay on the circle at that speed."""
        result = self.run()
        last = result["time"] >= _SETTLING
        if not (result.passed and result["time"][-1] >= _SETTLING + _AVERAGED - self.record_step):
            return None
        too_slow = np.abs(result["speed"][last] / self.held_speed - 1).max() > _SPEED_HELD
        if too_slow or np.abs(result["path_error"][last]).max() > _RADIUS_HELD * abs(self.radius):
            return None
        return {name: float(result[name][last].mean()) for name in _SHOWN if name in result}


class SteadyCircle(Scenario):
    """A steady circle, started in trim; `kamm run` adds the handling diagram up to the limit."""

    name = "steady-circle"
    needed_signals = _SHOWN

    controllers: tuple[str, ...] = controllers_key()
    radius: float = quantity(41.0, "m", "Radius, positive to the left", -1e6, 1e6)
    lateral_acceleration: float = quantity(4.0, "m/s2", "Sets the speed, unless that is given", 1e-3, 50)
    speed: float = quantity(None, "m/s", "Speed on the circle; by default from lateral_acceleration", 0.01, 150)

    @model_validator(mode="after")
    def _is_a_circle(self) -> Self:
        if self.radius == 0:
            raise InputError("radius: it must not be 0")
        if {"speed", "lateral_acceleration"} <= self.model_fields_set:
            raise InputError("give either speed or lateral_acceleration, not both")
        return self

    def prepared(self) -> Self:
        return self if self.speed else self.changed(speed=math.sqrt(self.lateral_acceleration * abs(self.radius)))

    def parts(self) -> Parts:
        return {
            self.plant: {"initial_radius": self.radius},
            "robot": {"steer_amplitude": 0, "hold_speed_until": LONGEST_RUN},
        }

    def usual_duration(self) -> float:
        return 5.0

    def measure(self, result: Result) -> None:
        for name in _SHOWN:
            if name in result:
                result.add_metric(name, result[name][-1], result.units[name])

    def _trimmed(self, speed: float) -> dict[str, float] | None:
        """The steady state of the vehicle alone."""
        try:
            with self.without_controllers().changed(speed=speed, hardware="ideal").start() as simulation:
                lifted = "load_transfer_ratio" in simulation.signals and abs(simulation["load_transfer_ratio"]) >= 0.999
                return {name: simulation[name] for name in _SHOWN if name in simulation.signals} | {"lifted": lifted}
        except InputError:
            return None

    def _driven(self, speed: float, start_speed: float) -> dict[str, float] | None:
        keys: dict[str, Any] = {"duration": _SETTLING + _AVERAGED, "record": None, "record_step": 0.02, "inputs": {}}
        return self.as_manoeuvre(_DrivenCircle, speed=start_speed, held_speed=speed, **keys).steady_values()

    def handling_diagram(self) -> dict[str, Array]:
        """The steady states at rising speed, as far as the vehicle holds the circle.

        Without controllers they are trimmed. With them a driver holds the circle until the closed loop has settled.
        """
        rows, start_speed = [], 0.0
        step = _DIAGRAM_STEP * min(self.road.mu, 1.0)
        for acceleration in np.arange(step, 5 * GRAVITY, step):
            speed = math.sqrt(acceleration * abs(self.radius))
            row = self._trimmed(speed)
            lifted = row and row.pop("lifted")
            start_speed = speed if row and not lifted else start_speed
            if self.controllers and start_speed:
                row, lifted = self._driven(speed, start_speed), False
            if row:
                rows.append({"lateral_acceleration": acceleration} | row)
            if lifted or not row:
                break
        return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}

    def run(self) -> Result:
        result = super().run()
        diagram = self.changed(**STEADY_START).handling_diagram()
        if len(acceleration := diagram.get("lateral_acceleration", np.empty(0))) > 1:
            result.tables["handling"] = diagram
            steer = math.copysign(1, self.radius) * diagram["steering_wheel_angle"] / self.vehicle["steering_ratio"]
            result.add_metric(
                "understeer_gradient",
                np.polyfit(acceleration[:_LINEAR_POINTS], steer[:_LINEAR_POINTS], 1)[0],
                "rad.s2/m",
            )
            result.add_metric("highest_steady_ay", acceleration[-1], "m/s2")
        return result
