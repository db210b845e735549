"""The ratio, the steering that holds it, the speed and the path: the paper's figure 5."""

from kamm.report.figures import GREY, line
from kamm.report.page import Page
from kamm.report.plots import Runs, path_plot, time_plot
from kamm.report.rollover_plots import loops_plot, ratio_plot


def lead(page: Page, runs: Runs) -> None:
    if path := path_plot(runs):
        farthest = max(runs.values(), key=lambda run: run["path_distance"][-1])
        path["data"].append(line(farthest["path_x"], farthest["path_y"], "intended", GREY, "dash"))
        path["layout"] |= {"showlegend": True, "height": 340}
    page.figures([ratio_plot(runs), path, loops_plot(runs), time_plot(runs, "speed", height=340)])
