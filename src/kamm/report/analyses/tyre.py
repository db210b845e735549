"""The summary and the curves of a tyre."""

from dataclasses import replace

import numpy as np

from kamm.analysis.tyres import characteristics, tyre_forces
from kamm.files.tyres import Tyre
from kamm.files.units import GRAVITY
from kamm.files.vehicles import Vehicle, wheelbase_of
from kamm.report.display import formatted
from kamm.report.figures import COLOURS, figure, line
from kamm.report.page import Figure, Page

_RELATIVE_LOADS = (0.5, 1.0, 1.5)
_VERSIONS = {52: "5.2 (PAC2002)", 61: "6.1", 62: "6.2"}
_ROWS = {
    "peak_friction_x": ("Peak friction, braking", "1"),
    "peak_slip": ("at the slip", "%"),
    "locked_friction": ("Friction of the locked wheel", "1"),
    "slip_stiffness": ("Slip stiffness", "N"),
    "peak_friction_y": ("Peak friction, cornering", "1"),
    "peak_slip_angle": ("at the slip angle", "rad"),
    "cornering_stiffness": ("Cornering stiffness", "N/rad"),
    "pneumatic_trail": ("Pneumatic trail", "m"),
    "relaxation_length_x": ("Relaxation length, along", "m"),
    "relaxation_length_y": ("Relaxation length, across", "m"),
}


def _loads(tyre: Tyre) -> list[float]:
    return [share * tyre.values["FNOMIN"] * tyre.values["LFZO"] for share in _RELATIVE_LOADS]


def description(tyre: Tyre) -> str:
    values = tyre.values
    side = "right" if values["RIGHT_SIDE"] else "left"
    size = f"nominal load {_loads(tyre)[1]:g} N, free radius {values['UNLOADED_RADIUS']:g} m"
    return f"Magic Formula {_VERSIONS[int(values['FITTYP'])]}, {side} side, {size}"


def summary(tyre: Tyre) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table."""
    sheets = [characteristics(tyre, load) for load in _loads(tyre)]
    header = ["Wheel load", *(formatted(sheet["load"], "N") for sheet in sheets)]
    return header, [[title, *(formatted(sheet[key], unit) for sheet in sheets)] for key, (title, unit) in _ROWS.items()]


def tyre_plots(tyre: Tyre) -> list[Figure]:
    slip, angle, loads = np.linspace(-1, 1, 801), np.linspace(-25, 25, 401), _loads(tyre)
    along, across, moment = [], [], []
    for colour, load in zip(COLOURS, loads, strict=False):
        name, cornering = formatted(load, "N"), tyre_forces(tyre, load, slip_angle=np.radians(angle))
        along.append(line(100 * slip, tyre_forces(tyre, load, slip).fx / 1000, name, colour))
        across.append(line(angle, cornering.fy / 1000, name, colour))
        moment.append(line(angle, cornering.mz, name, colour))
    combined = []
    for colour, degrees in zip(COLOURS, (1, 2, 4, 8, 16), strict=False):
        forces = tyre_forces(tyre, loads[1], slip, np.radians(-degrees))
        combined.append(line(forces.fx / 1000, forces.fy / 1000, f"-{degrees} deg", colour))
    return [
        figure(along, "Slip (%)", "Longitudinal force (kN)", 340),
        figure(across, "Slip angle (deg)", "Lateral force (kN)", 340),
        figure(moment, "Slip angle (deg)", "Aligning moment (N m)", 340),
        figure(combined, "Longitudinal force at the nominal load (kN)", "Lateral force (kN)", 340, same_scale=True),
    ]


def axle_plots(vehicle: Vehicle) -> list[Figure]:
    """Each axle's force over its static load. The left and the right tyre mirror each other, so offsets cancel."""
    slip, angle = np.linspace(0, 1, 401), np.radians(np.linspace(0, 20, 201))
    along, across = [], []
    axles = {
        "front": (vehicle.tyre, "cg_to_rear_axle"),
        "rear": (vehicle.tyre_rear or vehicle.tyre, "cg_to_front_axle"),
    }
    for colour, dash, (axle, (tyre, arm)) in zip(COLOURS, ("solid", "dash"), axles.items(), strict=False):
        load = vehicle["mass"] * GRAVITY * vehicle[arm] / wheelbase_of(vehicle) / 2
        factors = dict.fromkeys(("LMUX", "LMUY"), vehicle[f"grip_scale_{axle}"])
        factors["LKY"] = vehicle[f"cornering_scale_{axle}"]
        scaled = replace(tyre, values={key: value * factors.get(key, 1) for key, value in tyre.values.items()})
        left, right = (tyre_forces(scaled, load, slip_angle=side * angle).fy for side in (1, -1))
        name = f"{axle} axle, {formatted(2 * load, 'N')}"
        across.append(line(np.degrees(angle), np.abs(left - right) / (2 * load), name, colour, dash))
        along.append(line(100 * slip, -tyre_forces(scaled, load, -slip).fx / load, name, colour, dash))
    return [
        figure(across, "Slip angle (deg)", "Lateral force over the static load", 340),
        figure(along, "Braking slip (%)", "Braking force over the static load", 340),
    ]


def tyre_report(tyre: Tyre) -> bytes:
    page = Page(f"The forces of the tyre {tyre.name}")
    page.verdict(description(tyre), None, "Steady forces in the file's own axes, without camber.")
    for note in tyre.notes:
        page.text(note, note=True)
    page.figures(tyre_plots(tyre))
    page.heading("Figures")
    page.table(*summary(tyre))
    return page.html()
