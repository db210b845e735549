"""The study's situations and figures in words, for the terminal and the report alike."""

import math
from collections.abc import Mapping
from typing import Any

import pandas

from kamm.report.display import listed
from kamm.studies.agreement import MARK, differs, number
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.requirements import TIGHTEST
from kamm.studies.friction.summary import headline

Row = Mapping[Any, Any]

MANOEUVRES = {"braking": "Straight braking", "sine-steer": "Lane change", "braking-in-turn": "Braking in a turn"}
SYSTEMS = {"esc": "ESC", "afs": "ESC and AFS"}
ROADS = {
    "uniform": "uniform",
    "rising": "jump up",
    "falling": "jump down",
    "split": "split",
    "split_inner": "split, low inside",
    "split_outer": "split, low outside",
}
# The title, the unit, the factor that leads there, and the decimals.
GAINS = {
    "relative_distance_gain": ("distance", "%", 100, 1),
    "distance_gain": ("distance", "m", 1, 2),
    "relative_deviation_gain": ("lateral", "%", 100, 1),
    "deviation_gain": ("lateral", "m/s²", 1, 2),
}
QUANTITIES = {
    "sensor_error": ("sensor error", "", 1, 2),
    "sensor_delay": ("sensor delay", "ms", 1000, 0),
    "slip_error": ("target-slip error", "%", 100, 1),
}
_JUDGED = ["distance_gain", "relative_deviation_gain"]


def beside(row: Row, name: str, scale: float = 1, decimals: int = 1) -> str:
    """Ours, and the paper's in brackets, marked where they differ."""
    ours, his = row[name], row.get(f"paper_simulated_{name}", row.get(f"paper_{name}", math.nan))
    if math.isnan(his):
        return number(ours, scale, decimals)
    far = differs(ours * scale, his * scale, decimals)
    return f"{number(ours, scale, decimals)} ({number(his, scale, decimals)}){MARK * far}"


def situation(row: Row) -> str:
    return f"{MANOEUVRES[row['manoeuvre']]}, {ROADS[row['road']]}, {SYSTEMS[row['system']]}"


def system_title(row: Row) -> str:
    return f"{MANOEUVRES[row['manoeuvre']]}, {SYSTEMS[row['system']]}"


def overview(study: FrictionStudy) -> tuple[list[str], list[list[str]]]:
    names = [(f"{how}_{gain}", how, *GAINS[gain]) for gain in _JUDGED for how in ("mean", "max")]
    header = ["", *(f"{'Mean' if how == 'mean' else 'Largest'} {title}, {unit}" for _, how, title, unit, *_ in names)]
    return header, [
        [
            system_title(row),
            *(beside(row, name, scale, 1) for name, _, _, _, scale, _ in names),
        ]
        for row in headline(study["summary"]).to_dict("records")
    ]


def verdict(study: FrictionStudy) -> tuple[str, bool | None, str]:
    """The sentence, whether it is a plain yes, and its exceptions.

    It goes by the phase in which the friction is still to be learnt: the onset, the jump, or the whole lane change.
    """
    points = study["gains"].query("telling")
    means = points.groupby("manoeuvre", sort=False)[_JUDGED].mean()
    ahead = [
        MANOEUVRES[str(name)].lower()
        for name, row in means.iterrows()
        if row.notna().any() and (row.dropna() > 0).all()
    ]
    where = "every manoeuvre" if len(ahead) == len(means) else listed(ahead) or "no manoeuvre"
    by_system = points.groupby(["manoeuvre", "system"], sort=False)[_JUDGED].mean().reset_index().to_dict("records")
    behind = [
        f"{MANOEUVRES[row['manoeuvre']].lower()} with {SYSTEMS[row['system']]} ({', '.join(lost)})"
        for row in by_system
        if (lost := [GAINS[gain][0] for gain in _JUDGED if row[gain] < 0])
    ]
    exceptions = f"Taken by system, it is behind in {listed(behind)}." if behind else ""
    return (
        f"The sensor is ahead of the estimator on average in {where}",
        (len(ahead) == len(means) and not behind) or None,
        exceptions,
    )


def tightest(requirements: pandas.DataFrame) -> list[list[str]]:
    """What holds in every case that the ideal sensor wins."""
    table = (
        requirements[requirements["tyre"] == "all"]
        .groupby("quantity", sort=False)
        .agg(TIGHTEST | {"cases": "sum", "ahead": "sum"})
    )
    return [
        [quantity_title(row["quantity"]), *limit_cells(row), f"{row['ahead']} of {row['cases']}"]
        for row in table.reset_index().to_dict("records")
    ]


def quantity_title(quantity: str) -> str:
    title, unit, *_ = QUANTITIES[quantity]
    return ", ".join(filter(None, (title.capitalize(), unit)))


LIMIT_HEADER = ["Lowest", "Highest", "Lowest for half", "Highest for half", "Cases ahead"]


def limit_cells(row: Row) -> list[str]:
    """A preview does no harm, so a delay has no lower limit."""
    _, _, scale, decimals = QUANTITIES[row["quantity"]]
    names = ("lowest", "highest", "lowest_for_half", "highest_for_half")
    return [
        "" if row["quantity"] == "sensor_delay" and name.startswith("lowest") else beside(row, name, scale, decimals)
        for name in names
    ]


def fusion_rows(fusion: pandas.DataFrame) -> tuple[list[str], list[list[str]]]:
    names = ("relative_distance_gain", "relative_deviation_gain")
    header = [
        "",
        "Sensor error",
        "Sensor: distance, %",
        "Fused: distance, %",
        "Sensor: lateral, %",
        "Fused: lateral, %",
        "Fused: more trouble",
    ]
    rows = []
    for (manoeuvre, error), group in fusion.groupby(["manoeuvre", "sensor_error"], sort=False):
        by = group.set_index("source")
        cells = [number(by.loc[source, name], 100, 1) for name in names for source in ("sensor", "fused")]
        rows.append(
            [
                MANOEUVRES[manoeuvre],
                f"{error:+g}",
                *cells,
                f"{by.loc['fused', 'unjudged']} of {by.loc['fused', 'points']}",
            ]
        )
    return header, rows


def surface_rows(surfaces: pandas.DataFrame) -> tuple[list[str], list[list[str]]]:
    def cell(row: Row, gain: str) -> str:
        mean, low, high = (number(row[f"{how}_{gain}"], 100) for how in ("mean", "min", "max"))
        return "" if math.isnan(row[f"mean_{gain}"]) else f"{mean} ({low} to {high})"

    return ["Surface", "", "Distance, %", "Lateral, %", "Points with trouble"], [
        [
            row["surface"],
            system_title(row),
            *(cell(row, gain) for gain in ("relative_distance_gain", "relative_deviation_gain")),
            f"{row['unjudged']} of {row['points']}",
        ]
        for row in surfaces.to_dict("records")
    ]


def notes(study: FrictionStudy) -> list[str]:
    """What went wrong in how many of the main grids' runs, and where the subject is not the paper's."""
    found = [
        f"{count} × failed: {reason}"
        for reason, count in pandas.Series(study.errors, dtype=str).value_counts().head(3).items()
    ]
    if "gains" in study.tables:
        points = study["gains"].query("telling")
        for column, source in (("estimator_trouble", "estimator"), ("source_trouble", "sensor")):
            counts = points[column].value_counts().items()
            found += [
                f"With the {source} the vehicle {what} at {count} of {len(points)} points."
                for what, count in counts
                if what and ":" not in str(what)
            ]
        if (points[["estimator_trouble", "source_trouble"]] != "").any(axis=None):
            found.append("Such a point gives no gain in distance. It gives a lateral gain only after a spin.")
    if "road.surface" in study.subject.keys and study.tables.keys() - {"surfaces", "surface_gains"}:
        found.append("Outside the part “surfaces”, the surface gives its slip curve and the study its own frictions.")
    if study.subject.speed_scale != 1:
        found.append(
            f"The speeds are {study.subject.speed_scale:.3g} times the paper's, "
            f"and the hand-wheel angles {study.subject.steering_scale:.3g} times."
        )
    return found
