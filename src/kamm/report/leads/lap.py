"""The track, and the speed round the lap against the planned one."""

from kamm.report.display import axis_title, shown_unit
from kamm.report.figures import COLOURS, GREY, figure, line
from kamm.report.page import Page
from kamm.report.plots import Runs, dash_over, path_plot


def lead(page: Page, runs: Runs) -> None:
    first, factor = next(iter(runs.values())), shown_unit("m/s")[1]
    traces = [
        line(run["path_distance"], factor * run["speed"], label, colour, dash_over(run, first, "speed"))
        for (label, run), colour in zip(runs.items(), COLOURS, strict=False)
    ]
    traces.append(line(first["path_distance"], factor * first["speed_target"], "planned", GREY, "dot"))
    page.figures([path_plot(runs), figure(traces, "Distance along the track (m)", axis_title("speed", "m/s"), 400)])
