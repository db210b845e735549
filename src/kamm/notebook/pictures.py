"""The plots of each kind of result, which are those that its report opens with."""

from collections.abc import Sequence
from functools import singledispatch
from itertools import product

import pandas

from kamm.analysis.cornering.attraction import Attraction
from kamm.analysis.cornering.crossover import DriverDesign
from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.drift_maps import DriftMaps
from kamm.analysis.cornering.equilibria import HandlingDiagram
from kamm.analysis.cornering.handling import Handling
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.cornering.phase_plane import PhasePlane
from kamm.analysis.cornering.zero_dynamics import ZeroDynamics
from kamm.analysis.fitting.outcome import Fit
from kamm.analysis.rollover.design import Design, Popov, Region
from kamm.analysis.rollover.schedule import Schedule
from kamm.errors import InputError, nearest
from kamm.files.tyres import Tyre
from kamm.files.vehicles import Vehicle
from kamm.report.analyses import drifts, equilibria, gain_schedule, responses, rollover_design
from kamm.report.analyses.diagrams import presented
from kamm.report.analyses.fit import replayed
from kamm.report.analyses.tyre import axle_plots, tyre_plots
from kamm.report.leads.replay import comparison_plots
from kamm.report.page import Figure
from kamm.report.plots import path_plot, time_plot
from kamm.studies.allocation.study import AllocationStudy
from kamm.studies.comparison.scorecard import bar_plots, is_whole
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.report.plots import leading
from kamm.studies.stress.findings import Findings
from kamm.studies.sweeps.report import measured, metric_plot, telling_metrics
from kamm.studies.tuning.outcome import Tuning
from kamm.studies.tuning.report import changes_plot

Pictures = tuple[Sequence[Figure | None], int]  # and the number of columns
_MOST_METRICS = 3


@singledispatch
def pictures_of(thing: object) -> Pictures:
    raise InputError(f"kamm.plot takes runs, logs and Kamm's other results, not {type(thing).__name__}")


pictures_of.register(Vehicle, lambda vehicle: (axle_plots(vehicle), 2))
pictures_of.register(Tyre, lambda tyre: (tyre_plots(tyre), 2))
pictures_of.register(Fit, lambda fit: (comparison_plots(replayed(fit), fit.held_out_from)[0], 1))
pictures_of.register(Handling, lambda found: (responses.handling_plots(found), 2))
pictures_of.register(DriverDesign, lambda design: (responses.driver_plots(design), 2))
pictures_of.register(HandlingDiagram, lambda diagram: (equilibria.diagram_plots(diagram), 1))
pictures_of.register(Equilibrium, lambda point: ([equilibria.eigenvalue_plot(point)], 1))
pictures_of.register(DriftMaps, lambda maps: (drifts.map_plots(maps), 2))
pictures_of.register(ZeroDynamics, lambda zero: (drifts.zero_plots(zero), 2))
pictures_of.register(Attraction, lambda region: ([drifts.attraction_plot(region)], 1))
pictures_of.register(Region, lambda region: ([rollover_design.region_plot(region)], 1))
pictures_of.register(Popov, lambda test: (rollover_design.popov_plots(test), 1))
pictures_of.register(Schedule, lambda gains: ([gain_schedule.schedule_plot(gains)], 1))
pictures_of.register(Findings, lambda findings: (findings.figures[:4], 1))
pictures_of.register(Tuning, lambda tuning: ([changes_plot(tuning)], 1))


@pictures_of.register
def _standard_diagram(diagram: Diagram) -> Pictures:
    return presented(diagram).figures, 2 if isinstance(diagram, PhasePlane) else 1


@pictures_of.register
def _design(design: Design) -> Pictures:
    return [*map(rollover_design.region_plot, design.regions), *rollover_design.popov_plots(design.popov)], 1


@pictures_of.register
def _allocation(study: AllocationStudy) -> Pictures:
    return [path_plot(study.runs), time_plot(study.runs, "yaw_rate"), time_plot(study.runs, "sideslip")], 1


@pictures_of.register
def _friction(study: FrictionStudy) -> Pictures:
    return list(leading(study["gains"])) if "gains" in study.tables else [], 2


@pictures_of.register
def table_pictures(table: pandas.DataFrame, metrics: Sequence[str] | None = None) -> Pictures:
    """Of a comparison, or of a sweep: each metric over each varied key."""
    if "entrants" in table.attrs:
        if metrics:
            raise InputError("metrics: a comparison has one plot for each kind of test; sweeps take metrics")
        if not is_whole(table):
            raise InputError("only a whole comparison is plotted; choose with its entrants and tests")
        return bar_plots(table), 1
    if "keys" not in table.attrs:
        raise InputError("this DataFrame does not come from kamm.sweep, kamm.compare or kamm.stress")
    for name in metrics or ():
        if name not in measured(table):
            raise InputError(f"there is no metric '{name}' with values{nearest(name, measured(table))}")
    keys = [key for key in table.attrs["keys"] if key in table]
    chosen = metrics or telling_metrics(table)[:_MOST_METRICS]
    return [metric_plot(table, metric, key) for metric, key in product(chosen, keys)], min(len(keys), 2)
