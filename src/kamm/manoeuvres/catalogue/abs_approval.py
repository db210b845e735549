"""The type approval of an ABS, after EU regulation 2015/68, Annex XI."""

from typing import Any, NoReturn, Self

import numpy as np
from pydantic import model_validator

from kamm.errors import InputError
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.catalogue.braking import Braking
from kamm.manoeuvres.keys import quantity
from kamm.manoeuvres.keys.road import Road
from kamm.manoeuvres.measures.adhesion import axle_adhesion, braking_rate, mean_adhesion
from kamm.manoeuvres.measures.filtering import first_crossing
from kamm.manoeuvres.scenario import STEADY_START, Scenario
from kamm.master.result import Criterion, Result
from kamm.master.system import Ending
from kamm.verdicts.series import summarise
from kamm.verdicts.stops import lock_criterion, longest_lock

LEAST_UTILISATION = 0.75
_STEERING_AT_FIRST, _FIRST_SECONDS, _STEERING_IN_ALL = 120 * DEGREE, 2.0, 240 * DEGREE
_PEDAL_TIME = 0.5  # s of steady driving before the pedal
_BUILD_UP, _CYCLING_TIME = 0.05, 1.0  # s that the brakes lose, and for which the ABS cycles before a jump
_BISECTIONS = 9
_STRONGER = 4  # brakes for the adhesion test, so that the tyres set the limit
# The regulation asks that the deceleration rises "within a reasonable time". Assumed: to 60 % of the high adhesion
# in 1 s. It counts as its mean over 0.25 s, since a slipping wheel gives a short peak as it meets the high friction.
_RISEN, _RISE_TIME, _AVERAGED = 0.6, 1.0, 0.25

Axles = tuple[float, float]


class _OneAxle(Braking):
    """It ends where the measurement does."""

    def endings(self) -> list[Ending]:
        return [Ending("measured", "speed", 19 / 3.6, above=False)]

    def usual_duration(self) -> float:
        return 120.0

    def measure(self, result: Result) -> None:
        result.add_metric("braking_rate", None if longest_lock(result) else braking_rate(result, 40, 20))


class AbsApproval(Scenario):
    """The ABS type approval: adhesion utilisation, jumps of the friction, and a split on which a driver steers."""

    name = "abs-approval"

    speed: float = quantity(120 / 3.6, "m/s", "Speed of the fast stops", 50 / 3.6, 150)
    mu_high: float = quantity(1.0, "1", "The high friction", 0.02, 3)
    mu_low: float = quantity(0.3, "1", "The low friction; at most half the high one", 0.01, 1.5)
    laden_share: float = quantity(0.25, "1", "Payload of the laden runs, over the unladen mass; 0 for none", 0, 3)
    record_step: float = quantity(0.005, "s", "Time between recorded rows", 1e-5, 0.05)

    @model_validator(mode="after")
    def _has_two_roads(self) -> Self:
        if dict(self.road) != dict(Road()):
            raise InputError("road: abs-approval lays its own roads; give mu_high and mu_low")
        if self.mu_low > self.mu_high / 2:
            raise InputError(f"mu_low must be at most half of mu_high, which is {self.mu_high:g}")
        return self

    def start(self, record_open_inputs: bool = False) -> NoReturn:
        raise InputError("abs-approval is a series of runs, which cannot be stepped as one; use braking")

    def _loads(self) -> dict[str, Vehicle]:
        """The vehicle as given, and filled up at its centre of gravity unless it carries that much already."""
        car, known = self.vehicle, self.calibrated_for or self.vehicle
        missing = (1 + self.laden_share) * (known["mass"] - known["payload_mass"]) - car["mass"]
        if missing < 0.01 * car["mass"]:
            return {"": car}
        payload = car["payload_mass"] + missing
        height = (car["payload_mass"] * car["payload_height"] + missing * car["cg_height"]) / payload
        return {"": car, "laden-": car.changed({"payload_mass": payload, "payload_height": height})}

    def _adhesion_of_axle(self, car: Vehicle, mu: float, front: bool) -> float:
        """From the highest pressure at which that axle alone does not lock, without any controller."""
        gain = "brake_gain_front" if front else "brake_gain_rear"
        plain: dict[str, Any] = {"controllers": (), "hardware": "ideal", "inputs": {}, "duration": None, "record": ()}
        plain |= {"failed_actuators": {"rear_brakes" if front else "front_brakes": 0.0}, "road": Road(mu=mu)}
        strong = car.changed({gain: min(_STRONGER * car[gain], 1)})
        trial = self.as_manoeuvre(_OneAxle, vehicle=strong, speed=50 / 3.6, **plain, **STEADY_START)
        low, high, best = 0.0, mu * GRAVITY * car["mass"] * car["wheel_radius"] / strong[gain], 0.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rate = trial.changed(pressure=min(middle, 1e8)).run().metrics["braking_rate"]
            low, high, best = (middle, high, max(best, rate)) if rate else (low, middle, best)
        if not best:
            raise InputError(f"the adhesion of {car.name} cannot be measured on the plant {self.plant}")
        return axle_adhesion(car, best, front)

    def _stop(self, car: Vehicle, speed: float, road: Road, **keys: Any) -> Result:
        """The controllers are not told of the load."""
        believed = self.calibrated_for or (None if car is self.vehicle else self.vehicle)
        keys |= {"start_time": _PEDAL_TIME, "calibrated_for": believed, "pressure": car["max_brake_pressure"] * 0.8}
        result = self.as_manoeuvre(Braking, vehicle=car, speed=speed, road=road, **keys).run()
        result.criteria.append(lock_criterion(result))
        return result

    def _uniform(self, car: Vehicle, mu: float, axles: Axles) -> Result:
        result = self._stop(car, 55 / 3.6, Road(mu=mu))
        rate = braking_rate(result, 45, 15)
        adhesion = mean_adhesion(car, axles, rate or 0)
        result.add_metric("braking_rate", rate)
        result.add_metric("adhesion", adhesion)
        result.add_metric("adhesion_utilisation", used := rate and rate / adhesion, "%")
        result.criteria.append(Criterion("Adhesion utilisation", used, LEAST_UTILISATION, "%", at_most=False))
        return result

    def _jump(self, car: Vehicle, speed: float, before: tuple[float, float], mu_after: float) -> Result:
        """`before` is the friction and its adhesion. The front wheels meet the jump at about `speed`, fully braked."""
        deceleration = before[1] * GRAVITY
        entry = speed + deceleration * _CYCLING_TIME
        braked = (entry**2 - speed**2) / (2 * deceleration) + entry * _BUILD_UP
        road = Road(mu=before[0], jump_at=entry * _PEDAL_TIME + braked + car["cg_to_front_axle"], mu_after=mu_after)
        return self._stop(car, entry, road)

    def _rising(self, car: Vehicle, low: float, high: float) -> Result:
        result = self._jump(car, 50 / 3.6, (self.mu_low, low), self.mu_high)
        time, at = result["time"], result.scenario.road.jump_at - car["cg_to_front_axle"]
        met = first_crossing(time, result["distance"], at)
        deceleration = (np.interp(time - _AVERAGED, time, result["speed"]) - result["speed"]) / _AVERAGED
        risen = met and first_crossing(time, deceleration, _RISEN * high * GRAVITY, met)
        result.add_metric("rise_time", rise := risen - met if met and risen else None, "s")
        result.criteria.append(Criterion("Rise of the deceleration on the high friction", rise, _RISE_TIME, "s"))
        return result

    def _split(self, car: Vehicle, low: float, high: float) -> Result:
        result = self._stop(car, 50 / 3.6, Road(mu_left=self.mu_high, mu_right=self.mu_low), steering="driver")
        rate, least = braking_rate(result, 45, 15), max(LEAST_UTILISATION * (4 * low + high) / 5, low)
        steering = np.abs(result["steering_wheel_angle"])
        at_first = steering[result["time"] <= _PEDAL_TIME + _FIRST_SECONDS]
        axles = ((car["cg_to_front_axle"], car["track_front"]), (-car["cg_to_rear_axle"], car["track_rear"]))
        y, yaw = result["y"], result["yaw"]
        room = min((track / 2 * np.cos(yaw) - np.abs(y + x * np.sin(yaw))).min() for x, track in axles)
        result.add_metric("braking_rate", rate)
        result.criteria += [
            Criterion("Braking rate on the split", rate, least, at_most=False),
            Criterion("Hand wheel in the first 2 s", float(at_first.max()), _STEERING_AT_FIRST, "rad"),
            Criterion("Hand wheel in all", float(steering.max()), _STEERING_IN_ALL, "rad"),
            Criterion("Least distance of a wheel from the boundary", float(room), 0, "m", at_most=False),
        ]
        return result

    def _runs(self, car: Vehicle) -> dict[str, Result]:
        runs, adhesion = {}, []
        for name, mu in (("low", self.mu_low), ("high", self.mu_high)):
            axles = self._adhesion_of_axle(car, mu, True), self._adhesion_of_axle(car, mu, False)
            runs[name] = self._uniform(car, mu, axles)
            runs[f"{name}-fast"] = self._stop(car, self.speed, Road(mu=mu))
            adhesion.append(runs[name].metrics["adhesion"])
        low, high = adhesion
        return runs | {
            "high-to-low": self._jump(car, 40 / 3.6, (self.mu_high, high), self.mu_low),
            "high-to-low-fast": self._jump(car, self.speed, (self.mu_high, high), self.mu_low),
            "low-to-high": self._rising(car, low, high),
            "split": self._split(car, low, high),
        }

    def run(self) -> Result:
        runs = {load + name: run for load, car in self._loads().items() for name, run in self._runs(car).items()}
        for run in runs.values():
            run.metrics["passed"] = all(criterion.passed for criterion in run.criteria)
        result = summarise(self, runs)
        for name, ending, metric, worst in (
            ("adhesion_utilisation", "", "adhesion_utilisation", min),
            ("split_braking_rate", "split", "braking_rate", min),
            ("max_steering_wheel_angle", "split", "max_steering_wheel_angle", max),
            ("rise_time", "", "rise_time", max),
            ("longest_lock", "", "longest_lock", max),
            ("max_sideslip", "", "max_sideslip", max),
        ):
            having = [run for title, run in runs.items() if title.endswith(ending) and metric in run.metrics]
            values = [run.metrics[metric] for run in having]
            result.add_metric(name, None if None in values else worst(values), having[0].metric_units[metric])
        return result
