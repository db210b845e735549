"""The path from above, and how far the vehicle strays from it."""

from kamm.report.page import Page
from kamm.report.plots import Runs, path_plot, time_plot


def lead(page: Page, runs: Runs) -> None:
    page.figures([path_plot(runs), time_plot(runs, "path_error", height=400)])
