"""Measured against simulated."""

import numpy as np

from kamm.analysis.logs.drive import COMPARED
from kamm.master.result import Result
from kamm.report.display import axis_title, shown_unit, title_of
from kamm.report.figures import COLOURS, GREY, figure, line, measured_on_top
from kamm.report.log_wording import CHANNEL_HEADER, channel_rows
from kamm.report.page import Figure, Page
from kamm.report.plots import Runs

_MOST_POINTS = 6000


def comparison_plots(result: Result, shaded_from: float | None = None) -> tuple[list[Figure], list[Figure]]:
    """Each measured signal over the simulated one, and their differences.

    From `shaded_from` on, the plots are shaded.
    """
    drive, time = result.scenario.drive, result["time"]
    shade = {
        "type": "rect",
        "x0": shaded_from,
        "x1": float(time[-1]),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": GREY,
        "opacity": 0.12,
    }
    shapes = [] if shaded_from is None else [shade | {"line": {"width": 0}}]
    plots, differences = [], []
    for name in (name for name in ("yaw_rate", "sideslip", "ay") if name in drive.log):
        unit, scale = shown_unit(COMPARED[name])
        known = np.isfinite(drive.log[name])
        measured = line(time[known], scale * drive.log[name][known], "measured", most=_MOST_POINTS)
        simulated = line(time, scale * result[name], "simulated", most=_MOST_POINTS)
        plots.append(
            figure(
                measured_on_top(measured, simulated), "Time (s)", axis_title(name, COMPARED[name]), 300, shapes=shapes
            )
        )
        if (rows := known & drive.scored).any():
            difference = line(time[rows], scale * (result[name] - drive.log[name])[rows], colour=COLOURS[1])
            differences.append(figure([difference], "Time (s)", f"{title_of(name)} ({unit})", 240, shapes=shapes))
    return plots, differences


def add_comparison(page: Page, result: Result, shaded_from: float | None = None) -> None:
    log, (plots, differences) = result.scenario.drive.log, comparison_plots(result, shaded_from)
    page.figures(plots, columns=1)
    if differences:
        page.heading("Simulated minus measured", 3)
        page.figures(differences, columns=len(differences))
    page.heading(f"The channels of {log.name}", 3)
    page.table(CHANNEL_HEADER, channel_rows(log))


def lead(page: Page, runs: Runs) -> None:
    add_comparison(page, next(iter(runs.values())))
