"""The root locus, the yaw moment diagram, the g-g-v diagram and the phase plane: their words, tables and plots."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.envelope import GgvDiagram
from kamm.analysis.cornering.phase_plane import OUTCOMES, SPIN, PhasePlane
from kamm.analysis.cornering.root_locus import RootLocus
from kamm.analysis.cornering.yaw_moments import FINER, YawMomentDiagram
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import wheelbase_of
from kamm.manoeuvres.proportions import doubts
from kamm.master.result import Result
from kamm.report.display import formatted, title_of
from kamm.report.figures import COLOURS, Trace, figure, label_at, line, markers
from kamm.report.page import Facts, Figure, Page
from kamm.report.wording import control_of, opening_conditions, span_of, subject, vehicle_facts, vehicle_rows

_LISTED_SPEEDS = 7
_OUTCOME_COLOURS = dict(zip(OUTCOMES, (COLOURS[0], COLOURS[4], COLOURS[1], COLOURS[3]), strict=True))
_SYMBOLS = {"stable": "circle", "saddle": "x", "unstable": "circle-open"}
_BALANCED = 0.005  # a yaw moment over weight times wheelbase that counts as none


class Presentation(NamedTuple):
    title: str
    conditions: Facts
    verdict: str
    method: str
    figures: list[Figure]
    header: list[str]
    rows: list[list[str]]


@singledispatch
def presented(diagram: Diagram) -> Presentation:
    raise NotImplementedError(type(diagram))


def _conditions(diagram: Diagram, speeds: Sequence[float]) -> Facts:
    return vehicle_facts(diagram.equations.vehicle, span_of(speeds, "m/s"), diagram.mu, diagram.equations.plant)


def _number(value: Any, unit: str = "1") -> str:
    return formatted(None if np.isnan(value) else float(value), unit)


def _pair(first: complex, second: complex) -> str:
    return f"{first.real:.2f} ± {abs(first.imag):.2f}j" if first.imag else f"{first.real:.2f} and {second.real:.2f}"


@presented.register
def _root_locus(locus: RootLocus) -> Presentation:
    speeds, modes, metrics = locus["speed"][:, 0], locus.eigenvalues, locus.metrics
    listed = np.unique(np.linspace(0, len(speeds) - 1, _LISTED_SPEEDS).round().astype(int))
    bar = {"title": {"text": "Speed (km/h)", "side": "right"}, "thickness": 12}
    shades = {"color": 3.6 * locus["speed"].ravel(), "colorscale": "Viridis", "colorbar": bar, "size": 7}
    poles = markers(modes.real.ravel(), modes.imag.ravel(), marker=shades)
    plane = figure([poles], "Real part (1/s)", "Imaginary part (rad/s)", 420, xaxis={"rangemode": "tozero"})
    curves = {"Natural frequency (Hz)": locus["frequency"][:, 0], "Damping ratio": locus["damping"][:, 0]}
    over_speed = [
        figure([line(3.6 * speeds, values)], "Speed (km/h)", title, yaxis={"rangemode": "tozero"})
        for title, values in curves.items()
    ]
    name, unstable = subject(locus.equations.vehicle), modes[:, 0].real > 0
    verdict = f"{name} is {'unstable at some' if unstable.any() else 'stable at all'} of these speeds."
    if metrics["critical_speed"]:
        verdict = f"{name} becomes unstable at {formatted(metrics['critical_speed'], 'm/s')}."
    if metrics["oscillation_speed"]:
        verdict += f" Its yaw motion oscillates from {formatted(metrics['oscillation_speed'], 'm/s')}."
    elif modes.imag.all():
        verdict += " Its yaw motion oscillates at all of them."
    return Presentation(
        "The yaw modes over the speed",
        _conditions(locus, speeds.tolist()),
        verdict,
        "The two eigenvalues of sideslip and yaw rate in straight running. Roll, wheels and tyres follow at once.",
        [plane, *over_speed],
        ["Speed", "Eigenvalues (1/s)", "Natural frequency", "Damping ratio"],
        [
            [
                _number(speeds[k], "m/s"),
                _pair(*modes[k]),
                _number(locus["frequency"][k, 0], "Hz"),
                _number(locus["damping"][k, 0]),
            ]
            for k in listed
        ],
    )


def _moment_plot(diagram: YawMomentDiagram) -> Figure:
    """The inner lines are labelled: those of sideslip at their ends, and those of steering in their middles."""
    traces: list[Trace] = []
    labels = []
    for colour, name, turned in ((COLOURS[0], "sideslip", False), (COLOURS[1], "steer_angle", True)):
        across, moment, angle = (
            (values.T if turned else values)[::FINER]
            for values in (diagram["lateral_acceleration"], diagram["yaw_moment"] / 1000, np.degrees(diagram[name]))
        )
        for k, (x, y, degrees) in enumerate(zip(across, moment, angle[:, 0], strict=True)):
            legend = f"constant {title_of(name).lower()}" * (k == 0)
            traces.append(line(x, y, legend, colour, hovertext=f"{title_of(name)} {degrees:.3g} deg"))
            place = len(x) // 2 if turned else np.flatnonzero(np.isfinite(x)).max(initial=0)
            if abs(k - len(across) // 2) <= 2 and np.isfinite(x[place]):
                labels.append(label_at(x[place], y[place], f"{degrees + 0:.3g}°", colour))
    return figure(traces, "Lateral acceleration (m/s²)", "Yaw moment (kN m)", 560, annotations=labels)


@presented.register
def _yaw_moments(diagram: YawMomentDiagram) -> Presentation:
    vehicle, metrics = diagram.equations.vehicle, diagram.metrics
    wheelbase = wheelbase_of(vehicle)
    share = metrics["yaw_moment_at_the_limit"] / (vehicle["mass"] * GRAVITY * wheelbase)
    ending = "is balanced there" if abs(share) < _BALANCED else f"{'under' if share < 0 else 'over'}steers there"
    row, column = np.unravel_index(np.nanargmax(diagram["lateral_acceleration"]), diagram["sideslip"].shape)
    if diagram.lifts:
        ending = "its inner wheels lift where the lines end"
    elif {row, column} & {0, len(diagram["sideslip"]) - 1}:
        ending = "may reach more beyond the edge of the grid"
    return Presentation(
        "The yaw moment diagram",
        _conditions(diagram, [diagram.speed]),
        f"{subject(vehicle)} reaches {formatted(metrics['highest_ay'], 'm/s2')}, and {ending}.",
        "The wheels roll freely, and the yaw rate is that of the path. Steady cornering lies on the line of no moment.",
        [_moment_plot(diagram)],
        [],
        [[title_of(name), formatted(value, diagram.units[name])] for name, value in metrics.items()],
    )


@presented.register
def _envelope(diagram: GgvDiagram) -> Presentation:
    speeds, along, across = (
        diagram["speed"][:, 0],
        diagram["longitudinal_acceleration"],
        diagram["lateral_acceleration"],
    )
    traces = [
        line(np.append(y, -y[::-1]), np.append(x, x[::-1]), f"{3.6 * speed:.4g} km/h", COLOURS[k % len(COLOURS)])
        for k, (speed, x, y) in enumerate(zip(speeds, along, across, strict=True))
    ]
    limits = {
        "Braking": (-along[:, 0], 0),
        "Cornering": (diagram.cornering, along.shape[1] // 2),
        "Driving": (along[:, -1], -1),
    }
    curves = [
        markers(3.6 * speeds, values, name.lower(), colour, mode="lines+markers")
        for colour, (name, (values, _)) in zip(COLOURS, limits.items(), strict=False)
    ]
    rows = [
        [
            _number(speed, "m/s"),
            *(
                f"{_number(values[k], 'm/s2')} ({diagram['limit'][k, ray]})" if np.isfinite(values[k]) else "–"
                for values, ray in limits.values()
            ),
        ]
        for k, speed in enumerate(speeds)
    ]
    best = {name: f"{value / GRAVITY:.2f} g" for name, value in diagram.metrics.items()}
    return Presentation(
        "The g-g-v diagram",
        _conditions(diagram, speeds.tolist()),
        f"{subject(diagram.equations.vehicle)} brakes with up to {best['highest_deceleration']}, corners with "
        f"{best['highest_ay']} and accelerates with {best['highest_acceleration']}.",
        "What it can hold without controllers: the first wheel that would lock or spin sets the limit of grip.",
        [
            figure(traces, "Lateral acceleration (m/s²)", "Longitudinal acceleration (m/s²)", 480, same_scale=True),
            figure(curves, "Speed (km/h)", "Highest acceleration (m/s²)", 320, yaxis={"rangemode": "tozero"}),
        ],
        ["Speed", *limits],
        rows,
    )


def _portrait(plane: PhasePlane, runs: list[Result], outcomes: Sequence[str]) -> Figure:
    traces = []
    for outcome, colour in _OUTCOME_COLOURS.items():
        if alike := [run for run, own in zip(runs, outcomes, strict=True) if own == outcome]:
            x, y = (
                np.degrees(np.concatenate([[*run[name], np.nan] for run in alike])) for name in ("sideslip", "yaw_rate")
            )
            starts = markers(*np.degrees([[run[name][0] for run in alike] for name in ("sideslip", "yaw_rate")]))
            traces.append(line(x, y, outcome, colour) | {"line": {"color": colour, "width": 1}})
            traces.append(starts | {"marker": {"color": colour, "size": 4}})
    for kind, symbol in _SYMBOLS.items() if not runs[0].scenario.controllers else ():
        if points := [point[:2] for point in plane.equilibria if point.kind == kind]:
            style = {"color": COLOURS[-1], "symbol": symbol, "size": 11}
            x, y = np.degrees(points).T
            traces.append(markers(x, y, kind, marker=style))
    reach = {name: 1.25 * np.degrees(plane[f"initial_{name}"].max()) for name in ("sideslip", "yaw_rate")}
    axes: dict[str, Any] = {
        f"{letter}axis": {"range": [-size, size]} for letter, size in zip("xy", reach.values(), strict=True)
    }
    return figure(traces, f"Sideslip (deg), {control_of(runs[0].scenario)}", "Yaw rate (deg/s)", 480, **axes)


@presented.register
def _phase_plane(plane: PhasePlane) -> Presentation:
    cases = [(plane.runs, plane["outcome"].tolist())]
    if plane.uncontrolled_runs:
        cases.insert(0, (plane.uncontrolled_runs, plane["uncontrolled_outcome"].tolist()))
    labels, first = [control_of(runs[0].scenario) for runs, _ in cases], plane.runs[0]
    counts = {outcome: [outcomes.count(outcome) for _, outcomes in cases] for outcome in OUTCOMES}
    recovered = ", and from ".join(f"{count} {label}" for count, label in zip(counts[OUTCOMES[0]], labels, strict=True))
    if len(cases) > 1 and len(set(counts[OUTCOMES[0]])) == 1:
        recovered = f"{counts[OUTCOMES[0]][0]} both {' and '.join(labels)}, a tie"
    return Presentation(
        "The phase plane",
        [*opening_conditions(first), ("Hand wheel", formatted(plane.steering_wheel_angle, "rad"))],
        f"{subject(plane.equations.vehicle)} recovers from {recovered}, of {len(plane.runs)} starts.",
        f"Each line is a run from its dot, with the hand wheel held. It recovers if the rear tyres grip after "
        f"{first.scenario.duration:g} s, and spins if the sideslip reaches {SPIN / DEGREE:g} deg."
        + " The black marks are the equilibria at the speed of the start."
        * bool(plane.equilibria),
        [_portrait(plane, *case) for case in cases],
        ["Starts from which it", *labels],
        [[outcome, *map(str, each)] for outcome, each in counts.items() if any(each)],
    )


def diagram_report(diagram: Diagram) -> bytes:
    shown, vehicle = presented(diagram), diagram.equations.vehicle
    page = Page(shown.title, shown.conditions)
    page.verdict(shown.verdict, None, shown.method)
    for note in doubts(vehicle):
        page.text(note, note=True)
    alone = len(shown.figures) % 2
    page.figures(shown.figures[:alone], columns=1)
    page.figures(shown.figures[alone:])
    page.table(shown.header, shown.rows)
    page.heading("The vehicle")
    page.table([], vehicle_rows(vehicle))
    return page.html()
