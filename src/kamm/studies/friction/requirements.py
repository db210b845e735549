"""How wrong and how late the sensor, and how wrong the target slip, may be: Tables 5.12, 5.13, 5.19, 5.29 and 5.30."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import pandas

from kamm.studies.friction.paper import beside_paper, printed, with_all_tyres
from kamm.studies.friction.points import SITUATION, SYSTEMS, Point, points
from kamm.studies.friction.subject import Subject
from kamm.studies.friction.trials import Bench, Trial

# His steps, with more of them near 0. As his, our limits end with the range.
STEPS = {
    "sensor_error": ("friction_sensor.offset", (-0.2, -0.15, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.15, 0.2)),
    "sensor_delay": ("friction_sensor.delay", (-0.04, -0.02, 0, 0.01, 0.02, 0.04, 0.06, 0.08, 0.12, 0.16)),
    "slip_error": ("abs.slip_offset", (-0.1, -0.05, -0.02, -0.01, -0.005, 0, 0.005, 0.01, 0.02, 0.05, 0.1)),
}
MEASURES = {"distance": "distance_gain", "deviation": "relative_deviation_gain"}
_KEYS = [*SITUATION, "quantity", "measure", "tyre"]
# The tightest of several cases.
_LIMITS = {"lowest": "max", "highest": "min", "lowest_for_half": "max", "highest_for_half": "min"}
TIGHTEST = {prefix + name: how for prefix in ("", "paper_") for name, how in _LIMITS.items()}
_PRINTED_IN = {"sensor_error": 1, "sensor_delay": 1e-3, "slip_error": 1e-2}


def cases(subject: Subject) -> Iterator[Point]:
    """Tables 5.11, 5.18 and 5.28: where the gain is high."""
    tyres, both_ways = subject.outer_tyres, [(0.2, 0.9), (0.9, 0.2)]
    for manoeuvre, on_split, splits in (("braking", "afs", both_ways[:1]), ("braking-in-turn", "esc", both_ways)):
        yield from points(subject, manoeuvre, "uniform", ["esc"], tyres, (120, 240), [(0.2, 0.2)])
        yield from points(subject, manoeuvre, "jump", ["esc"], tyres, (120, 220), both_ways)
        yield from points(subject, manoeuvre, "split", [on_split], tyres, (120, 240), splits)
    yield from points(subject, "sine-steer", "uniform", list(SYSTEMS), tyres, (120, 240), [(0.2, 0.2)], [150])


def flawed_sensor(point: Point, error: float, delay: float) -> dict[str, float]:
    """The keys of a sensor with that error and delay. A split begins with the braking."""
    keys = {"friction_sensor.offset": error, "friction_sensor.delay": delay}
    if delay > 0 and point.road.startswith("split"):
        keys["friction_sensor.earlier_reading"] = max(point.mu, point.mu_2)
    return {key: value for key, value in keys.items() if value}


def _trials(point: Point) -> Iterator[Trial]:
    for quantity, (key, steps) in STEPS.items():
        if (quantity == "sensor_delay" and point.road == "uniform") or (
            quantity == "slip_error" and point.manoeuvre != "braking"
        ):
            continue
        for step in steps:
            own = flawed_sensor(point, 0, step) if quantity == "sensor_delay" else {key: step} if step else {}
            yield Trial(point, {"quantity": quantity, "value": step}, own=own)


def limit(steps: Sequence[float], gains: Sequence[float], least: float) -> float:
    """Where the gain first falls below `least`, going out from the first step.

    A run without a result counts as below.
    """
    for (step, gain), (next_step, next_gain) in pairwise(zip(steps, gains, strict=True)):
        if not next_gain >= least:
            return step if math.isnan(next_gain) else step + (next_step - step) * (gain - least) / (gain - next_gain)
    return steps[-1]


def _limits_of(curve: pandas.Series) -> dict[str, Any]:
    """`curve` is one case's gain over the steps.

    Where even the ideal sensor is behind, no error is allowed and none is given.
    """
    if not curve[0] > 0:
        return {"ahead": 0, **dict.fromkeys((*_LIMITS, "best"), math.nan)}
    sides = {"lowest": curve[curve.index <= 0].iloc[::-1], "highest": curve[curve.index >= 0]}
    levels = {"": 0, "_for_half": curve[0] / 2}
    found = {
        side + name: limit(list(part.index), list(part), least)
        for name, least in levels.items()
        for side, part in sides.items()
    }
    return {"ahead": 1, **found, "best": curve.iloc[abs(curve.index).argsort()].idxmax()}


def allowed(curves: pandas.DataFrame) -> pandas.DataFrame:
    rows = [
        {
            **dict(zip([*SITUATION, "quantity", "tyre", "speed"], case, strict=True)),
            "measure": measure,
            **_limits_of(runs.set_index("value")[column]),
        }
        for measure, column in MEASURES.items()
        for case, runs in curves.groupby([*SITUATION, "quantity", "tyre", "speed"], sort=False)
        if (case[0] != "sine-steer" if measure == "distance" else case[0] != "braking" or case[1] == "split")
    ]
    groups = with_all_tyres(pandas.DataFrame(rows)).groupby(_KEYS, sort=False)
    table = groups.agg(
        cases=("ahead", "size"),
        ahead=("ahead", "sum"),
        **{name: (name, how) for name, how in _LIMITS.items()},
        best=("best", "mean"),
    )
    his = printed("requirements")
    his[[*_LIMITS, "best"]] = his[[*_LIMITS, "best"]].mul(his["quantity"].map(_PRINTED_IN), axis=0)
    return beside_paper(table.reset_index(), his, _KEYS)


def error_curves(bench: Bench) -> pandas.DataFrame:
    """The gain of a flawed sensor over the flawless estimator."""
    trials = [trial for point in cases(bench.subject) for trial in _trials(point)]
    return bench.compare("requirements", trials).query("telling").reset_index(drop=True)
