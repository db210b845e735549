"""The ratio of the worst run and, for the series, its peak over the entry speed."""

from kamm.manoeuvres.catalogue.fishhook import MPH
from kamm.report.figures import COLOURS, GREY, figure, line, markers
from kamm.report.page import Figure, Page
from kamm.report.plots import Runs, time_plot
from kamm.report.rollover_plots import loops_plot, ratio_plot


def _over_speed(runs: Runs) -> Figure:
    traces, speeds = [], []
    for colour, (label, series) in zip(COLOURS, runs.items(), strict=False):
        peaks: dict[float, float] = {}
        for run in series.runs.values():
            speed = run.metrics["entry_speed"] / MPH
            peaks[speed] = max(peaks.get(speed, 0), run.metrics["max_load_transfer_ratio"])
        speeds = list(peaks)
        traces.append(markers(speeds, list(peaks.values()), label, colour, mode="lines+markers"))
    traces.append(line([speeds[0], speeds[-1]], [1, 1], "wheel lift", GREY, "dash"))
    return figure(traces, "Entry speed (mph)", "Largest load transfer ratio", 340, yaxis={"rangemode": "tozero"})


def lead(page: Page, runs: Runs) -> None:
    first = next(iter(runs.values()))
    if "load_transfer_ratio" not in first:
        page.figures([time_plot(runs, "ay", height=340)], columns=1)
    elif first.runs:
        page.figures([_over_speed(runs), ratio_plot(runs)])
        page.text("On the right is the run of each series that came closest to failing.")
    else:
        page.figures([ratio_plot(runs), loops_plot(runs)])
