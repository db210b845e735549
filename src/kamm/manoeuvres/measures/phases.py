"""Weber's measures of a manoeuvre by phase (4.2): distance driven, and mean deviation of the lateral acceleration."""

from collections.abc import Mapping

import numpy as np

from kamm.files.arrays import Array
from kamm.files.units import GRAVITY
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.keys.road import Road
from kamm.manoeuvres.measures.filtering import first_crossing
from kamm.manoeuvres.measures.ideal_stop import ideal_distance, peak_frictions
from kamm.master.result import Result

TRANSITION = 1.0  # s in which all wheels settle, after the pedal or a jump of the friction
REACTION_TIME = 1.0  # s before a driver answers a disturbance
_NOTHING = 1e-6  # m/s2

Phases = Mapping[str, tuple[float, float]]  # start and end, by the ending of their metrics' names


def _mean(time: Array, values: Array, start: float, end: float) -> float:
    inside = np.concatenate(([start], time[(time > start) & (time < end)], [end]))
    return float(np.trapezoid(np.interp(inside, time, values), inside)) / (end - start)


def add_deviations(result: Result, phases: Phases, scale: float | None = None) -> None:
    """Eq. 4.3, and 4.4 for the relative one. Straight ahead the target is 0 and `scale` takes its place (eq. 4.2)."""
    time = result["time"]
    target = result["ay_target"] if scale is None else np.zeros_like(time)
    deviation = np.abs(target - result["ay"])
    for suffix, (start, end) in phases.items():
        end = min(end, time[-1])
        absolute = _mean(time, deviation, start, end) if end > start else None
        base = scale or (_mean(time, np.abs(target), start, end) if end > start else 0)
        result.add_metric(f"ay_deviation{suffix}", absolute, "m/s2")
        result.add_metric(
            f"relative_ay_deviation{suffix}", absolute / base if absolute is not None and base > _NOTHING else None, "%"
        )


def add_split_criteria(result: Result, start: float, end: float, grip_side: float) -> None:
    """Those of Table 4.7 that a stop has not anyway. `grip_side` is 1 if the left side has the grip, and else -1."""
    later = min(start + REACTION_TIME, end)
    result.add_metric("yaw_rate_1s", result.at("yaw_rate", later), "rad/s")
    for name, time in (("drift_to_grip_1s", later), ("drift_to_grip", end)):
        result.add_metric(name, grip_side * (result.at("y", time) - result.at("y", start)), "m")


def add_peak_lags(result: Result, start: float, half_period: float, way: float) -> None:
    """Table 4.9: from the hand wheel's first peak to the highest response to that side, before its second peak."""
    time = result["time"]
    first = (time >= start) & (time <= start + 1.5 * half_period)
    for name in ("yaw_rate", "ay"):
        response = way * result[name][first]
        known = time[-1] >= start + 1.5 * half_period and response.size and response.max() > _NOTHING
        lag = time[first][response.argmax()] - start - half_period / 2 if known else None
        result.add_metric(f"{name}_lag", lag, "s")


def braking_phases(result: Result, road: Road, front_axle: float, start: float, end: float) -> Phases:
    """The jump counts from the front wheels' meeting it, and the steady phase from the last transition."""
    phases = {"": (start, end), "_onset": (start, min(start + TRANSITION, end))}
    jump = (
        None
        if road.jump_at is None
        else first_crossing(result["time"], result["distance"], road.jump_at - front_axle, start)
    )
    if jump is not None and start < jump < end:
        phases["_jump"] = (jump, min(jump + TRANSITION, end))
    return phases | {"_steady": (max(until for suffix, (_, until) in phases.items() if suffix), end)}


def peak_friction(vehicle: Vehicle) -> float:
    """Of its best tyre when braking on a dry road, under a quarter of the weight."""
    load = np.array([vehicle["mass"] * GRAVITY / 4])
    return float(peak_frictions(vehicle, load).max())


def add_distances(result: Result, phases: Phases, road: Road, vehicle: Vehicle) -> None:
    """With the speeds at the phases' borders, which carry a phase's gain on into the rest of the stop (eq. 4.9 to
    4.18).

    The ideal distance uses the tyres' peak friction all the way (eq. 1.2). After a jump it counts from there.
    """
    for suffix, (start, end) in phases.items():
        if suffix:
            result.add_metric(f"distance{suffix}", result.at("distance", end) - result.at("distance", start), "m")
    if "_jump" in phases:
        result.add_metric("jump_speed", result.at("speed", phases["_jump"][0]), "m/s")
    start, end = phases["_steady"]
    span = min(TRANSITION, end - start)
    result.add_metric("settled_speed", result.at("speed", start), "m/s")
    result.add_metric(
        "settled_deceleration",
        (result.at("speed", start) - result.at("speed", start + span)) / span if span > 0 else None,
        "m/s2",
    )
    mu = road.mu_after if "_jump" in phases and road.mu_after else sum(road.sides) / 2
    start = phases.get("_jump", phases[""])[0]
    ideal = ideal_distance(vehicle, mu * road.locked_gain, result.at("speed", start))
    driven = result.at("distance", end) - result.at("distance", start)
    result.add_metric("ideal_stopping_distance", ideal, "m")
    result.add_metric(
        "relative_stopping_distance", driven / ideal if "stopped" in result.events and ideal > _NOTHING else None, "%"
    )
