"""The tables with which each kind of result shows itself in a notebook."""

from functools import singledispatch
from typing import Any

import numpy as np
import pandas

from kamm.analysis.cornering.attraction import Attraction
from kamm.analysis.cornering.crossover import DriverDesign
from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.drift_maps import DriftMaps
from kamm.analysis.cornering.equilibria import HandlingDiagram
from kamm.analysis.cornering.handling import Handling
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.cornering.zero_dynamics import ZeroDynamics
from kamm.analysis.fitting.outcome import Fit
from kamm.analysis.rollover.design import Design, Popov, Region
from kamm.analysis.rollover.schedule import Schedule
from kamm.files.logs.log import Log
from kamm.files.tyres import Tyre
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.proportions import doubts
from kamm.master.result import Criterion, Result
from kamm.report import log_wording, wording
from kamm.report.analyses import drifts, equilibria, gain_schedule, responses, rollover_design
from kamm.report.analyses.diagrams import presented
from kamm.report.analyses.fit import add_outcome
from kamm.report.descriptions import describe
from kamm.report.display import formatted, shown_unit, title_of
from kamm.report.sheet import Judged, Sheet
from kamm.studies.allocation import report as allocation
from kamm.studies.allocation.study import AllocationStudy
from kamm.studies.comparison import scorecard
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.report import wording as friction
from kamm.studies.stress.findings import Findings
from kamm.studies.tuning.outcome import GOAL_HEADER, Tuning, goal_rows, verdict_mark


@singledispatch
def fill(thing: object, sheet: Sheet) -> None:
    sheet.text(repr(thing))


def html_of(thing: object) -> str:
    if isinstance(thing, pandas.DataFrame) and not scorecard.is_whole(thing):
        return _with_units(thing)
    if isinstance(thing, Vehicle | Tyre):
        return describe(thing)._repr_html_()
    fill(thing, sheet := Sheet())
    return sheet._repr_html_()


def _with_units(table: pandas.DataFrame) -> str:
    """pandas' own table, with the SI units under the names."""
    units, plain = table.attrs.get("units", {}), pandas.DataFrame(table)
    if "error" in plain and not plain["error"].any():
        plain = plain.drop(columns="error")
    plain = plain.round(dict.fromkeys(table.attrs.get("metrics", ()), 9))  # so that rounding errors show as 0
    names = [(name, "" if units.get(name, "1") == "1" else units[name]) for name in plain.columns]
    return str(plain.set_axis(pandas.MultiIndex.from_tuples(names), axis=1)._repr_html_())


def _add_criteria(sheet: Sheet, criteria: list[Criterion]) -> None:
    rows: Any = ([each.name, wording.limit_of(each), Judged(wording.value_of(each), each.passed)] for each in criteria)
    sheet.table(["Criterion", "Limit", "Value"], rows)


def _in_si(value: Any, unit: str) -> str:
    return "" if shown_unit(unit)[1] == 1 or not isinstance(value, float) else f"{value:.4g} {unit}".removesuffix(" %")


@fill.register
def _result(result: Result, sheet: Sheet) -> None:
    if result.scenario is not None:
        judged = result.passed if result.criteria else None
        sheet.heading(wording.title(result.scenario))
        sheet.verdict(
            f"{wording.headline(result)}.",
            False if result.error else judged,
            wording.in_a_line(wording.opening_conditions(result)),
        )
        sheet.notes(doubts(result.scenario.vehicle))
    sheet.notes(result.notes)
    _add_criteria(sheet, result.criteria)
    metrics = ((name, result.metrics[name], result.metric_units[name]) for name in wording.telling_metrics([result]))
    rows = ([title_of(name), formatted(value, unit), name, _in_si(value, unit)] for name, value, unit in metrics)
    sheet.table(["Metric", "Value", "In .metrics", "In SI"], rows)
    sheet.table(
        ["Run", "Verdict"],
        ([name, Judged("passes" if run.passed else "fails", run.passed)] for name, run in result.runs.items()),
    )
    sheet.text(f"{len(result.signals)} signals over {result['time'][-1]:g} s.")


@fill.register
def _log(log: Log, sheet: Sheet) -> None:
    sheet.verdict(f"The log {log.name}", None, log_wording.extent_sentence(log))
    sheet.notes(log.notes)
    sheet.table(log_wording.COLUMN_HEADER, log_wording.column_rows(log), numbers=False)


@fill.register
def _fit(fit: Fit, sheet: Sheet) -> None:
    add_outcome(sheet, fit)


@fill.register
def _handling(found: Handling, sheet: Sheet) -> None:
    sheet.verdict(responses.handling_verdict(found), None)
    sheet.table([], responses.handling_rows(found))


@fill.register
def _standard_diagram(diagram: Diagram, sheet: Sheet) -> None:
    shown = presented(diagram)
    sheet.heading(shown.title)
    sheet.verdict(shown.verdict, None, wording.in_a_line(shown.conditions))
    sheet.table(shown.header, shown.rows)


@fill.register
def _driver(design: DriverDesign, sheet: Sheet) -> None:
    sheet.verdict(responses.driver_verdict(design), None)
    sheet.table([], responses.driver_rows(design))


@fill.register
def _diagram(diagram: HandlingDiagram, sheet: Sheet) -> None:
    sheet.verdict("Steady cornering", None, equilibria.setting_of(diagram.cornering))
    sheet.table(*equilibria.branch_table(diagram))


@fill.register
def _equilibrium(point: Equilibrium, sheet: Sheet) -> None:
    sheet.verdict(equilibria.equilibrium_sentence(point), None)
    sheet.table([], equilibria.equilibrium_rows(point))
    sheet.text(equilibria.HOLDS)
    sheet.table(*equilibria.mode_table(point))


@fill.register
def _drift_maps(maps: DriftMaps, sheet: Sheet) -> None:
    sheet.verdict(drifts.maps_sentence(maps), None, equilibria.setting_of(maps.cornering))
    sheet.table(*drifts.torque_table(maps))


@fill.register
def _zero_dynamics(zero: ZeroDynamics, sheet: Sheet) -> None:
    sheet.verdict(drifts.zero_sentence(zero), zero.stable, equilibria.setting_of(zero.cornering))


@fill.register
def _attraction(region: Attraction, sheet: Sheet) -> None:
    sheet.verdict(drifts.attraction_sentence(region), None)


@fill.register
def _region(region: Region, sheet: Sheet) -> None:
    sheet.verdict(rollover_design.region_verdict(region), region.centre is not None)
    shares = ([name, formatted(float(np.mean(margin >= 0)), "%")] for name, margin in region.margins.items())
    sheet.table(["Bound", "Part of the plane that meets it"], shares)


@fill.register
def _popov(test: Popov, sheet: Sheet) -> None:
    sheet.verdict(rollover_design.popov_verdict(test), test.passed)
    sheet.table(rollover_design.POPOV_HEADER, rollover_design.popov_rows(test))


@fill.register
def _design(design: Design, sheet: Sheet) -> None:
    sheet.verdict(rollover_design.design_verdict(design), design.passed)
    sheet.table(["Gain", "Value"], rollover_design.gain_rows(design))
    sheet.table(rollover_design.BOUND_HEADER, rollover_design.bound_rows(design.worst_cases))


@fill.register
def _schedule(gains: Schedule, sheet: Sheet) -> None:
    gain_schedule.add_verdict(sheet, gains)
    sheet.table(*gain_schedule.schedule_table(gains))


@fill.register
def _allocation(study: AllocationStudy, sheet: Sheet) -> None:
    sheet.verdict(allocation.verdict(study), study.passed)
    sheet.table(["", *study.runs], allocation.summary_rows(study))
    _add_criteria(sheet, study.criteria)


@fill.register
def _friction(study: FrictionStudy, sheet: Sheet) -> None:
    if "gains" in study.tables:
        sheet.verdict(*friction.verdict(study))
        sheet.table(*friction.overview(study))
    sheet.notes(friction.notes(study))
    sheet.text(f"Its tables are {', '.join(study.tables)}.")


@fill.register
def _comparison(table: pandas.DataFrame, sheet: Sheet) -> None:
    scorecard.add_standing(sheet, table)
    sheet.table(*scorecard.scorecard_table(table))


@fill.register
def _findings(findings: Findings, sheet: Sheet) -> None:
    sheet.verdict(findings.verdict, False if findings.failures else None, " ".join(findings.summary))
    sheet.notes(findings.notes)
    rows = ([each.kind, each.detail, each.conditions] for each in findings.failures)
    sheet.table(["Failure", "Value", "Conditions"], rows, numbers=False)
    units = findings.table.attrs["units"]
    worst = (
        [key, formatted(findings.worst.get(key), units.get(key, "1")), formatted(findings.importance.get(key))]
        for key in findings.envelope
    )
    sheet.table(["Key", "In the worst run", "Importance, 0 to 1"], worst)


@fill.register
def _tuning(tuning: Tuning, sheet: Sheet) -> None:
    sheet.verdict(tuning.verdict, verdict_mark(tuning), " ".join(tuning.summary))
    sheet.notes(tuning.notes)
    rows = (
        [
            key,
            *(
                f"{each:.4g}" if isinstance(each, float) else formatted(each)
                for each in (tuning.start[key], tuning.parameters[key])
            ),
            "" if unit == "1" else unit,
        ]
        for key, unit in tuning.units.items()
    )
    sheet.table(["Parameter", "Before", "After", "Unit"], rows)
    sheet.table(GOAL_HEADER, goal_rows(tuning.table))
