"""Channels of a log that contradict each other in sign or unit."""

from collections.abc import Iterator

import numpy as np

from kamm.errors import InputError
from kamm.files.logs.log import Log
from kamm.files.units import GRAVITY
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.log_drive import slowest_speed, wheelbase_of
from kamm.master.system import Array

_BIN = 0.2  # s
_FEWEST_BINS = 10
_CLEAR = 1.0  # m/s2 that no sensor offset or banked road explains
_MISMATCH = 1.9  # less than the smallest mistake in a unit: mph for m/s
# Above this frequency of the steering, in rad/s, much of the yaw rate goes into sideslip and the lateral acceleration falls behind.
_BRISK, _BRISK_MISMATCH = 2.5, 6.0
_PATH_PER_STEERING = {"road_wheel_angle": (0.07, 6.0), "steering_wheel_angle": (0.005, 6.0)}
_SLIP_ANGLE_PER_G = (0.005, 2.0)
_SLIDING = 0.15  # rad of sideslip, from which the driver may steer against the turn
_HIGHEST_AY = 5 * GRAVITY
_FLIP = "a minus before a column flips its sign, and left turns are positive"


def binned(log: Log, vehicle: Vehicle, width: float = _BIN) -> dict[str, Array]:
    """The mean of each signal over every `width` seconds in which the vehicle moves; NaN where it has no value."""
    moving = log["vx"] > slowest_speed(vehicle)
    _, bins = np.unique((log["time"][moving] // width).astype(int), return_inverse=True)
    with np.errstate(invalid="ignore"):
        return {name: np.bincount(bins, np.nan_to_num(values[moving])) / np.bincount(bins, np.isfinite(values[moving])) for name, values in log.signals.items()}


def _ratios(cause: Array, effect: Array, clear: bool) -> Array | None:
    """The 20th, 50th and 80th percentile of effect over cause, where the cause is large. None unless they agree in sign.

    Offsets are taken out, except on a steady circle, which tells something only if its signals are `clear` of any offset.
    """
    known = np.isfinite(cause) & np.isfinite(effect)
    if known.sum() < _FEWEST_BINS:
        return None
    cause, effect = cause[known], effect[known]
    if cause.std() > 0.3 * abs(cause.mean()):
        cause, effect = cause - cause.mean(), effect - effect.mean()
    elif not clear:
        return None
    large = np.abs(cause) > 0.4 * np.percentile(np.abs(cause), 95)
    if large.sum() < _FEWEST_BINS:
        return None
    ratios = np.percentile(effect[large] / cause[large], [20, 50, 80])
    return ratios if ratios[0] * ratios[2] > 0 else None


def _mismatch(ratios: Array | None, low: float, high: float) -> str:
    if ratios is None:
        return ""
    size = np.abs(ratios)
    return "sign" if ratios[1] < 0 and size.min() > 0.1 * low else "unit" if size.max() < low or size.min() > high else ""


def _disagreement(first: str, second: str, ratios: Array | None, low: float, high: float) -> Iterator[str]:
    kind = _mismatch(ratios, low, high)
    if kind == "sign":
        yield f"{first} and {second} have opposite signs; {_FLIP}"
    elif kind and ratios is not None:
        yield f"{first} is {abs(ratios[1]):.3g} times {second}; one of their units is wrong, and is given as SIGNAL=COLUMN:UNIT"


def _is_clear(*accelerations: Array) -> bool:
    return any(np.mean(np.abs(values) > _CLEAR) > 0.5 for values in accelerations)


def _against_ay(log: Log, means: dict[str, Array], turning: Array) -> Iterator[str]:
    pace = np.sqrt(np.nansum(np.diff(turning) ** 2) / max(np.nansum(turning**2), 1e-30)) / _BIN
    ratios = _ratios(turning, means["ay"], _is_clear(turning, means["ay"]))
    low = 1 / (_BRISK_MISMATCH if pace > _BRISK else _MISMATCH)
    yield from _disagreement(log.called("ay"), f"{log.called('vx')} times {log.called('yaw_rate')}", ratios, low, _MISMATCH)


def _contradictions(log: Log, vehicle: Vehicle) -> Iterator[str]:
    means = binned(log, vehicle)
    if len(means["time"]) < _FEWEST_BINS:
        return
    vx = means["vx"]
    if "ax" in log and np.std(rate := np.gradient(vx, means["time"])) > 0.5 * _CLEAR:
        yield from _disagreement(log.called("ax"), f"the change of {log.called('vx')}", _ratios(rate, means["ax"], False), 1 / _MISMATCH, _MISMATCH)
    if "road_wheel_angle" in log and "steering_wheel_angle" in log:
        ratios = _ratios(means["road_wheel_angle"], means["steering_wheel_angle"], False)
        yield from _disagreement(log.called("steering_wheel_angle"), log.called("road_wheel_angle"), ratios, 0.2, 50)
    if "yaw_rate" not in log:
        return
    turning, curvature = vx * means["yaw_rate"], means["yaw_rate"] / vx
    if "ay" in log:
        yield from _against_ay(log, means, turning)
    elif np.mean(np.abs(turning) > _HIGHEST_AY) > 0.1:
        yield f"{log.called('vx')} times {log.called('yaw_rate')} reaches {np.nanmax(np.abs(turning)) / GRAVITY:.0f} g; one of their units is wrong"
    gripping = ~(np.abs(means["sideslip"]) > _SLIDING) if "sideslip" in log else np.ones(len(vx), bool)
    ratios = _ratios(means[log.steering][gripping], wheelbase_of(vehicle) * curvature[gripping], _is_clear(turning))
    path = f"the steering angle that {log.called('yaw_rate')} and {log.called('vx')} call for"
    yield from _disagreement(path, log.called(log.steering), ratios, *_PATH_PER_STEERING[log.steering])
    if "sideslip" in log and np.mean(np.abs(turning) > _CLEAR) > 0.05:
        ratios = _ratios(turning / GRAVITY, vehicle["cg_to_rear_axle"] * curvature - means["sideslip"], _is_clear(turning))
        if ratios is not None and np.abs(ratios).min() > _SLIP_ANGLE_PER_G[1]:
            yield f"{log.called('sideslip')} is far too large for {log.called('yaw_rate')}; check its unit"
        elif ratios is not None and ratios[2] < -_SLIP_ANGLE_PER_G[0]:
            yield (
                f"{log.called('sideslip')} and {log.called('yaw_rate')} make the rear axle slide into the turn: a sign is wrong, or the sideslip "
                "is not that of the centre of gravity; it is positive when the vehicle moves to the left of its nose"
            )


def checked_log(log: Log, vehicle: Vehicle, trust: bool) -> list[str]:
    """Contradictions are an error, unless the user asks to `trust` the channels: then they come back as notes."""
    found = list(_contradictions(log, vehicle))
    if found and not trust:
        listed = "".join(f"\n  - {text}" for text in found)
        raise InputError(f"{log.name}: its channels contradict each other:{listed}\nIf they are right, as in a drift, add --trust-channels.")
    return [f"Trusted although {text}." for text in found]
