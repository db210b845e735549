"""Where each run comes to rest, and how well it kept to the turn."""

from kamm.report.page import Page
from kamm.report.plots import Runs, path_plot, time_plot


def lead(page: Page, runs: Runs) -> None:
    page.figures([path_plot(runs), time_plot(runs, "ay", height=400)])
