"""The single-value criteria that Weber lists beside his mean deviation: Tables 4.7 and 4.9."""

import pandas

from kamm.studies.friction.points import SITUATION, Point

SPLIT_BRAKING = ("max_sideslip", "yaw_rate_1s", "drift_to_grip_1s", "drift_to_grip", "heading_change")
LANE_CHANGE = ("max_sideslip", "max_ay", "yaw_rate_lag", "ay_lag")
_BY_SIZE = ("yaw_rate_1s", "heading_change")  # small is good, to either side


def criteria_of(point: Point) -> tuple[str, ...]:
    if point.manoeuvre == "sine-steer":
        return LANE_CHANGE
    return SPLIT_BRAKING if (point.manoeuvre, point.road) == ("braking", "split") else ()


def mean_criteria(gains: pandas.DataFrame) -> pandas.DataFrame:
    """Each criterion's mean with the estimator and with the sensor, over the points that have both."""
    rows = []
    for situation, points in gains.query("phase == 'whole'").groupby(SITUATION, sort=False):
        for name in criteria_of(Point(*points.iloc[0][list(Point._fields)])):
            both = points[[f"estimator_{name}", f"source_{name}"]].dropna()
            estimator, sensor = (both.abs() if name in _BY_SIZE else both).mean()
            rows.append((*situation, name, len(both), estimator, sensor))
    return pandas.DataFrame(rows, columns=[*SITUATION, "criterion", "points", "estimator", "sensor"])
