"""The load change in a bend, with which Weber checks his model (3.2.2)."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from kamm.errors import InputError
from kamm.manoeuvres.catalogue.braking import AT_REST
from kamm.manoeuvres.catalogue.sine_steer import SPUN
from kamm.manoeuvres.keys import quantity
from kamm.manoeuvres.measures.phases import REACTION_TIME
from kamm.manoeuvres.scenario import Parts, Scenario, controllers_key, speed_key
from kamm.master.result import Result
from kamm.master.system import Ending

_USUAL_DRAG, _LIGHT_BRAKING = 0.5, 1.5  # m/s2
_AFTERWARDS = 4.0  # s
_JUDGED_SPEED = 0.3  # of that at the start; below it the ratio of two small yaw rates says nothing


class LoadChange(Scenario):
    """On a steady circle the driver lets go of the accelerator and brakes lightly, with the hand wheel held."""

    name = "load-change"
    needed_signals = ("x", "y", "yaw", "steering_wheel_angle")

    controllers: tuple[str, ...] = controllers_key()
    speed: float = speed_key(60, low=0.1)
    radius: float = quantity(41.0, "m", "Radius, positive to the left", -1e6, 1e6)
    start_time: float = quantity(1.0, "s", "Time at which the accelerator is released", 0, 1000)
    pressure: float | None = quantity(
        None, "Pa", "Final pedal pressure, by default enough for 1.5 m/s2; with 0 only the drag slows it", 0, 1e8
    )
    rise_time: float = quantity(0.2, "s", "Time to reach that pressure", 0, 1000)
    drag_torque: float | None = quantity(
        None,
        "N.m",
        "Braking torque of the drive at the wheels; by default the vehicle's own, or else enough for 0.5 m/s2",
        0,
        1e6,
    )

    @model_validator(mode="after")
    def _is_a_circle(self) -> Self:
        if self.radius == 0:
            raise InputError("radius: it must not be 0")
        return self

    def _torque_for(self, deceleration: float) -> float:
        return deceleration * self.vehicle["mass"] * self.vehicle["wheel_radius"]

    def _pressure(self) -> float:
        gain = 2 * (self.vehicle["brake_gain_front"] + self.vehicle["brake_gain_rear"])
        if self.pressure is not None or gain == 0:
            return self.pressure or 0
        return self._torque_for(_LIGHT_BRAKING) / gain

    def _asked_drag(self) -> float:
        if self.drag_torque is not None:
            return self.drag_torque
        has_own = self.vehicle["engine_drags_1"] > 0 or self.vehicle["coasting_regeneration"] > 0
        return 0 if has_own else self._torque_for(_USUAL_DRAG)

    def parts(self) -> Parts:
        robot = {"steer_amplitude": 0, "brake_pressure": self._pressure(), "brake_rise_time": self.rise_time}
        robot |= dict.fromkeys(("hold_speed_until", "brake_start", "drive_start"), self.start_time)
        return {self.plant: {"initial_radius": self.radius}, "robot": robot | {"drive_torque": -self._asked_drag()}}

    def endings(self) -> list[Ending]:
        """A drag that is asked for would go on to drive the vehicle backwards."""
        return [Ending("stopped", "vx", AT_REST, above=False, after=self.start_time), SPUN]

    def usual_duration(self) -> float:
        return self.start_time + _AFTERWARDS

    def measure(self, result: Result) -> None:
        """The yaw rate is over that of a vehicle which stays on the circle; above 1 it turns in."""
        time, start, later = result["time"], self.start_time, self.start_time + REACTION_TIME
        judged = (time >= start) & (result["speed"] > _JUDGED_SPEED * self.speed)
        ratio = result["yaw_rate"][judged] * self.radius / result["speed"][judged]
        reached = judged.any() and time[judged][-1] >= later
        at_one_second = {
            "yaw_rate_ratio_1s": (np.interp(later, time[judged], ratio) if reached else math.nan, "1"),
            "sideslip_change_1s": (result.at("sideslip", later) - result.at("sideslip", start), "rad"),
            "mean_deceleration": ((result.at("speed", start) - result.at("speed", later)) / REACTION_TIME, "m/s2"),
        }
        for name, (value, unit) in at_one_second.items():
            result.add_metric(name, value if reached else None, unit)
        result.add_metric("max_yaw_rate_ratio", ratio.max() if ratio.size else None)
        result.add_metric("spun", "spun" in result.events)
