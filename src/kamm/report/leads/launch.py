"""The speed that is gained, and the slip that it takes."""

from kamm.report.page import Page
from kamm.report.plots import Runs, time_plot, wheel_plot


def lead(page: Page, runs: Runs) -> None:
    page.figures([time_plot(runs, "speed"), wheel_plot(next(iter(runs.values())), "slip")])
