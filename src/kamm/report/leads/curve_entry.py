"""The path, the ratio, the steering that holds it, and the speed."""

from kamm.report.page import Page
from kamm.report.plots import Runs, path_plot, time_plot
from kamm.report.rollover_plots import loops_plot, ratio_plot


def lead(page: Page, runs: Runs) -> None:
    page.figures([path_plot(runs), ratio_plot(runs), loops_plot(runs), time_plot(runs, "speed", height=340)])
