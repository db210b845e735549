"""What a friction source gains over the estimator, by phase (Weber 4.3). A positive gain favours the source."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from kamm.studies.friction.criteria import criteria_of
from kamm.studies.friction.points import JUMPS, Point

Metrics = Mapping[str, Any]  # a row of a sweep's table
GAINS = ("distance_gain", "relative_distance_gain", "deviation_gain", "relative_deviation_gain")


def _value(run: Metrics, name: str) -> float:
    value = run.get(name)
    return math.nan if value is None else float(value)


def _difference(estimator: Metrics, source: Metrics, name: str, power: int = 1) -> float:
    return float(_value(estimator, name) ** power - _value(source, name) ** power)


def transition_gain(estimator: Metrics, source: Metrics, phase: str) -> float:
    """Eq. 4.11 and 4.16: the distance gained in the phase, and that which the speed gained in it is worth afterwards.

    The two runs meet a jump at slightly different speeds. What that is worth belongs to the onset, and is taken off.
    """
    known = [value for run in (estimator, source) if (value := _value(run, "settled_deceleration")) > 0]
    squares = _difference(estimator, source, "settled_speed", 2)
    if phase == "jump":
        squares -= _difference(estimator, source, "jump_speed", 2)
        known = known or [_value(source, "jump_speed") ** 2 / (2 * _value(source, "distance_jump"))]
    return _difference(estimator, source, f"distance_{phase}") + (squares / (2 * max(known)) if known else 0)


def _distance_gains(point: Point, estimator: Metrics, source: Metrics) -> dict[str, tuple[float, float]]:
    """By phase: the gain, and the distance that it is relative to."""
    ideal, whole = _value(source, "ideal_stopping_distance"), _difference(estimator, source, "stopping_distance")
    first = transition_gain(estimator, source, point.telling_phase) if math.isfinite(whole) else math.nan
    steady = {} if point.road in JUMPS else {"steady": (whole - first, ideal)}
    return {point.telling_phase: (first, ideal), **steady, "whole": (whole, _value(estimator, "stopping_distance"))}


def trouble(run: Metrics, braking: bool) -> str:
    """Why a run cannot be judged in full."""
    if run["error"]:
        return f"failed: {run['error']}"
    if _value(run, "wheel_lift_time") >= 0:
        return "lifted its wheels"
    if _value(run, "spun") > 0:
        return "spun"
    if braking and math.isnan(_value(run, "stopping_distance")):
        return "did not stop"
    return ""


def gains(point: Point, estimator: Metrics, source: Metrics) -> Iterator[dict[str, Any]]:
    """A row for each phase.

    A spin ends a run, as in the paper, and leaves it its lateral measures; a wheel lift leaves none.
    """
    braking = point.manoeuvre != "sine-steer"
    distances = (
        _distance_gains(point, estimator, source)
        if braking
        else dict.fromkeys(("evasion", "return", "rest", "whole"), (math.nan, math.nan))
    )
    troubles = {"estimator_trouble": trouble(estimator, braking), "source_trouble": trouble(source, braking)}
    turns = point.manoeuvre != "braking" or point.road == "split"
    lateral = turns and all(text in ("", "spun") for text in troubles.values())
    criteria = {
        f"{whose}_{name}": _value(run, name)
        for name in criteria_of(point)
        for whose, run in (("estimator", estimator), ("source", source))
    }
    for phase, (distance, base) in distances.items():
        suffix = "" if phase == "whole" else f"_{phase}"
        deviations = (
            _difference(estimator, source, f"{kind}ay_deviation{suffix}") if lateral else math.nan
            for kind in ("", "relative_")
        )
        values = (distance, distance / base if base > 0 else math.nan, *deviations)
        yield {
            "phase": phase,
            **dict(zip(GAINS, values, strict=True)),
            "jump_speed": _value(source, "jump_speed"),
            **troubles,
            **(criteria if phase == "whole" else {}),
        }
