"""The slowly increasing steer of FMVSS 126 (S7.6), which finds the angle that other manoeuvres are scaled by."""

import numpy as np
from pydantic import field_validator

from kamm.errors import InputError
from kamm.files.units import DEGREE, GRAVITY
from kamm.manoeuvres.keys import quantity
from kamm.manoeuvres.keys.road import Road
from kamm.manoeuvres.measures.filtering import phaseless_low_pass
from kamm.manoeuvres.scenario import STEADY_START, Parts, Scenario, speed_key
from kamm.master.result import Result
from kamm.master.simulation import LONGEST_RUN
from kamm.master.system import Ending

_START = 0.5  # s
_REGRESSED = (0.1 * GRAVITY, 0.375 * GRAVITY)
_WANTED = 0.3 * GRAVITY
_SLOWEST = 0.1 * DEGREE  # a second
_END = 0.4 * GRAVITY


class SlowlyIncreasingSteer(Scenario):
    """A slow hand-wheel ramp at constant speed: the angle A that gives 0.3 g."""

    name = "slowly-increasing-steer"
    needed_signals = ("steering_wheel_angle",)

    speed: float = speed_key(80, low=0.1)
    steering_rate: float = quantity(13.5 * DEGREE, "rad/s", "Hand-wheel rate, positive to the left", -30, 30)

    @field_validator("steering_rate")
    @classmethod
    def _turns(cls, rate: float) -> float:
        if abs(rate) < _SLOWEST:
            raise InputError(f"the wheel must turn by at least {_SLOWEST / DEGREE:g} deg/s, to either side")
        return rate

    def parts(self) -> Parts:
        ramp = {
            "steer_shape": 0,
            "steer_start": _START,
            "steer_amplitude": self.steering_rate * self._ramp_time(),
            "steer_rise_time": self._ramp_time(),
        }
        return {"robot": {**ramp, "hold_speed_until": LONGEST_RUN}}

    def _ramp_time(self) -> float:
        lock = min(self.vehicle["max_road_wheel_angle"] * self.vehicle["steering_ratio"], 29)
        return lock / abs(self.steering_rate)

    def endings(self) -> list[Ending]:
        return [Ending("past_regression", "ay", _END, absolute=True)]

    def usual_duration(self) -> float:
        return _START + self._ramp_time()

    def measure(self, result: Result) -> None:
        side = np.sign(self.steering_rate)
        ay = side * phaseless_low_pass(result["ay"], self.record_step, 6)
        used = (ay >= _REGRESSED[0]) & (ay <= _REGRESSED[1]) & (np.arange(len(ay)) <= ay.argmax())
        angle = None
        if ay.max() >= _WANTED and used.sum() > 2:
            slope, offset = np.polyfit(side * result["steering_wheel_angle"][used], ay[used], 1)
            angle = (_WANTED - offset) / slope
        result.add_metric("reference_angle", angle, "rad")


def reference_angle(scenario: Scenario) -> float:
    """A for the scenario's vehicle and controllers: the mean of both directions, to 0.1 deg, on a dry road as in the
    regulation.
    """
    usual = SlowlyIncreasingSteer.model_fields["steering_rate"].default
    # Direct steering, as in a model car, would otherwise pass 0.3 g within a few samples.
    rate = usual * min(scenario.vehicle["steering_ratio"] / 8, 1.0)
    settings = {name: table for name, table in scenario.settings.items() if name != "robot"}
    plain = {"road": Road(), "duration": None, "inputs": {}, "record": (), "record_step": 0.005, "settings": settings}
    angles = [
        scenario.as_manoeuvre(SlowlyIncreasingSteer, steering_rate=side * rate, **plain, **STEADY_START)
        .run()
        .metrics["reference_angle"]
        for side in (1, -1)
    ]
    if None in angles or min(angles) <= 0:
        subject = f"{scenario.vehicle.name} on the plant {scenario.plant}"
        raise InputError(
            f"{subject} does not reach 0.3 g in a slowly increasing steer at {scenario.speed * 3.6:g} km/h; "
            "give reference_angle"
        )
    return max(round(float(np.mean(angles)) / DEGREE, 1), 0.1) * DEGREE
