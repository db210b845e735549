"""The reports of frequency responses: a vehicle's to steering, and a driver's loop."""

from collections.abc import Mapping

import numpy as np

from kamm.analysis.cornering.crossover import DriverDesign
from kamm.analysis.cornering.equations import AT
from kamm.analysis.cornering.handling import Handling
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.files.arrays import Array, Complex
from kamm.manoeuvres.proportions import doubts
from kamm.report.display import formatted, title_of
from kamm.report.figures import COLOURS, figure, line
from kamm.report.page import Facts, Figure, Page
from kamm.report.wording import subject, vehicle_facts, vehicle_rows

_PER_DEGREE = {"yaw_rate": ("deg/s", 1.0), "ay": ("m/s²", np.pi / 180), "sideslip": ("deg", 1.0), "roll": ("deg", 1.0)}
_LOOP_FREQUENCIES = np.geomspace(0.1, 10, 201)  # over the crossover


def _over_frequency(frequencies: Array, curves: Mapping[str, Array], title: str) -> Figure:
    traces = [line(frequencies, values, name, COLOURS[k]) for k, (name, values) in enumerate(curves.items())]
    # Thinning and rounding assume a linear axis.
    traces = [
        trace | {"x": frequencies, "y": np.ascontiguousarray(values)}
        for trace, values in zip(traces, curves.values(), strict=True)
    ]
    return figure(traces, "Frequency (Hz)", title, xaxis={"type": "log", "dtick": 1})


def _phase(response: Complex) -> Array:
    """Continuous, and starting as a lag of less than 270 deg."""
    phase = np.degrees(np.unwrap(np.angle(response)))
    return phase - 360 * (phase[0] > 90)


def motion_facts(point: Equilibrium) -> Facts:
    equations, mu = point.equations, float(point.point[AT["road_mu"]])
    return vehicle_facts(equations.vehicle, formatted(point["speed"], "m/s"), mu, equations.plant)


def handling_rows(found: Handling) -> list[list[str]]:
    return [
        [title_of(name), formatted(value, found.units[name])]
        for name, value in found.metrics.items()
        if value is not None
    ]


def handling_verdict(found: Handling) -> str:
    balance = "understeers" if found.metrics["critical_speed"] is None else "oversteers"
    stable = "stable" if found.straight.stable else "unstable"
    speed = formatted(found.straight["speed"], "m/s")
    return f"{subject(found.straight.equations.vehicle)} {balance}, and is {stable} at {speed}."


def handling_plots(found: Handling) -> list[Figure]:
    """The gain and the phase of each response."""
    plots = []
    for name, response in found.response.items():
        unit, scale = _PER_DEGREE[name]
        plots += [
            _over_frequency(found.frequencies, {"": scale * np.abs(response)}, f"{title_of(name)} ({unit} per deg)"),
            _over_frequency(found.frequencies, {"": _phase(response)}, "Its phase (deg)"),
        ]
    return plots


def handling_report(found: Handling) -> bytes:
    equations = found.straight.equations
    page = Page("Handling near straight running", motion_facts(found.straight))
    page.verdict(handling_verdict(found), None, "The response to the hand wheel at constant speed.")
    for note in doubts(equations.vehicle):
        page.text(note, note=True)
    plots = handling_plots(found)
    page.figures(plots[:2])
    page.table([], handling_rows(found))
    page.figures(plots[2:])
    page.heading("The vehicle")
    page.table([], vehicle_rows(equations.vehicle))
    return page.html()


def driver_rows(design: DriverDesign) -> list[list[str]]:
    rows = [
        [f"mcruer_driver.{name}", f"{value:.3g} {'rad/m' if name.endswith('gain') else 's'}"]
        for name, value in design.parameters.items()
    ]
    return [*rows, ["Slope at the crossover", f"{design.slope:.1f} dB a decade"]]


def driver_verdict(design: DriverDesign) -> str:
    return f"The loop crosses over at {design.crossover:g} Hz, with {formatted(design.margin, 'rad')} of margin."


def driver_plots(design: DriverDesign) -> list[Figure]:
    frequencies = design.crossover * _LOOP_FREQUENCIES
    responses = {name.replace("_", " "): response for name, response in design.responses(frequencies).items()}
    gains = {name: 20 * np.log10(np.abs(response)) for name, response in responses.items()}
    phases = {name: _phase(response) for name, response in responses.items()}
    return [_over_frequency(frequencies, gains, "Gain (dB)"), _over_frequency(frequencies, phases, "Phase (deg)")]


def driver_report(design: DriverDesign, point: Equilibrium, setting: str) -> bytes:
    page = Page("The driver by the crossover rule", motion_facts(point))
    page.verdict(driver_verdict(design), None, setting)
    page.figures(driver_plots(design))
    page.table([], driver_rows(design))
    return page.html()
