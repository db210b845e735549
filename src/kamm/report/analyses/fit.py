"""The report of a fit."""

import numpy as np

from kamm.analysis.fitting.outcome import Fit
from kamm.analysis.fitting.quantities import AXLES
from kamm.analysis.fitting.typical_vehicle import NEEDED
from kamm.analysis.logs.drive import LogDrive
from kamm.analysis.logs.replay import replay_drive
from kamm.files.interfaces import group
from kamm.files.vehicles import wheelbase_of
from kamm.master.result import Result
from kamm.report.display import formatted
from kamm.report.figures import COLOURS, figure, markers
from kamm.report.leads.replay import add_comparison
from kamm.report.log_wording import (
    ESTIMATE_HEADER,
    error_header,
    error_rows,
    estimate_rows,
    sensor_sentence,
    stop_sentences,
    undetermined_sentence,
)
from kamm.report.page import Figure, Page
from kamm.report.sheet import Sheet
from kamm.report.wording import opening_conditions

_POINTS = 1200


def _slip_angle_plot(fit: Fit, result: Result, axle: str) -> Figure:
    """Both from the same single-track kinematics, so that they can be compared."""
    log, vehicle = fit.log, fit.vehicle
    rows = np.flatnonzero(result.scenario.drive.scored & np.isfinite(log["sideslip"] + log["yaw_rate"]))
    rows = rows[:: len(rows) // _POINTS + 1]
    arm = vehicle["cg_to_front_axle"] - wheelbase_of(vehicle) * (axle == "rear")
    traces = []
    for label, signals, colour in (("simulated", result.signals, COLOURS[5]), ("measured", log.signals, COLOURS[-1])):
        vx, yaw_rate = log["vx"][rows], signals["yaw_rate"][rows]
        angle = result["road_wheel_angle"][rows] * (axle == "front") - signals["sideslip"][rows] - arm * yaw_rate / vx
        trace = markers(np.degrees(angle), signals["ay"][rows] if "ay" in log else vx * yaw_rate, label, colour)
        traces.append(trace | {"marker": trace["marker"] | {"size": 2 if label == "measured" else 6}})
    return figure(traces, f"{axle.capitalize()} slip angle (deg)", "Lateral acceleration (m/s²)", 340)


def replayed(fit: Fit) -> Result:
    return replay_drive(LogDrive(fit.log, fit.vehicle), fit.vehicle, {})


def add_outcome(page: Page | Sheet, fit: Fit) -> None:
    error = formatted(fit.held_out_errors.get("yaw_rate"), "rad/s")
    headline = (
        fit.warnings[0]
        if fit.warnings
        else f"The fitted vehicle follows the yaw rate within {error} RMS on data that it was not fitted to."
    )
    page.verdict(headline, False if fit.warnings else None, undetermined_sentence(fit))
    for note in (*fit.warnings[1:], *fit.notes):
        page.text(note, note=True)
    page.table(ESTIMATE_HEADER, estimate_rows(fit), numbers=False)
    page.table(error_header(fit), error_rows(fit))
    page.text(" ".join([*stop_sentences(fit), sensor_sentence(fit)]))


def fit_report(fit: Fit) -> bytes:
    result = replayed(fit)
    page = Page("A vehicle fitted to a log", opening_conditions(result))
    add_outcome(page, fit)
    page.heading("Measured and simulated")
    page.text(
        f"The final fit, by the {fit.method} method. "
        "The shaded part was held out of a first fit, which gives the held-out errors."
    )
    add_comparison(page, result, fit.held_out_from)
    if "sideslip" in fit.errors:
        page.heading("The axles", 3)
        page.figures(_slip_angle_plot(fit, result, axle) for axle in AXLES)
    page.heading("Given for the fit")
    declared = group("vehicle").by_name
    page.table([], [[declared[key].meaning, f"{fit.vehicle[key]:g} {declared[key].unit}"] for key in NEEDED])
    return page.html()
