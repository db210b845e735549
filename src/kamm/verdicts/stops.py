"""The verdict on a stop under full pedal: it must end, and be no longer than with locked wheels."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kamm._native.series import least, longest_below, peak
from kamm._native.stops import slide
from kamm.files.interfaces import WHEELS
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import Vehicle
from kamm.master.result import Criterion, Result

SLIPS = tuple(f"slip_{wheel}" for wheel in WHEELS)
FRICTIONS = tuple(f"road_mu_{wheel}" for wheel in WHEELS)
_FULL_PEDAL = 0.8  # of max_brake_pressure: so much is a full pedal also where the brakes are too weak to lock
_ALLOWANCE = 1.02  # for what the closed form leaves out, such as the body's pitching
_HOPPING = {"D": 1.04, "E": 1.12}  # by the road's class: a tyre whose load varies has less grip than a steady one
_HANDICAP = 2.5  # times the distance, where the stop is not comparable with that of four locked wheels
_STRAIGHT = 1 * DEGREE  # at the road wheels
_LOCKED_SLIP, _BRIEFLY, _WALKING = -0.9, 0.3, 15 / 3.6


class LockedStop(NamedTuple):
    distance: float
    time: float


def _on_a_bank(level: LockedStop, bank: float, speed: float) -> LockedStop:
    """As a block that starts to slide across an incline, and curves down it."""
    if not bank or not 0 < level.distance < math.inf:
        return level
    share = (bank * 2 * GRAVITY * level.distance / speed**2) ** 2  # of the friction that the slope takes, squared
    longer = math.hypot(1, bank) / (1 - share) if share < 1 else math.inf
    return LockedStop(level.distance * longer * (1 - min(share, 1) / 2), level.time * longer)


def locked_stop(
    result: Result, vehicle: Vehicle, start: float, end: float, slip_curve: Mapping[str, float], roughness: str | None
) -> LockedStop | None:
    """On the lowest friction that the run met, and with its own pedal, which first moves at `start`.

    On a loose surface, where locked wheels brake best, it forgoes their gain over rolling ones.
    None unless the pedal becomes full and stays so until `end`.
    """
    speed, grade = result.at("speed", start), result.at("road_grade", start) if "road_grade" in result else 0.0
    if "vx" in result and result.at("vx", start) < 0:
        grade = -grade
    mu = max(least(result[name] for name in FRICTIONS if name in result), 0.0)
    distance, time, locking = slide(vehicle.packed, vehicle.packed_tyres, mu, speed, grade, **slip_curve)
    bank = result.at("road_bank", start) if "road_bank" in result else 0.0
    distance, time = _on_a_bank(LockedStop(distance, time), bank, speed)
    rows = slice(result["time"].searchsorted(start), result["time"].searchsorted(end, "right"))
    times, pedal = result["time"][rows], result["brake_pedal_pressure"][rows]
    needed = min(locking, _FULL_PEDAL * vehicle["max_brake_pressure"])
    full = pedal >= needed
    if not (len(full) and full[full.argmax() :].all() and math.isfinite(distance)):
        return None
    rising = slice(full.argmax() + 1)
    lost = np.trapezoid(1 - np.minimum(pedal[rising] / needed, 1), times[rising])
    lost += vehicle["brake_dead_time"] + vehicle["brake_lag"]
    allowance = _ALLOWANCE * _HOPPING.get(roughness or "", 1) * max(slip_curve.get("surface_sliding_share", 1), 1)
    return LockedStop(allowance * (distance + speed * float(lost)), allowance * (time + float(lost)))


def is_straight(result: Result, vehicle: Vehicle) -> bool:
    """Steering spends grip that locked wheels would not."""
    return bool(peak(result.signals.get("steering_wheel_angle", [0])) <= _STRAIGHT * vehicle["steering_ratio"])


def add_stop_criteria(result: Result, locked: LockedStop, start: float, comparable: bool, cut_short: bool) -> None:
    """A run that the user has `cut_short` fails only if it is behind the locked wheels already."""
    stopped, elapsed = "stopped" in result.events, result["time"][-1] - start
    driven = result.at("distance", result.events.get("stopped", math.inf)) - result.at("distance", start)
    factor = 1 if comparable else _HANDICAP
    if cut_short and not stopped and elapsed <= factor * locked.time and driven <= factor * locked.distance:
        return
    if not stopped:
        result.criteria.append(Criterion("Speed at the end", result["speed"][-1].item(), 0, "m/s"))
    name = "Stopping distance, against " + (
        "locked wheels" if comparable else f"{factor:g} times that of locked wheels"
    )
    result.criteria.append(Criterion(name, driven if stopped else None, factor * locked.distance, "m"))


def longest_lock(result: Result) -> float:
    """The longest time for which one wheel stays past 90 % of slip, above 15 km/h."""
    slips = [result[name] for name in SLIPS if name in result]
    return float(longest_below(result["time"], slips, _LOCKED_SLIP, result["speed"], _WALKING)) if slips else 0.0


def lock_criterion(result: Result) -> Criterion:
    return Criterion("Longest lock of a wheel above 15 km/h", longest_lock(result), _BRIEFLY, "s")
