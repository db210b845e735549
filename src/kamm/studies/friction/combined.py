"""A sensor that is both wrong and late (Weber 5.2.4 and 5.4.3)."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas

from kamm.studies.friction.points import SITUATION
from kamm.studies.friction.requirements import MEASURES, cases, flawed_sensor, limit
from kamm.studies.friction.trials import Bench, Trial

ERRORS = (-0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2)
DELAYS = (-0.04, -0.02, 0, 0.02, 0.04, 0.08, 0.16)


def combined_gains(bench: Bench) -> pandas.DataFrame:
    """On the sharpest tyre at the higher speed, as in his figures 5.13 and 5.14, wherever a delay matters."""
    sharpest = bench.subject.outer_tyres[0]
    uneven = [point for point in cases(bench.subject) if point.road != "uniform" and point.tyre == sharpest]
    fastest = {(point.manoeuvre, point.road): point for point in sorted(uneven, key=lambda point: point.speed)}
    trials = [
        Trial(point, {"sensor_error": error, "sensor_delay": delay}, own=flawed_sensor(point, error, delay))
        for point in fastest.values()
        for delay, error in product(DELAYS, ERRORS)
    ]
    return bench.compare("combined", trials).query("telling").reset_index(drop=True)


def _ranges(grid: pandas.DataFrame) -> Iterator[dict[str, Any]]:
    """`grid` has the delays down and the errors across. Half is that of the flawless sensor's gain."""
    ideal = grid.loc[0, 0]
    for delay, curve in grid.iterrows():
        row = {"sensor_delay": delay, "gain": curve[0]}
        for name, least in (("", 0), ("_for_half", ideal / 2)):
            reached = curve[0] > least and (ideal > 0 or not name)
            for side, part in (("lowest", curve[curve.index <= 0].iloc[::-1]), ("highest", curve[curve.index >= 0])):
                row[side + name] = limit(list(part.index), list(part), least) if reached else math.nan
        yield row


def allowed_together(gains: pandas.DataFrame) -> pandas.DataFrame:
    """The allowed error at each delay. Where the delay alone uses up the gain, there is none."""
    return pandas.DataFrame(
        {**dict(zip(SITUATION, situation, strict=True)), "measure": measure, **row}
        for situation, runs in gains.groupby(SITUATION, sort=False)
        for measure, column in MEASURES.items()
        if runs[column].notna().any()
        for row in _ranges(runs.pivot(index="sensor_delay", columns="sensor_error", values=column))
    )
