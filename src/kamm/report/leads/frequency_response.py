"""The Bode plots of the yaw rate and the lateral acceleration."""

import numpy as np

from kamm.files.units import DEGREE
from kamm.report.figures import COLOURS, figure, line
from kamm.report.page import Page
from kamm.report.plots import Runs

_PLOTS = {
    "yaw_rate_gain": ("Yaw rate per hand-wheel angle (1/s)", 1.0),
    "ay_gain": ("Lateral acceleration (m/s² per deg)", DEGREE),
    "yaw_rate_phase": ("Phase of the yaw rate (deg)", 1 / DEGREE),
    "ay_phase": ("Phase of the lateral acceleration (deg)", 1 / DEGREE),
}


def lead(page: Page, runs: Runs) -> None:
    tables = {label: run.tables.get("response", {}) for label, run in runs.items()}
    figures = []
    for column, (title, factor) in _PLOTS.items():
        traces = [
            line(table["frequency"], np.multiply(table[column], factor), label * (len(runs) > 1), colour)
            for (label, table), colour in zip(tables.items(), COLOURS, strict=False)
            if column in table
        ]
        figures.append(figure(traces, "Frequency (Hz)", title, 320) if traces else None)
    page.figures(figures)
