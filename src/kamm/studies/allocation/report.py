"""The report and the files of the allocation study."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from kamm.files.results import csv_table, write_result
from kamm.master.result import Result
from kamm.report.display import formatted, title_of
from kamm.report.figures import COLOURS, figure, line
from kamm.report.leads.double_lane_change import lead
from kamm.report.page import Figure, Judged, Page
from kamm.report.plots import time_plot, wheel_plot
from kamm.report.wording import conditions, limit_of, opening_conditions
from kamm.studies.allocation.study import FULL, AllocationStudy, mean_utilisation, rms

_METRICS = (
    "cones_hit",
    "clearance",
    "exit_speed",
    "max_sideslip",
    "max_yaw_rate",
    "max_ay",
    "max_utilisation",
    "solver_failures",
)
_FOLDERS = ("esc", "allocation", "degraded")
_STEERING = {"added_steer_angle": "added at the front", "rear_steer_angle": "rear"}


def _signal(run: Result, name: str) -> np.ndarray:
    """An actuator that nothing commands stays at zero."""
    return run[name] if name in run else np.zeros(len(run["time"]))


def verdict(study: AllocationStudy) -> str:
    if study.passed:
        difference = formatted(study.yaw_rate_difference, "%")
        return f"All three stay stable, and the failure changes the yaw rate by {difference} RMS."
    return (
        "Not met: "
        + "; ".join(f"{each.name} ({formatted(each.value, each.unit)})" for each in study.criteria if not each.passed)
        + "."
    )


def summary_rows(study: AllocationStudy) -> list[list[str]]:
    runs, units = study.runs.values(), study.runs[FULL].metric_units
    rows = (
        [["Highest clean speed", *(formatted(speed, "m/s") for speed in study.highest_clean_speeds.values())]]
        if study.highest_clean_speeds
        else []
    )
    rows += [
        [title_of(name), *(formatted(run.metrics.get(name), units.get(name, "1")) for run in runs)] for name in _METRICS
    ]
    rows.append(["Mean utilisation of the most used tyre", *(formatted(mean_utilisation(run), "1") for run in runs)])
    rows.append(
        ["Largest brake pressure", *(formatted(float(run.wheels("brake_pressure").max()), "Pa") for run in runs)]
    )
    for title, size in (
        ("Largest rear steering angle", lambda angle: float(np.abs(angle).max())),
        ("Rear steering angle, RMS", rms),
    ):
        rows.append([title, *(formatted(size(_signal(run, "rear_steer_angle")), "rad") for run in runs)])
    for title, summary in (("Solver time, mean", np.mean), ("Solver time, worst", np.max)):
        rows.append(
            [
                title,
                *(
                    f"{1e6 * summary(study.solver[name]['seconds']):.2f} µs" if name in study.solver else "–"
                    for name in study.runs
                ),
            ]
        )
    return rows


def _actuator_plots(name: str, run: Result) -> list[Figure | None]:
    angles = [
        line(run["time"], np.degrees(_signal(run, key)), label, COLOURS[4 + 2 * k])
        for k, (key, label) in enumerate(_STEERING.items())
    ]
    motor = line(run["time"], run.wheels("drive_torque").sum(axis=0))
    steering = figure(
        angles,
        "Time (s)",
        "Steering angle (deg)",
        title={"text": name[0].upper() + name[1:], "font": {"size": 14}},
        margin={"t": 64},
    )
    return [steering, wheel_plot(run, "brake_pressure"), figure([motor], "Time (s)", "Drive torque (N m)", 220)]


def _on_one_scale(figures: tuple[Figure | None, ...]) -> list[Figure]:
    present = [each for each in figures if each]
    values = np.concatenate([[0], *(trace["y"] for each in present for trace in each["data"])])
    room = 0.05 * (np.ptp(values) or 1)
    for each in present:
        each["layout"]["yaxis"]["range"] = [float(values.min() - room), float(values.max() + room)]
    return present


def allocation_report(study: AllocationStudy) -> bytes:
    runs, scenario = study.runs, study.degraded.scenario
    colours = dict(zip(runs, COLOURS, strict=False))
    page = Page("The lane change with ESC and with control allocation", opening_conditions(next(iter(runs.values()))))
    cones = "; ".join(f"{name} {run.metrics['cones_hit']}" for name, run in runs.items())
    setting = f"The VDA lane change at {formatted(float(scenario.speed), 'm/s')}, after Krüger, Pruckner and Knobel."
    page.verdict(verdict(study), study.passed, f"{setting} Cones hit, which are not judged: {cones}.")
    for name, run in runs.items():
        for note in run.notes:
            page.text(f"{name}: {note}", note=True)
    lead(page, runs)
    page.heading("The three runs")
    page.figures([time_plot(runs, "yaw_rate"), time_plot(runs, "sideslip")])
    page.table(["", *runs], summary_rows(study))
    page.table(
        ["Criterion", "Limit", "Value"],
        ([each.name, limit_of(each), Judged(formatted(each.value, each.unit), each.passed)] for each in study.criteria),
    )
    page.heading("Motion and utilisation")
    used = [line(run["time"], run.wheels("utilisation").max(axis=0), name, colours[name]) for name, run in runs.items()]
    page.figures(
        [
            *(time_plot(runs, name) for name in ("steering_wheel_angle", "ay", "speed")),
            figure(used, "Time (s)", "Largest tyre utilisation"),
        ]
    )
    page.heading("Actuators")
    for row in zip(*(_actuator_plots(name, run) for name, run in runs.items()), strict=True):
        page.figures(_on_one_scale(row), columns=3)
    page.heading("The solver")
    page.text(
        "Each cycle's programme, solved again from the same warm start on the machine that wrote this report. "
        "The paper needed 300 to 600 µs."
    )
    page.figures(
        figure(
            [line(table["time"], scale * table[key], name, colours[name]) for name, table in study.solver.items()],
            "Time (s)",
            title,
        )
        for key, scale, title in (("seconds", 1e6, "Solver time (µs)"), ("iterations", 1, "Iterations"))
    )
    page.heading("Conditions of the third run")
    page.table([], conditions(study.degraded))
    return page.html()


def save_allocation_study(study: AllocationStudy, folder: Path) -> Path:
    """report.html and metrics.json, and a folder of tables for each run. Returns the path of the report."""
    files, metrics = {folder / "report.html": allocation_report(study)}, {}
    for place, (name, run) in zip(_FOLDERS, study.runs.items(), strict=True):
        tables = {"signals": run.signals, "cones": run.tables["cones"]} | (
            {"solver": study.solver[name]} if name in study.solver else {}
        )
        files |= {folder / place / f"{title}.csv": csv_table(table) for title, table in tables.items()}
        metrics[place] = (
            run.metrics
            | {"mean_utilisation": mean_utilisation(run)}
            | ({"highest_clean_speed": study.highest_clean_speeds[name]} if study.highest_clean_speeds else {})
        )
    criteria = [asdict(criterion) | {"passed": criterion.passed} for criterion in study.criteria]
    content = {
        "passed": study.passed,
        "yaw_rate_difference": study.yaw_rate_difference,
        "criteria": criteria,
        **metrics,
    }
    write_result(folder, files, content)
    return folder / "report.html"
