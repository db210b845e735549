"""The report of a run or a series."""

import numpy as np

from kamm.files.interfaces import WHEELS
from kamm.manoeuvres.proportions import doubts
from kamm.master.result import Criterion, Result
from kamm.report.animation import add_animation
from kamm.report.display import is_nothing
from kamm.report.estimate_plots import add_estimates
from kamm.report.figures import MOST_POINTS
from kamm.report.leads import add_lead
from kamm.report.page import Judged, Page
from kamm.report.plots import Runs, friction_circle, is_map, path_plot, time_plot, wheel_plot
from kamm.report.wording import (
    UNJUDGED,
    against,
    compared,
    conditions,
    control_of,
    headline,
    limit_of,
    metric_rows,
    opening_conditions,
    title,
    value_of,
)
from kamm.verdicts.series import closest_to_failing

# A signal that the system lacks, or that stays at zero, gets no plot.
_SIGNALS = (
    "steering_wheel_angle",
    "yaw_rate",
    "sideslip",
    "ay",
    "speed",
    "ax",
    "roll",
    "heave",
    "az",
    "load_transfer_ratio",
    "path_error",
    "added_steer_angle",
    "rear_steer_angle",
    "pump",
    "isolation_valve_1",
    "isolation_valve_2",
)
_WHEEL_SIGNALS = ("brake_pressure", "inlet_valve", "outlet_valve", "slip", "fz", "friction", "travel", "road_height")
_POINTS_IN_A_SERIES = 240


def _cell(criterion: Criterion, stated_limit: str | None) -> Judged:
    own = "" if stated_limit in (None, limit_of(criterion)) else f" ({limit_of(criterion)})"
    return Judged(value_of(criterion) + own, criterion.passed)


def _criteria_cells(result: Result | None, names: list[str], limits: dict[str, str]) -> list[str | Judged]:
    found = {criterion.name: criterion for criterion in result.criteria} if result else {}
    return [_cell(found[name], limits.get(name)) if name in found else "" for name in names]


def _add_criteria(page: Page, runs: Runs) -> None:
    """The limits are those of the first run. Another one's stands beside its value where it differs."""
    criteria: dict[str, Criterion] = {}
    for criterion in (criterion for run in runs.values() for criterion in run.criteria):
        criteria.setdefault(criterion.name, criterion)
    if not criteria:
        return
    page.heading("Criteria")
    limits = {name: limit_of(criterion) for name, criterion in criteria.items()}
    columns = [_criteria_cells(run, list(criteria), limits) for run in runs.values()]
    rows = [
        [name, limit_of(criterion), *cells]
        for (name, criterion), *cells in zip(criteria.items(), *columns, strict=True)
    ]
    page.table(["Worst case" if next(iter(runs.values())).runs else "Criterion", "Limit", *runs], rows)


def _moves(run: Result, name: str) -> bool:
    """By enough to be seen in a table."""
    return name in run and not is_nothing(float(np.ptp(run[name])), run.units[name])


def _add_run(page: Page, runs: Runs, most: int, mapped: bool = False) -> None:
    label, first = next(iter(runs.items()))
    moving = [name for name in _SIGNALS if any(_moves(run, name) for run in runs.values())]
    page.figures(time_plot(runs, name, most) for name in moving)
    of_wheels = [name for name in _WHEEL_SIGNALS if any(_moves(first, f"{name}_{wheel}") for wheel in WHEELS)]
    if any(wheels := [wheel_plot(first, name, most) for name in of_wheels]):
        page.heading(f"The wheels, {label}", 3)
        page.figures(wheels)
    if all(name in first for name in ("vx", "sideslip", "estimated_vx", "estimated_sideslip")):
        page.heading(f"The observer's estimates, {label}", 3)
        add_estimates(page, first, first.signals, most)
    if not mapped and any(_moves(run, "y") for run in runs.values()) and (path := path_plot(runs, most)):
        page.heading("The path from above", 3)
        page.figures([path], columns=1)
    if any(circles := [friction_circle(runs, wheel, most) for wheel in WHEELS]):
        page.heading("Friction circles", 3)
        page.text(
            "Each tyre's force over the most that it could give in that direction, in the colours of the plots above. "
            "A sliding tyre is inside again."
        )
        page.figures(circles, columns=4)


def _matched(runs: Runs) -> dict[str, Runs]:
    """Each run of the first series with its like in the others.

    Those may be scaled a little differently and so have other names.
    """
    first = next(iter(runs.values()))
    matched: dict[str, dict[str, Result]] = {name: {} for name in first.runs}
    for label, series in runs.items():
        by_place = (
            dict(zip(first.runs, series.runs.values(), strict=True)) if len(series.runs) == len(first.runs) else {}
        )
        for name, alike in matched.items():
            if run := series.runs.get(name) or by_place.get(name):
                alike[label] = run
    return dict(matched)


def _add_series(page: Page, runs: Runs) -> None:
    first, matched = next(iter(runs.values())), _matched(runs)
    page.heading("Single runs")
    options = {name: name + ("" if run.passed else " (fails)") for name, run in first.runs.items()}
    page.chooser("Show", options, closest_to_failing(first.runs))
    for name, alike in matched.items():
        with page.choice(name):
            for note in first.runs[name].notes:
                page.text(note, note=True)
            _add_run(page, alike, _POINTS_IN_A_SERIES)
    if names := list(dict.fromkeys(criterion.name for series in runs.values() for criterion in series.criteria)):
        page.heading("Criteria of every run")
        for label in runs:
            page.table(
                [f"Run {label}", *names],
                ([name, *_criteria_cells(alike.get(label), names, {})] for name, alike in matched.items()),
            )


def run_report(result: Result) -> bytes:
    results = compared(result)
    runs = {control_of(run.scenario): run for run in results}
    page = Page(title(result.scenario), opening_conditions(result))
    judged = bool(result.criteria or result.error)
    detail = against(*results) if len(results) > 1 else result.scenario.summary()
    detail = detail if judged else f"{detail} {UNJUDGED}"
    page.verdict(f"{headline(result)}.", result.passed if judged else None, detail)
    if "\n" in result.error:
        page.listing(result.error)
    for note in (*result.notes, *doubts(result.scenario.vehicle)):
        page.text(note, note=True)
    add_lead(page, runs)
    _add_criteria(page, runs)
    if rows := metric_rows(results):
        page.heading("Metrics")
        page.table(["", *runs], rows)
    add_animation(page, _matched(runs)[closest_to_failing(result.runs)] if result.runs else runs)
    if result.runs:
        _add_series(page, runs)
    else:
        page.heading("The run")
        _add_run(page, runs, MOST_POINTS, mapped=any(map(is_map, page.drawn)))
    page.heading("All conditions")
    page.table([], conditions(result))
    return page.html()
