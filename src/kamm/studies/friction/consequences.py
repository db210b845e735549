"""What the gains and the allowed errors mean for the tyre, the reference model and the sensor's place."""

import pandas

from kamm.files.units import GRAVITY
from kamm.studies.friction.requirements import TIGHTEST
from kamm.studies.friction.subject import Subject
from kamm.studies.friction.summary import headline

_KM_PER_HOUR = (50, 100, 240)
BUMPER = 0.7  # m ahead of the front axle, where his test car carries its sensors (5.2.4)
PROCESSING = 0.02  # s that his computer takes for a reading
_HIS_FRONT_ARM = 1.485  # m


def _at_speeds(table: pandas.DataFrame, subject: Subject) -> pandas.DataFrame:
    speeds = [speed / 3.6 * subject.speed_scale for speed in _KM_PER_HOUR]
    return table.reset_index().merge(pandas.DataFrame({"speed": speeds}), how="cross")


def equal_grip_for_distance(relative_gain: pandas.Series) -> pandas.Series:
    """The part by which a tyre must grip better to shorten the stop as much: eq. 6.3, solved for it.

    For a lateral gain that part is the gain itself (eq. 6.10).
    """
    return relative_gain / (1 - relative_gain)


def tyre_equivalents(summary: pandas.DataFrame) -> pandas.DataFrame:
    gains = headline(summary)
    table = gains[["manoeuvre", "system"]].copy()
    for how in ("mean", "max"):
        table[f"{how}_grip_along"] = equal_grip_for_distance(gains[f"{how}_relative_distance_gain"])
        table[f"{how}_grip_across"] = gains[f"{how}_relative_deviation_gain"]
    return table


def yaw_rate_limits(requirements: pandas.DataFrame, subject: Subject) -> pandas.DataFrame:
    """Eq. 5.6: an error of the friction is one of the limited target yaw rate, by g / v."""
    rows = requirements.query("tyre == 'all' and quantity == 'sensor_error' and manoeuvre != 'braking'")
    table = _at_speeds(rows.groupby(["manoeuvre", "system"], sort=False).agg(TIGHTEST), subject)
    table[list(TIGHTEST)] = table[list(TIGHTEST)].mul(GRAVITY / table["speed"], axis=0)
    return table


def mounting(requirements: pandas.DataFrame, subject: Subject) -> pandas.DataFrame:
    """Eq. 3.16: a sensor that looks a distance ahead of the wheel gains that distance over the speed in time.

    `allowed_processing` is what a sensor in the bumper may take for a reading. `least_distance` is how far ahead of the
    wheel one that takes as long as his must look, and `least_distance_for_half` how far to keep half of the gain.
    """
    rows = requirements.query("tyre == 'all' and quantity == 'sensor_delay'").groupby("manoeuvre", sort=False)
    table = _at_speeds(rows.agg(allowed_delay=("highest", "min"), for_half=("highest_for_half", "min")), subject)
    table["distance_ahead"] = BUMPER * subject.vehicle["cg_to_front_axle"] / _HIS_FRONT_ARM
    table["preview"] = table["distance_ahead"] / table["speed"]
    table["allowed_processing"] = table["allowed_delay"] + table["preview"]
    for name, delay in (("least_distance", table["allowed_delay"]), ("least_distance_for_half", table.pop("for_half"))):
        table[name] = (PROCESSING - delay).clip(lower=0) * table["speed"]
    return table
