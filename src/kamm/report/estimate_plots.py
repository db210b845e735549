"""The state observer's estimates against the truth."""

from collections.abc import Mapping

import numpy as np

from kamm.components.state_observer import estimate_error
from kamm.files.arrays import Array
from kamm.master.result import Result
from kamm.report.display import axis_title, shown_unit
from kamm.report.figures import COLOURS, GREY, figure, line, measured_on_top
from kamm.report.page import Figure, Page

_UNCERTAINTIES = {"sideslip": "sideslip_uncertainty", "vx": "vx_uncertainty", "speed": "vx_uncertainty"}
_TITLES = {"sideslip": "sideslip", "vx": "forward speed", "speed": "speed"}


def add_estimates(page: Page, result: Result, truth: Mapping[str, Array], most: int) -> None:
    """Sideslip and speed, each beside its error and twice the uncertainty that the observer states."""
    time = result["time"]
    plots: list[Figure | None] = []
    for name in ("sideslip", "speed" if "speed" in truth and "vx" not in truth else "vx"):
        if f"estimated_{name}" not in result:
            continue
        unit = result.units[f"estimated_{name}"]
        scale = shown_unit(unit)[1]
        curves = [line(time, scale * result[f"estimated_{name}"], "estimated", COLOURS[0], most=most)]
        errors = []
        if _UNCERTAINTIES[name] in result:
            bound = 2 * scale * result[_UNCERTAINTIES[name]]
            errors += [
                line(time, bound, "twice the uncertainty", GREY, "dot", most),
                line(time, -bound, "", GREY, "dot", most),
            ]
        if name in truth:
            known = np.isfinite(truth[name])
            curves = measured_on_top(line(time[known], scale * truth[name][known], "true", most=most), curves[0])
            error = scale * estimate_error(result, name, truth[name])
            errors.append(line(time[known], error[known], "estimated minus true", COLOURS[1], most=most))
        plots.append(figure(curves, "Time (s)", axis_title(_TITLES[name], unit)))
        plots.append(figure(errors, "Time (s)", axis_title(f"{_TITLES[name]} error", unit)) if errors else None)
    page.figures(plots)
