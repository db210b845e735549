"""How the yaw rate and the sideslip answer the load change."""

from kamm.report.page import Page
from kamm.report.plots import Runs, time_plot


def lead(page: Page, runs: Runs) -> None:
    page.figures([time_plot(runs, "yaw_rate", height=340), time_plot(runs, "sideslip", height=340)])
