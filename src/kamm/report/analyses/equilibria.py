"""The report of a handling diagram, with the figures of Eberhart's chapter 3."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from kamm.analysis.cornering.drift_control import THESIS_ANGLE, SplitStudy
from kamm.analysis.cornering.equations import BODY, INPUTS
from kamm.analysis.cornering.equilibria import Branch, Cornering, HandlingDiagram
from kamm.analysis.cornering.linearisation import AXLES, BRANCHES, Equilibrium, Modes
from kamm.files.arrays import Array
from kamm.files.results import csv_table
from kamm.report.display import axis_title, formatted, listed, shown_unit, title_of, words
from kamm.report.figures import COLOURS, figure, line, markers
from kamm.report.page import Facts, Figure, Page
from kamm.report.wording import vehicle_facts

BLIND_SPLITS = "The torque splits at which each input loses its hold on the unstable mode:"
HOLDS = "The modes, and each input's hold on them as seen in the sideslip:"
_SHOWN = {"speed": "m/s", "sideslip": "rad", "yaw_rate": "rad/s", "steer_angle": "rad"}
_SHOWN |= {"drive_torque": "N.m", "torque_split": "1"}
_ACROSS = "Normal acceleration (m/s²)"
_STATES = (*BODY, *AXLES)
_MODES = 3
_COLOURS = dict(zip(BRANCHES.values(), (COLOURS[0], COLOURS[2], COLOURS[1], COLOURS[3]), strict=True))


def setting_of(circle: Cornering) -> str:
    equations = circle.equations
    path = (
        "straight"
        if np.isinf(circle.radius)
        else f"{abs(circle.radius):g} m to the {'left' if circle.radius > 0 else 'right'}"
    )
    split = f"{circle.torque_split:.0%} of the torque at the rear"
    return f"{equations.vehicle.name} on {equations.plant}, {path}, friction {circle.mu:g}, {split}"


def circle_facts(circle: Cornering) -> Facts:
    vehicle, _, *others = vehicle_facts(circle.equations.vehicle, "", circle.mu, circle.equations.plant)
    return [vehicle, ("Radius", f"{circle.radius:g} m"), *others]


def branch_table(diagram: HandlingDiagram) -> tuple[list[str], list[list[str]]]:
    def span(values: Array, digits: int) -> str:
        return f"{values.min():.{digits}f} to {values.max():.{digits}f}"

    header = ["Branch", "Acceleration (m/s²)", "Sideslip (deg)", "Steer angle (deg)", "Stable", "Largest residual"]
    rows = [
        [
            branch.name,
            span(branch["normal_acceleration"], 2),
            *(span(np.degrees(branch[name]), 1) for name in ("sideslip", "steer_angle")),
            "yes" if branch["stable"].all() else "in part" if branch["stable"].any() else "no",
            f"{branch['residual'].max():.0e}",
        ]
        for branch in diagram.branches
    ]
    return header, rows


def equilibria_csv(diagram: HandlingDiagram) -> bytes:
    """One row for each equilibrium, led by its branch's name."""
    branches = diagram.branches
    columns = {"curve": np.concatenate([[branch.curve] * len(branch.points) for branch in branches])}
    columns |= {
        name: np.concatenate([branch[name] for branch in branches])
        for name in ("stable", "residual", *branches[0].points[0].values)
    }
    for mode, eigenvalues in enumerate(np.concatenate([branch["eigenvalues"] for branch in branches]).T, 1):
        columns |= {f"eigenvalue_{mode}_real": eigenvalues.real, f"eigenvalue_{mode}_imag": eigenvalues.imag}
    names = ["branch", *(branch.name for branch in branches for _ in branch.points)]
    return b"".join(
        name.encode() + b"," + row
        for name, row in zip(names, csv_table(columns).splitlines(keepends=True), strict=True)
    )


def blind_table(studies: Sequence[SplitStudy]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            formatted(study.sideslip, "rad"),
            f"{study.splits[0]:.2f} to {study.splits[-1]:.2f}",
            *(", ".join(f"{split:.2f}" for split in study.blind_splits(name)) or "none" for name in INPUTS),
        ]
        for study in studies
    ]
    return ["Sideslip", "Splits with a powerslide", *map(title_of, INPUTS)], rows


def _diagram_figure(diagram: HandlingDiagram, name: str, unit: str) -> Figure:
    traces, named = [], set()
    for _, branches in groupby(diagram.branches, lambda branch: branch.curve):
        last: tuple[Equilibrium, ...] = ()
        in_order = (point for each in branches for point in each.points)
        for (branch, stable), run in groupby(in_order, lambda point: (point.branch, point.stable)):
            points = (*last, *run)
            label, last = f"{branch}{'' if stable else ', unstable'}", points[-1:]
            across, up = (
                [point["normal_acceleration"] for point in points],
                np.array([point[name] for point in points]) * shown_unit(unit)[1],
            )
            traces.append(
                line(across, up, label * (label not in named), _COLOURS[branch], "solid" if stable else "dash")
            )
            named.add(label)
    return figure(traces, _ACROSS, axis_title(name, unit), 420)


def diagram_plots(diagram: HandlingDiagram) -> list[Figure]:
    return [_diagram_figure(diagram, name, "rad") for name in ("sideslip", "steer_angle")]


def equilibrium_sentence(point: Equilibrium) -> str:
    equations = point.equations
    return f"{equations.vehicle.name} on {equations.plant}: {point.branch}, {'stable' if point.stable else 'unstable'}"


def equilibrium_rows(point: Equilibrium) -> list[list[str]]:
    return [[title_of(name), formatted(point[name], unit)] for name, unit in _SHOWN.items()]


def mode_table(point: Equilibrium) -> tuple[list[str], list[list[str]]]:
    modes = point.modes()
    rows = [
        [
            f"{value.real:+.3f}" + (f" {value.imag:+.3f}j" if value.imag else ""),
            *(f"{round(abs(modes.joint['sideslip', name][k]), 12):.3g}" for name in INPUTS),
        ]
        for k, value in enumerate(modes.eigenvalues)
    ]
    return ["Eigenvalue (1/s)", *map(words, INPUTS)], rows


def eigenvalue_plot(point: Equilibrium) -> Figure:
    poles = markers(point.eigenvalues.real, point.eigenvalues.imag, symbol="x")
    return figure([poles], "Real part (1/s)", "Imaginary part (rad/s)", 360, xaxis={"rangemode": "tozero"})


def _curves(across: Array, x_title: str, curves: Mapping[str, ArrayLike], y_title: str, height: int = 280) -> Figure:
    dashes = ("solid", "solid", "dash", "solid", "dash")
    return figure(
        [line(across, up, name, COLOURS[k], dashes[k]) for k, (name, up) in enumerate(curves.items())],
        x_title,
        y_title,
        height,
    )


def _by_mode(rows: Sequence[ArrayLike]) -> dict[str, Array]:
    return {f"mode {k + 1}": column for k, column in enumerate(np.array(rows).T[:_MODES])}


def _add_modes(page: Page, branch: Branch, across: Array, x_title: str, numbers: tuple[str, str, str]) -> list[Modes]:
    modes = branch.modes()
    eigenvalues = np.array([each.eigenvalues for each in modes])
    page.heading(f"Eigenvalues of the three modes with the largest real parts (figure {numbers[0]})", 3)
    parts = {"Real part (1/s)": eigenvalues.real, "Imaginary part (rad/s)": eigenvalues.imag}
    figures = [_curves(across, x_title, _by_mode(list(values)), title) for title, values in parts.items()]
    if eigenvalues.real[:, :_MODES].min() < -40:  # they grow without bound towards walking pace
        figures[0]["layout"]["yaxis"]["range"] = [-40, max(eigenvalues.real.max(), 0) + 2]
    page.figures(figures)
    sizes = {state: np.array([each.observability[state] for each in modes]) for state in _STATES}
    page.heading(f"What each mode is made of: its eigenvector of length 1, in SI units (figure {numbers[1]})", 3)
    page.figures(
        (
            _curves(across, x_title, {words(state): sizes[state][:, k] for state in _STATES}, f"Mode {k + 1}", 340)
            for k in range(_MODES)
        ),
        columns=3,
    )
    page.heading(f"Each state in the three modes (figure {numbers[2]})", 3)
    page.figures(
        (_curves(across, x_title, _by_mode(list(sizes[state])), title_of(state), 240) for state in _STATES), columns=3
    )
    return modes


def _add_measures(page: Page, title: str, modes: list[Modes], across: Array, x_title: str, output: str) -> None:
    page.heading(title, 3)
    holds = {name: _by_mode([np.abs(each.joint[output, name]) for each in modes]) for name in INPUTS}
    figures = [_curves(across, x_title, curves, f"By the {words(name)}") for name, curves in holds.items()]
    # The stable modes' measures peak where two of them meet.
    for each, curves in zip(figures, holds.values(), strict=True):
        each["layout"]["yaxis"]["range"] = [0, 1.05 * min(np.max(list(curves.values())), 3 * curves["mode 1"].max())]
    page.figures(figures, columns=3)


def equilibria_report(diagram: HandlingDiagram, studies: Sequence[SplitStudy]) -> bytes:
    page = Page("Steady cornering on a circle", circle_facts(diagram.cornering))
    names = list(dict.fromkeys(branch.name for branch in diagram.branches))
    page.verdict(f"Branches of equilibria: {listed(names)}.", None, setting_of(diagram.cornering))
    page.figures(diagram_plots(diagram))
    page.text(
        "A branch is named by the axles that are past their tyres' peak; in a powerslide that is the rear one. "
        "The numbers of figures are those of "
        "Manuel Eberhart's thesis on the powerslide (TU Wien, 2022); these two are its figures 3.1 and 3.2."
    )
    page.table(*branch_table(diagram))
    if "regular" in diagram:
        page.heading("Regular cornering")
        _add_modes(page, diagram["regular"], diagram["regular"]["normal_acceleration"], _ACROSS, ("3.3", "3.4", "3.5"))
    if "powerslide" in diagram:
        branch, x_title = diagram["powerslide"], axis_title("sideslip", "rad")
        sideslip = np.degrees(branch["sideslip"])
        page.heading("The powerslide")
        needs = {"Drive torque (N m)": branch["drive_torque"], "Speed (km/h)": 3.6 * branch["speed"]}
        page.figures(_curves(sideslip, x_title, {"": values}, title) for title, values in needs.items())
        modes = _add_modes(page, branch, sideslip, x_title, ("3.6", "3.7", "3.8"))
        page.heading("Controllability and observability")
        page.text(
            "The joint measure of eq. 3.16, with each input over its whole range. "
            "At zero, the input has no hold on the mode."
        )
        _add_measures(page, "Seen in the sideslip (figure 3.9)", modes, sideslip, x_title, "sideslip")
        _add_measures(page, "Seen in the yaw rate (figure 3.10)", modes, sideslip, x_title, "yaw_rate")
    if studies:
        page.heading("Over the torque split")
        page.text(BLIND_SPLITS)
        page.table(*blind_table(studies))
    for study in studies:
        source = " (figure 3.11)" if np.isclose(abs(study.sideslip), THESIS_ANGLE) else ""
        title = f"At {formatted(study.sideslip, 'rad')}, seen in the sideslip{source}"
        _add_measures(page, title, study.modes, np.array(study.splits), "Rear axle's part of the torque", "sideslip")
    return page.html()
