"""The reports of a powerslide's maps, its zero dynamics and its region of attraction."""

import numpy as np

from kamm.analysis.cornering.attraction import LOST, RETURNS, SPINS, Attraction
from kamm.analysis.cornering.drift_maps import DriftMaps, friction_of
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.cornering.zero_dynamics import ZeroDynamics
from kamm.files.arrays import Array
from kamm.files.results import csv_table
from kamm.report.analyses.equilibria import circle_facts, setting_of
from kamm.report.figures import COLOURS, GREY, Trace, figure, line, markers
from kamm.report.page import Figure, Page
from kamm.report.wording import conditions, opening_conditions

_TITLES = {
    "sideslip": "Sideslip (deg)",
    "drive_torque": "Total torque (N m)",
    "normal_acceleration": "Normal acceleration (m/s²)",
    "mu": "Friction",
}
_OUTCOMES = {RETURNS: (COLOURS[2], "circle"), LOST: (COLOURS[4], "square-open"), SPINS: (COLOURS[1], "x")}
_TABLE_ANGLES = (15, 25, 35, 45)


def _values(points: list[Equilibrium], name: str) -> Array:
    values = np.array([friction_of(point) if name == "mu" else point[name] for point in points])
    return np.degrees(values) if name == "sideslip" else values


def _plot(curves: dict[str, list[Equilibrium]], x: str, y: str, title: str, *more: Trace) -> Figure:
    traces = [
        line(_values(points, x), _values(points, y), name, colour)
        for (name, points), colour in zip(curves.items(), COLOURS, strict=False)
    ]
    heading = {"text": title, "font": {"size": 14}}
    return figure([*traces, *more], _TITLES[x], _TITLES[y], 380, title=heading, margin={"t": 80})


def _at_angle(maps: DriftMaps, degrees: float) -> list[Equilibrium | None]:
    """One for each friction."""
    return [
        next((point for point in points if np.isclose(np.degrees(abs(point["sideslip"])), degrees)), None)
        for points in maps.over_sideslip.values()
    ]


def map_plots(maps: DriftMaps) -> list[Figure]:
    by_friction = {f"μ {mu:.3g}": points for mu, points in maps.over_sideslip.items()}
    by_torque = {f"{points[0]['drive_torque']:.0f} N m": points for points in maps.over_split}
    by_angle = {f"{degrees} deg": list(filter(None, _at_angle(maps, degrees))) for degrees in _TABLE_ANGLES}
    own = maps.over_sideslip[maps.cornering.mu]
    across = "normal_acceleration"
    splits = [line(_values(own, across), _values(own, "sideslip"), "own split", GREY, "dot")]
    for points in maps.over_split:
        ends = [points[0], points[-1]]
        text = {"mode": "markers+text", "text": [f"{end['torque_split']:.2f}" for end in ends]}
        dots = markers(_values(ends, across), _values(ends, "sideslip"), "", GREY, textposition="top center")
        splits.append(dots | text)
    angle = f"{np.degrees(maps.reference['sideslip']):.0f} deg"
    return [
        _plot(by_friction, "sideslip", "drive_torque", "The torque of a drift"),
        _plot(by_friction, across, "sideslip", "Its acceleration on each road"),
        _plot({"": maps.over_friction}, "mu", "drive_torque", f"The torque at {angle}"),
        _plot(by_torque, across, "sideslip", "Other splits at the same torque", *splits),
        _plot({name: points for name, points in by_angle.items() if points}, across, "drive_torque", "The feedforward"),
    ]


def maps_sentence(maps: DriftMaps) -> str:
    point = maps.reference
    return (
        f"The drift at {np.degrees(point['sideslip']):.0f} deg takes {point['drive_torque']:.4g} N m, "
        f"and runs at {3.6 * point['speed']:.1f} km/h."
    )


def torque_table(maps: DriftMaps) -> tuple[list[str], list[list[str]]]:
    rows = [
        [f"{degrees} deg", *(f"{point['drive_torque']:.4g}" if point else "–" for point in _at_angle(maps, degrees))]
        for degrees in _TABLE_ANGLES
    ]
    return ["Total torque (N m)", *(f"friction {mu:.3g}" for mu in maps.over_sideslip)], rows


def maps_csv(maps: DriftMaps) -> bytes:
    lists = (*maps.over_sideslip.values(), maps.over_friction, *maps.over_split)
    points = [point for each in lists for point in each]
    names = ("sideslip", "torque_split", "drive_torque", "speed", "normal_acceleration", "steer_angle")
    return csv_table(
        {"mu": _values(points, "mu"), **{name: np.array([point[name] for point in points]) for name in names}}
    )


def maps_report(maps: DriftMaps) -> bytes:
    page = Page("The maps of the powerslide", circle_facts(maps.cornering))
    page.verdict(maps_sentence(maps), None, setting_of(maps.cornering))
    page.figures(map_plots(maps))
    page.table(*torque_table(maps))
    return page.html()


def zero_sentence(zero: ZeroDynamics) -> str:
    held = f"With the sideslip held at {np.degrees(zero.point['sideslip']):.0f} deg, the speed"
    if zero.time_constant < 0:
        return f"{held} runs away, with a time constant of {-zero.time_constant:.1f} s."
    rest = "" if zero.minimum_phase else " A faster mode is unstable, so a fixed split cannot hold the drift exactly."
    speed = f"{3.6 * zero.point['speed']:.1f} km/h"
    return f"{held} settles at {speed} with a time constant of {zero.time_constant:.1f} s.{rest}"


def zero_plots(zero: ZeroDynamics) -> list[Figure]:
    speed = zero.point["speed"]
    tangent = zero.eigenvalues[0].real * (zero.speeds - speed)
    rates = [
        line(3.6 * zero.speeds, zero.accelerations, "angle and circle held"),
        line(3.6 * zero.speeds, tangent, "by the eigenvalue", GREY, "dash"),
        markers([3.6 * speed], [0], "equilibrium", COLOURS[1]),
    ]
    eigenvalues = [line(np.degrees(zero.sideslips), zero.speed_eigenvalues)]
    return [
        figure(rates, "Speed (km/h)", "Rate of the speed (m/s²)", 380),
        figure(eigenvalues, _TITLES["sideslip"], "The speed's eigenvalue (1/s)", 380, yaxis={"rangemode": "tozero"}),
    ]


def zero_report(zero: ZeroDynamics) -> bytes:
    page = Page("The zero dynamics of the powerslide", circle_facts(zero.cornering))
    page.verdict(zero_sentence(zero), zero.stable, setting_of(zero.cornering))
    page.figures(zero_plots(zero))
    page.table(
        ["Real part (1/s)", "Imaginary part (rad/s)"],
        [[f"{value.real:.4g}", f"{value.imag:.4g}"] for value in zero.eigenvalues],
    )
    return page.html()


def attraction_sentence(region: Attraction) -> str:
    return (
        f"Of {region.outcomes.size} blows, the vehicle returns to its drift after {region.share():.0%}, "
        f"loses it after {region.share(LOST):.0%}, and spins after {region.share(SPINS):.0%}."
    )


def attraction_plot(region: Attraction) -> Figure:
    angles, rates = np.degrees(region.sideslips), np.degrees(region.yaw_rates)
    traces = [
        markers(angles[found], rates[found], outcome, *style)
        for outcome, style in _OUTCOMES.items()
        if (found := region.outcomes == outcome).any()
    ]
    steady = (np.degrees(region.undisturbed[name][-1:]) for name in ("sideslip", "yaw_rate"))
    drift = {"marker": {"color": COLOURS[-1], "symbol": "star", "size": 15}}
    traces.append(markers(next(steady), next(steady), "the drift") | drift)
    return figure(traces, "Sideslip after the blow (deg)", "Yaw rate after the blow (deg/s)", 480)


def attraction_report(region: Attraction) -> bytes:
    page = Page("The powerslide's region of attraction", opening_conditions(region.undisturbed))
    page.verdict(attraction_sentence(region), None, "Each point is one run of the scenario, with its driver.")
    page.figures([attraction_plot(region)], columns=1)
    page.heading("Conditions")
    page.table([], conditions(region.undisturbed))
    return page.html()
