"""The lateral acceleration against its target, and the sideslip."""

from kamm.report.page import Page
from kamm.report.plots import Runs, time_plot


def lead(page: Page, runs: Runs) -> None:
    page.figures([time_plot(runs, "ay", height=340), time_plot(runs, "sideslip", height=340)])
