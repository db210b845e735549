"""The reports of the rollover design tools: parameter planes, Popov loci, and the loop that results."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from kamm.analysis.rollover.bounds import BOUNDS, FREQUENCIES, UNLIMITED
from kamm.analysis.rollover.design import POPOV_FREQUENCIES, Axis, Design, Popov, Problem, Region, WorstCase
from kamm.analysis.rollover.loops import controller_variables
from kamm.files.arrays import Array
from kamm.report.display import formatted, shown_unit, title_of
from kamm.report.figures import COLOURS, GREY, Trace, figure, line, markers, short
from kamm.report.page import Facts, Figure, Judged, Page
from kamm.report.wording import limit_of, span_of, vehicle_fact

BOUND_HEADER = ("Bound", "Key", "Limit", "Worst", "At")
POPOV_HEADER = ("Speed", "Height", "Friction", "Largest k_R", "q", "With model error", "In use")
_DOMAIN_UNITS = {"speed": "m/s", "height": "m", "friction": "1"}
_PLOT_POINTS = 70
_ADMISSIBLE = "rgba(0,158,115,0.22)"


def point_in_words(point: Mapping[str, float]) -> str:
    return f"{point['speed'] * 3.6:.0f} km/h, h {point['height']:.2f} m, friction {point['friction']:g}"


def _point(problem: Problem, place: int) -> dict[str, float]:
    return {name: float(column[place]) for name, column in problem.domain.items()}


def _gain(value: float) -> str:
    return "unlimited" if value >= UNLIMITED else "unstable" if value == 0 else f"{value:.3f} rad"


def bound_rows(worst_cases: Mapping[str, WorstCase]) -> list[tuple[str, str, str, Judged, str]]:
    return [
        (
            bound.name,
            name,
            limit_of(bound),
            Judged(formatted(bound.value, bound.unit), bound.passed),
            point_in_words(point),
        )
        for name, (bound, point) in worst_cases.items()
    ]


def popov_rows(test: Popov) -> list[list[str]]:
    points = (_point(test.problem, place) for place in range(len(test.gains)))
    return [
        [
            f"{point['speed'] * 3.6:.0f} km/h",
            f"{point['height']:.2f} m",
            f"{point['friction']:g}",
            _gain(gain),
            f"{q:.3f} s",
            _gain(robust),
            f"{used:.3f} rad",
        ]
        for point, gain, q, robust, used in zip(
            points, test.gains, test.multipliers, test.robust_gains, test.in_use, strict=True
        )
    ]


def popov_verdict(test: Popov) -> str:
    where = point_in_words(_point(test.problem, test.closest))
    proof = "proved free of" if test.passed else "not proved free of"
    doubt = (", also with" if test.robust else ", but not with") + " the model's error" if test.passed else ""
    used = f"The {test.in_use[test.closest]:.3g} rad in use is {proof} limit cycles{doubt}."
    if test.largest_gain == 0:
        return f"The loop is unstable without emergency steering, at {where}."
    return f"The largest safe k_R is {_gain(test.gains[test.closest])}, set by {where}. {used}"


def region_verdict(region: Region) -> str:
    if (centre := region.centre) is None:
        best = np.unravel_index(region.margin.argmax(), region.margin.shape)
        broken = ", ".join(name for name, margin in region.margins.items() if margin[best] < 0)
        return f"No point meets all bounds. The best one breaks {broken}."
    middle = ", ".join(f"{name} = {value:g}" for name, value in centre.items())
    return f"All bounds hold on {region.admissible.mean():.0%} of the plane. The centre of that region is {middle}."


def _scale(axis: Axis) -> tuple[str, float]:
    unit, factor = shown_unit(axis.unit) if axis.name == "speed" else (axis.unit, 1.0)
    return title_of(axis.name) + f" ({unit})" * (unit != "1"), factor


def _refined(grid: Array) -> Array:
    """Linear between its points, on about _PLOT_POINTS along each axis."""
    for axis, count in enumerate(grid.shape):
        places = np.linspace(0, count - 1, (count - 1) * max(_PLOT_POINTS // count, 1) + 1)
        grid = np.apply_along_axis(partial(np.interp, places, np.arange(count)), axis, grid)
    return grid


def region_plot(region: Region) -> Figure:
    (x_title, x_factor), (y_title, y_factor) = _scale(region.x), _scale(region.y)
    x, y = _refined(region.x.values) * x_factor, _refined(region.y.values) * y_factor
    # Each bound is interpolated before the least is taken, so that the shading ends at the lines.
    margins = {name: _refined(margin.clip(-1, 1)) for name, margin in region.margins.items()}
    plane = {"type": "contour", "x": x, "y": y, "showscale": False, "autocontour": False, "hoverinfo": "skip"}
    zero = {"start": 0, "end": 0, "size": 1}
    shades = [[0, "rgba(0,0,0,0)"], [0.5, "rgba(0,0,0,0)"], [0.5, _ADMISSIBLE], [1, _ADMISSIBLE]]
    traces: list[Trace] = [
        plane
        | {
            "z": short(np.min(list(margins.values()), axis=0)),
            "contours": zero | {"showlines": False},
            "colorscale": shades,
            "zmin": -1,
            "zmax": 1,
        }
    ]
    traces.append(
        markers([np.nan], [np.nan], "all bounds hold", _ADMISSIBLE, "square")
        | {"marker": {"color": _ADMISSIBLE, "symbol": "square", "size": 14}}
    )
    for name, margin in margins.items():
        if not margin.min() < 0 <= margin.max():
            continue
        k = list(BOUNDS).index(name)  # a bound has the same colour in every plane
        style = {
            "color": COLOURS[k % (len(COLOURS) - 1)],
            "width": 1.8,
            "dash": "solid" if k < len(COLOURS) - 1 else "dash",
        }
        traces.append(
            plane
            | {
                "z": short(margin),
                "contours": zero | {"coloring": "none"},
                "line": style,
                "name": name,
                "showlegend": True,
            }
        )
    if region.present:
        traces.append(
            markers([region.present[0] * x_factor], [region.present[1] * y_factor], "in use", COLOURS[-1], "x")
        )
    return figure(traces, x_title, y_title, 460, xaxis={"range": [x[0], x[-1]]}, yaxis={"range": [y[0], y[-1]]})


def popov_plots(test: Popov) -> list[Figure]:
    place, domain = test.closest, test.problem.domain
    locus, q, gain = test.responses[place], test.multipliers[place], test.gains[place]
    across, up = locus.real, POPOV_FREQUENCIES * locus.imag
    traces = [line(across, up, point_in_words(_point(test.problem, place)))]
    if 0 < gain < UNLIMITED:
        ends = np.array([min(up.min(), 0), max(up.max(), 0)]) * 1.1
        traces.append(line(q * ends - 1 / gain, ends, "Popov line", COLOURS[1], "dash"))
    traces.append(markers([-1 / test.in_use[place]], [0], "-1 / k_R in use", COLOURS[-1], "x"))
    curves = []
    for k, height in enumerate(np.unique(domain["height"])):
        for friction in np.unique(domain["friction"])[::-1]:
            rows, dry = (
                (domain["height"] == height) & (domain["friction"] == friction),
                friction == domain["friction"].max(),
            )
            name = f"h {height:.2f} m" if dry else ""
            curves.append(
                line(
                    domain["speed"][rows] * 3.6,
                    test.gains[rows],
                    name,
                    COLOURS[k],
                    "solid" if dry else "dot",
                    mode="lines+markers",
                )
            )
            if dry:
                curves.append(line(domain["speed"][rows] * 3.6, test.in_use[rows], "in use" * (k == 0), GREY, "dash"))
    over_speed = figure(
        curves,
        "Speed (km/h); dotted on the slippery road",
        "Largest emergency gain k_R (rad)",
        400,
        yaxis={"rangemode": "tozero"},
    )
    return [
        figure(traces, "Real part of the response G (1/rad)", "Frequency times its imaginary part (1/(rad s))", 400),
        over_speed,
    ]


def loop_plots(problem: Problem) -> list[Figure]:
    cases, domain = problem.cases({}), problem.domain
    closed, passive = cases.closed.eigenvalues.ravel(), np.linalg.eigvals(cases.passive.blocks[..., :4, :4]).ravel()
    reach = 1.15 * max(np.abs(closed.imag).max(), 1.0)
    poles = [
        markers(passive.real, passive.imag, "without control", COLOURS[1], "circle-open"),
        markers(closed.real, closed.imag, "with control", COLOURS[0], "x-thin-open"),
    ]
    if "damping" in problem.bounds and 0 < (ratio := problem.bounds["damping"].limit) < 1:
        back = -reach * ratio / math.sqrt(1 - ratio**2)
        poles.append(line([back, 0, back], [reach, 0, -reach], f"damping {ratio:g}", GREY, "dash"))
    fastest = np.flatnonzero(
        (domain["speed"] == domain["speed"].max()) & (domain["friction"] == domain["friction"].max())
    )
    shown = (FREQUENCIES > 0.2) & (FREQUENCIES < 40)
    gains = []
    for loops, dash in ((cases.closed, "solid"), (cases.passive, "dot")):
        size = np.abs(loops.response("load_transfer_ratio", "steer", FREQUENCIES[shown])) * math.pi / 180
        for k, place in enumerate(fastest):
            gains.append(
                line(
                    FREQUENCIES[shown] / (2 * math.pi),
                    size[place],
                    f"h {domain['height'][place]:.2f} m" * (dash == "solid"),
                    COLOURS[k],
                    dash,
                )
            )
    axes: dict[str, Any] = {
        "xaxis": {"range": [-1.4 * reach, max(closed.real.max(), 0) + 0.05 * reach]},
        "yaxis": {"range": [-reach, reach]},
    }
    title = f"Frequency (Hz) at {domain['speed'].max() * 3.6:.0f} km/h; dotted without control"
    return [
        figure(poles, "Real part (1/s), over the domain", "Imaginary part (rad/s)", 400, **axes),
        figure(
            gains,
            title,
            "Load transfer ratio per deg of steer",
            400,
            xaxis={"type": "log", "dtick": 1},
            yaxis={"rangemode": "tozero"},
        ),
    ]


def uncertainty_plot(problem: Problem) -> Figure:
    tolerated = 1 / np.maximum(np.abs(1 - problem.cases({}).sensitivity).max(axis=0), 1e-9)
    hertz = FREQUENCIES / (2 * math.pi)
    traces = [
        line(hertz[tolerated < 100], tolerated[tolerated < 100], "largest that the continuous loops stand"),
        line(hertz, problem.uncertainty.weight(FREQUENCIES), "assumed", COLOURS[1], "dash"),
    ]
    logarithmic = {"type": "log", "dtick": 1}
    return figure(traces, "Frequency (Hz)", "Relative error of the model", 400, xaxis=logarithmic, yaxis=logarithmic)


def domain_facts(problem: Problem) -> Facts:
    spans = {name: span_of(problem.domain[name].tolist(), unit) for name, unit in _DOMAIN_UNITS.items()}
    road, height = f"friction {spans['friction']}", ("Height over the roll axis", spans["height"])
    return [vehicle_fact(problem.vehicle), ("Speed", spans["speed"]), ("Road", road), height]


def _add_domain(page: Page, problem: Problem) -> None:
    domain = problem.domain
    page.heading("Domain")
    page.table(
        [],
        [
            [name.capitalize(), " to ".join(formatted(float(end(domain[name])), unit) for end in (np.min, np.max))]
            for name, unit in (("speed", "m/s"), ("height", "m"), ("friction", "1"))
        ],
    )


def _add_loop(page: Page, problem: Problem, worst_cases: Mapping[str, WorstCase]) -> None:
    page.heading("The values in use")
    page.table(BOUND_HEADER, bound_rows(worst_cases))
    page.figures([*loop_plots(problem), uncertainty_plot(problem)])


def region_report(region: Region) -> bytes:
    page = Page("Where the rollover controller meets its bounds", domain_facts(region.problem))
    page.verdict(
        region_verdict(region),
        region.centre is not None,
        "Each line is where one bound starts to fail at its worst point of the domain.",
    )
    page.figures([region_plot(region)], columns=1)
    if region.present:
        _add_loop(page, region.problem, region.problem.worst_cases())
        _add_domain(page, region.problem)
    return page.html()


def popov_report(test: Popov) -> bytes:
    page = Page("Popov's test of the emergency steering", domain_facts(test.problem))
    page.verdict(
        popov_verdict(test),
        test.passed,
        "G leads from the emergency angle to the ratio. Its locus must lie right of a line through -1 / k_R.",
    )
    page.figures(popov_plots(test))
    page.table(POPOV_HEADER, popov_rows(test))
    return page.html()


def design_verdict(design: Design) -> str:
    return "The designed gains meet all bounds." if design.passed else "The designed gains break a bound."


def gain_rows(design: Design) -> list[list[str]]:
    declared = controller_variables()
    return [[name, f"{value:g} {declared[name].unit}".removesuffix(" 1")] for name, value in design.gains.items()]


def design_report(design: Design) -> bytes:
    problem = design.popov.problem
    page = Page("The design of the rollover controller", domain_facts(problem))
    gains = ", ".join(f"{name} = {value:g}" for name, value in design.gains.items())
    page.verdict(
        design_verdict(design),
        design.passed,
        gains,
    )
    page.figures(map(region_plot, design.regions))
    page.heading("Emergency steering")
    page.text(popov_verdict(design.popov))
    page.figures(popov_plots(design.popov))
    _add_loop(page, problem, design.worst_cases)
    _add_domain(page, problem)
    return page.html()
