"""Driving off at full throttle."""

import numpy as np

from kamm.files.interfaces import WHEELS
from kamm.manoeuvres.keys import quantity
from kamm.manoeuvres.scenario import Parts, Scenario, controllers_key, speed_key
from kamm.master.result import Result

_WHEEL_SIGNALS = ("utilisation", "slip")


class Launch(Scenario):
    """Full throttle from rest, with the hand wheel held straight."""

    name = "launch"
    needed_signals = ("distance", "y", "yaw", *(f"{name}_{wheel}" for name in _WHEEL_SIGNALS for wheel in WHEELS))

    controllers: tuple[str, ...] = controllers_key("abs", "esc", "tcs")
    speed: float = speed_key(0)
    throttle: float = quantity(1.0, "1", "Part of the vehicle's highest drive torque; negative drives backwards", -1, 1)

    def parts(self) -> Parts:
        return {"robot": {"steer_amplitude": 0, "drive_torque": self.throttle * self.vehicle["max_drive_torque"]}}

    def usual_duration(self) -> float:
        return 5.0

    def measure(self, result: Result) -> None:
        time, speed = result["time"], result["speed"]
        result.add_metric("mean_acceleration", (speed[-1] - speed[0]) / time[-1] if time[-1] > 0 else None, "m/s2")
        for metric, name in (("distance", "distance"), ("heading_change", "yaw"), ("lateral_offset", "y")):
            if name in result:
                result.add_metric(metric, result[name][-1] - result[name][0], result.units[name])
        front = self.vehicle["drive_front_share"]
        driven = np.repeat([front > 0, front < 1], 2)
        for metric, name in zip(("grip_used", "mean_drive_slip"), _WHEEL_SIGNALS, strict=True):
            if f"{name}_fl" in result:
                result.add_metric(metric, np.abs(result.wheels(name)[driven]).mean(), "%")
