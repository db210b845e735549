"""Speed over distance, which shows where each run stops."""

from kamm.report.figures import COLOURS, figure, line
from kamm.report.page import Page
from kamm.report.plots import Runs


def lead(page: Page, runs: Runs) -> None:
    traces = []
    for colour, (label, run) in zip(COLOURS, runs.items(), strict=False):
        start = run.at("distance", run.scenario.pedal_time(run))
        traces.append(line(run["distance"] - start, 3.6 * run["speed"], label, colour))
    page.figures([figure(traces, "Distance from the first pedal movement (m)", "Speed (km/h)", 340)], columns=1)
