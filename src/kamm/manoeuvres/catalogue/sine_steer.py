"""The open-loop lane change (Weber 4.2.2)."""

import math

from kamm.files.units import DEGREE
from kamm.manoeuvres.keys import quantity
from kamm.manoeuvres.measures.phases import add_deviations, add_peak_lags
from kamm.manoeuvres.scenario import Parts, Scenario, speed_key
from kamm.master.result import Result
from kamm.master.system import Ending

SPUN = Ending("spun", "sideslip", math.pi / 2, absolute=True)
_AFTERWARDS = 4.0  # s


class SineSteer(Scenario):
    """One period of a sine at the hand wheel while coasting: a single lane change."""

    name = "sine-steer"
    needed_signals = ("ay_target", "y", "yaw")

    speed: float = speed_key(120, low=0)
    amplitude: float = quantity(120 * DEGREE, "rad", "Hand-wheel amplitude; positive goes left first", -30, 30)
    frequency: float = quantity(0.5, "Hz", "Frequency of the sine", 0.01, 20)
    start_time: float = quantity(0.0, "s", "Time at which steering starts", 0, 1000)

    def parts(self) -> Parts:
        sine = {
            "steer_shape": 1,
            "steer_amplitude": self.amplitude,
            "steer_frequency": self.frequency,
            "steer_start": self.start_time,
        }
        return {"robot": {**sine, "hold_speed_until": self.start_time}, "ideal_response": {}}

    def endings(self) -> list[Ending]:
        return [SPUN]

    def usual_duration(self) -> float:
        return self.start_time + 1 / self.frequency + _AFTERWARDS

    def measure(self, result: Result) -> None:
        start, half, end = (self.start_time + periods / self.frequency for periods in (0, 0.5, 1))
        add_deviations(
            result, {"": (start, math.inf), "_evasion": (start, half), "_return": (half, end), "_rest": (end, math.inf)}
        )
        add_peak_lags(result, start, half - start, math.copysign(1, self.amplitude))
        result.add_metric("spun", "spun" in result.events)
        if "y" in result and "yaw" in result:
            result.add_metric("lateral_offset", result["y"][-1], "m")
            result.add_metric("heading_change", result["yaw"][-1], "rad")
