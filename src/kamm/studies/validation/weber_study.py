"""Gains of a friction sensor over the estimator, against Weber's tables and the examples in his text.

Two whole [friction studies](friction-study.md) give them, on his three tyres; that page gives the causes of the
differences. His means of the lane change are taken without his points at standstill, which makes them 25 % larger.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas

from kamm.files.units import DEGREE
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.points import points
from kamm.studies.friction.report.wording import GAINS, MANOEUVRES, QUANTITIES, Row, situation, system_title
from kamm.studies.friction.requirements import TIGHTEST
from kamm.studies.friction.study import friction_study
from kamm.studies.friction.subject import Subject
from kamm.studies.friction.summary import headline
from kamm.studies.friction.trials import Bench, Trial
from kamm.studies.validation import Check, compared

TITLE, PLACE = "The worth of a friction sensor", 3

_SHOWN = ("distance_gain", "relative_deviation_gain")
# The manoeuvre, surface, system, tyre, km/h, frictions and deg; and his gains in m and per cent.
_EXAMPLES = (
    ("braking", "uniform", "esc", "weber-1", 240, (0.1, 0.1), 0, (8.3, None)),
    ("braking", "uniform", "esc", "weber-3", 240, (0.2, 0.2), 0, (2.2, None)),
    ("braking", "jump", "esc", "weber-1", 220, (0.2, 0.9), 0, (2.3, None)),
    ("braking", "split", "afs", "weber-1", 60, (1, 0.1), 0, (0.9, None)),
    ("sine-steer", "uniform", "afs", "weber-1", 180, (0.2, 0.2), 120, (None, 19)),
    ("braking-in-turn", "uniform", "esc", "weber-3", 120, (0.2, 0.2), 0, (1.3, 16)),
    ("braking-in-turn", "jump", "esc", "weber-1", 120, (0.9, 0.2), 0, (1.0, 12)),
)


def _paired(tables: Sequence[pandas.DataFrame]) -> Iterator[tuple[Row, ...]]:
    """The same row of the study as printed and of the default one."""
    return zip(*(table.to_dict("records") for table in tables), strict=True)


def _column(figure: str, rows: Sequence[Row], name: str, unit: str, scale: float, decimals: int) -> Iterator[Check]:
    """Nothing where he prints no figure."""
    his = rows[0].get(f"paper_simulated_{name}", rows[0][f"paper_{name}"])
    if not math.isnan(his):
        yield compared(figure, scale * his, scale * rows[0][name], scale * rows[1][name], unit, decimals)


def _gains(title: str, rows: Sequence[Row]) -> Iterator[Check]:
    for gain in _SHOWN:
        kind, unit, scale, _ = GAINS[gain]
        for how, word in (("mean", "mean"), ("max", "largest")):
            yield from _column(f"{title}: {word} {kind} gain", rows, f"{how}_{gain}", unit, scale, 1)


def _limits(studies: Sequence[FrictionStudy]) -> Iterator[Check]:
    everywhere = [
        study["requirements"].query("tyre == 'all'").groupby(["manoeuvre", "quantity"], sort=False).agg(TIGHTEST)
        for study in studies
    ]
    for rows in _paired([table.reset_index() for table in everywhere]):
        title, unit, scale, decimals = QUANTITIES[rows[0]["quantity"]]
        for side in ("highest",) if rows[0]["quantity"] == "sensor_delay" else ("lowest", "highest"):
            figure = f"{MANOEUVRES[rows[0]['manoeuvre']]}: {side} allowed {title}"
            yield from _column(figure, rows, side, unit, scale, decimals)
    for rows in _paired([study["yaw_rate_limits"] for study in studies]):
        if rows[0]["system"] == "afs" and math.isclose(rows[0]["speed"], 100 / 3.6):
            for side in ("lowest", "highest"):
                figure = f"{system_title(rows[0])}: {side} allowed error of the target yaw rate at 100 km/h"
                yield from _column(figure, rows, side, "deg/s", 1 / DEGREE, 1)


def study_checks(studies: Sequence[FrictionStudy]) -> Iterator[Check]:
    """Of the study as printed and of the default one."""
    for rows in _paired([headline(study["summary"]) for study in studies]):
        yield from _gains(f"**{system_title(rows[0])}**", rows)
    for rows in _paired([study["summary"].query("tyre == 'all'") for study in studies]):
        if rows[0]["manoeuvre"] != "sine-steer" or rows[0]["phase"] != "whole":
            yield from _gains(f"{situation(rows[0])}, {rows[0]['phase']}", rows)
    for rows in _paired([study["regressions"] for study in studies]):
        yield from _column(f"{situation(rows[0])}: R² of his function for the gain", rows, "determination", "%", 100, 0)
    yield from _limits(studies)


def example_checks(subjects: Sequence[Subject]) -> Iterator[Check]:
    tables = []
    for subject in subjects:
        trials = [
            Trial(next(points(subject, manoeuvre, surface, [system], [tyre], [speed], [frictions], [angle])))
            for manoeuvre, surface, system, tyre, speed, frictions, angle, _ in _EXAMPLES
        ]
        tables.append(Bench(subject, workers=1).compare("validation", trials).query("telling"))
    for example, (printed, default) in zip(_EXAMPLES, _paired(tables), strict=True):
        friction = " and ".join(f"{mu:g}" for mu in dict.fromkeys((printed["mu"], printed["mu_2"])))
        where = f"{situation(printed)}, {3.6 * printed['speed']:.0f} km/h on {friction}, `{printed['tyre']}`"
        for gain, his in zip(_SHOWN, example[-1], strict=True):
            kind, unit, scale, _ = GAINS[gain]
            if his is not None:
                yield compared(f"{where}: {kind} gain", his, scale * printed[gain], scale * default[gain], unit)


def checks(reference: Path | None) -> Iterator[Check]:
    studies = [friction_study(parts=("grids", "requirements"), as_printed=way) for way in (True, False)]
    yield from study_checks(studies)
    yield from example_checks([study.subject for study in studies])
    curvatures = ((-58.8, -75.8), (-14.0, -28.0), (-3.6, -5.4))
    for (name, tyre), (along, across) in zip(studies[1].subject.tyres.items(), curvatures, strict=True):
        yield compared(f"Curvature at the peak of `{name}`, along", along, None, tyre.curvature_x)
        yield compared(f"Curvature at the peak of `{name}`, across", across, None, tyre.curvature_y)
