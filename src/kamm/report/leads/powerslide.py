"""The drift angle, the path, and what the axles were given."""

import numpy as np

from kamm.report.figures import COLOURS, GREY, figure, line
from kamm.report.page import Page
from kamm.report.plots import Runs, path_plot, time_plot

_ANGLES = {
    "sideslip_target": ("target", GREY, "dot"),
    "sideslip_estimate": ("estimate", COLOURS[4], "dash"),
    "sideslip": ("sideslip", COLOURS[0], "solid"),
}


def lead(page: Page, runs: Runs) -> None:
    result = next(iter(runs.values()))
    time, torque = result["time"], result.wheels("drive_torque")
    angles = [line(time, np.degrees(result[name]), *style) for name, style in _ANGLES.items() if name in result]
    if "road_wheel_angle" in result:
        angles.append(line(time, np.degrees(result["road_wheel_angle"]), "front wheels", COLOURS[2]))
    page.figures([path_plot(runs), figure(angles, "Time (s)", "Angle (deg)", 400)])
    axles = [line(time, torque[:2].sum(axis=0), "front", COLOURS[2]), line(time, torque[2:].sum(axis=0), "rear")]
    page.figures(
        [
            time_plot(runs, "path_error"),
            figure(axles, "Time (s)", "Axle torque (N m)"),
            time_plot(runs, "torque_split"),
        ],
        columns=3,
    )
