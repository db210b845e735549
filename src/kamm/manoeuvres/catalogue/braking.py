"""Straight full braking (Weber 4.2.1)."""

from typing import Literal

import numpy as np

from kamm.assembly.members import is_file, model_of
from kamm.files.units import GRAVITY
from kamm.manoeuvres.keys import quantity, setting
from kamm.manoeuvres.measures.phases import Phases, add_deviations, add_distances, add_split_criteria, braking_phases
from kamm.manoeuvres.scenario import Parts, Scenario, speed_key
from kamm.master.result import Result
from kamm.master.simulation import LONGEST_RUN
from kamm.master.system import Ending
from kamm.verdicts.stops import FRICTIONS, SLIPS, add_stop_criteria, is_straight, locked_stop, longest_lock

AT_REST = 0.02  # m/s
_SETTLING = 0.5  # s that are shown after the stop
_LOCKED_SLIP = -0.95
_ROLLING = 10 / 3.6  # m/s; below it a locked wheel does not count


class Braking(Scenario):
    """Full braking in a straight line, with the hand wheel held."""

    name = "braking"
    needed_signals = (
        "distance",
        "y",
        "yaw",
        "vx",
        "road_grade",
        "road_bank",
        "brake_pedal_pressure",
        "steering_wheel_angle",
        *SLIPS,
        *FRICTIONS,
    )

    speed: float = speed_key(100)
    pressure: float = quantity(160e5, "Pa", "Final pedal pressure", 0, 1e8)
    rise_time: float = quantity(0.1, "s", "Time to reach that pressure", 0, 1000)
    start_time: float = quantity(0.0, "s", "Time at which the pedal starts to move", 0, 1000)
    steering: Literal["held", "driver"] = setting("held", "With driver, a driver steers to stay on the starting line")

    def parts(self) -> Parts:
        pedal = {"brake_pressure": self.pressure, "brake_rise_time": self.rise_time, "brake_start": self.start_time}
        if self.steering == "driver":
            return {"driver": {"hold_speed_until": self.start_time, **pedal}}
        return {"robot": {"steer_amplitude": 0, "hold_speed_until": self.start_time, **pedal}}

    def endings(self) -> list[Ending]:
        linger = _SETTLING if self.duration is None else LONGEST_RUN
        return [Ending("stopped", "speed", AT_REST, above=False, after=self.start_time, linger=linger)]

    def usual_duration(self) -> float:
        return self.start_time + 600

    def pedal_time(self, result: Result) -> float:
        """The first pedal movement, also where `inputs` or a script work the pedal."""
        pressed = np.flatnonzero(result["brake_pedal_pressure"] > 0)
        if not pressed.size:
            return self.start_time
        before, at = result["time"][max(pressed[0] - 1, 0)], result["time"][pressed[0]]
        return self.start_time if before <= self.start_time <= at else float(before)

    def measure(self, result: Result) -> None:
        start, stop = self.pedal_time(result), result.events.get("stopped")
        end = result["time"][-1] if stop is None else stop
        distance = max(result.at("distance", end) - result.at("distance", start), 0.0)
        result.add_metric("stopping_distance", None if stop is None else distance, "m")
        result.add_metric("stopping_time", None if stop is None else max(stop - start, 0.0), "s")
        shed = result.at("speed", start) ** 2 - result.at("speed", end) ** 2
        result.add_metric("mean_deceleration", shed / (2 * distance) if distance > 1e-6 else None, "m/s2")
        if stop is None:
            result.notes.append(
                f"The vehicle had not stopped when the run ended at {end:g} s, so there is no stopping distance."
            )
        if "yaw" in result and "y" in result:
            result.add_metric("heading_change", result.at("yaw", end) - result.at("yaw", start), "rad")
            result.add_metric("lateral_offset", result.at("y", end) - result.at("y", start), "m")
        if slips := [result[name] for name in SLIPS if name in result]:
            locked = (np.min(slips, axis=0) < _LOCKED_SLIP) & (result["speed"] > min(_ROLLING, abs(self.speed) / 4))
            result.add_metric("locked_time", np.diff(result["time"]) @ locked[1:], "s")
            result.add_metric("longest_lock", longest_lock(result), "s")
        if self.steering == "driver":
            result.add_metric("max_steering_wheel_angle", np.abs(result["steering_wheel_angle"]).max(), "rad")
            result.add_metric("max_path_error", np.abs(result["y"]).max(), "m")
        self._judge_stop(result, start, end)
        phases = braking_phases(result, self.road, self.vehicle["cg_to_front_axle"], start, max(start, end))
        add_distances(result, phases, self.road, self.vehicle)
        self.measure_course(result, phases)

    def _judge_stop(self, result: Result, start: float, end: float) -> None:
        """Locked wheels on the lowest friction are the yardstick, where Kamm knows the plant and all brakes work."""
        whole_car = "steer" in model_of(self.plant).can  # a single wheel has neither load transfer nor air drag
        one_wheel = {"drag_area": 0, "lift_area_front": 0, "lift_area_rear": 0, "cg_height": 0.001}
        vehicle = self.vehicle if whole_car else self.vehicle.changed(one_wheel | {"tyre_rear": self.vehicle.tyre})
        locked = locked_stop(result, vehicle, start, end, self.road.slip_curve(), self.road.roughness)
        if locked and result.at("speed", start) > AT_REST:
            whole = not any("brake" in name for name in self.failed_actuators)
            known = whole and not (is_file(self.plant) or self.road.bumps or self.road.file)
            straight = is_straight(result, self.vehicle) or self.steering == "driver"
            cut_short = result["time"][-1] < self.usual_duration() and not result.events.keys() & {"spun", "wheel_lift"}
            add_stop_criteria(result, locked, start, known and straight, cut_short)

    def measure_course(self, result: Result, phases: Phases) -> None:
        """Only an uneven road pushes the vehicle aside."""
        left, right = self.road.sides
        if "ay" in result and (left != right or self.road.patches):
            add_deviations(result, phases, max(left, right) * GRAVITY)
        if "y" in result and "yaw_rate" in result and left != right:
            add_split_criteria(result, *phases[""], 1 if left > right else -1)
