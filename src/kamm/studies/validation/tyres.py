"""Forces against those of MFeval 4.3.1 on public `.tir` files, as the largest difference over the peak; and Weber's
printed figures, at 4950 N and 80 km/h, for his tyres 1, 2 and 3.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kamm.analysis.tyres import characteristics, tyre_forces
from kamm.files.points import COLUMNS, read_points
from kamm.files.tyres import load_tyre
from kamm.studies.validation import Check

TITLE, PLACE = "Tyres", 1
_LOAD = 4950
_TABLE = (
    ("Peak friction along", "peak_friction_x", "1.130", 1),
    ("Slip at that peak", "peak_slip", "0.097, 0.134, 0.189", 1),
    ("Friction of a locked wheel", "locked_friction", "0.785, 0.899, 1.059", 1),
    ("Slip stiffness over load", "slip_stiffness", "30.2", _LOAD),
    ("Peak friction across", "peak_friction_y", "1.015", 1),
    ("Slip angle at that peak, in rad", "peak_slip_angle", "0.080, 0.095, 0.127", 1),
    ("Cornering stiffness over load, per rad", "cornering_stiffness", "29.8", _LOAD),
)


def _against_mfeval(expected: Path) -> Check:
    name = expected.name.removesuffix(".expected.csv")
    points = read_points(expected, (*COLUMNS, "Fx", "Fy", "Mz"), ())
    ours = tyre_forces(
        expected.with_name(f"{name}.tir"), points["Fz"], points["kappa"], points["alpha"], points["gamma"], points["Vx"]
    )
    fx, fy, mz = (
        np.abs(force - points[column]).max() / np.abs(points[column]).max()
        for force, column in zip(ours, ("Fx", "Fy", "Mz"), strict=False)
    )
    return Check(f"`{name}.tir`", f"{len(points['Fz'])} points", f"Fx {fx:.0e}, Fy {fy:.0e}, Mz {100 * mz:.1f} %")


def checks(reference: Path | None) -> Iterator[Check]:
    if reference:
        yield from map(_against_mfeval, sorted(reference.glob("tyres/*.expected.csv")))
    sheets = [characteristics(load_tyre(f"weber-{number}"), _LOAD) for number in (1, 2, 3)]
    for figure, key, theirs, per in _TABLE:
        values = dict.fromkeys(f"{sheet[key] / per:.{3 if per == 1 else 1}f}" for sheet in sheets)
        yield Check(figure, theirs, ", ".join(values))
