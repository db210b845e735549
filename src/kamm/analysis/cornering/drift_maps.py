"""How a powerslide's torque and speed follow from its angle, the friction and the torque split (Eberhart 5.2.2)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kamm.analysis.cornering.equations import AT
from kamm.analysis.cornering.equilibria import LARGEST_SIDESLIP, Cornering, cornering
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError
from kamm.files.units import DEGREE
from kamm.files.values import Quantity, checked_quantity
from kamm.showing import Shown

_ANGLES = np.arange(10, 51, 2.5) * DEGREE
_FRICTIONS = np.arange(4, 21) / 8  # of the given one
_SHOWN_FRICTIONS = (0.5, 0.75, 1.0, 1.5, 2.0)
_SPLITS = np.linspace(0.5, 1, 21).tolist()
_SPLIT_ANGLES = np.array([20, 30, 40]) * DEGREE


@dataclass(frozen=True, repr=False)
class DriftMaps(Shown):
    """Lists of equilibria around the powerslide `reference`.

    `over_sideslip` has one list for each friction. `over_friction` keeps the reference's sideslip. Each list of
    `over_split` keeps one total torque.
    """

    cornering: Cornering
    reference: Equilibrium
    over_sideslip: dict[float, list[Equilibrium]]
    over_friction: list[Equilibrium]
    over_split: list[list[Equilibrium]]

    def __repr__(self) -> str:
        return f"<DriftMaps around {self.reference!r}>"


def friction_of(point: Equilibrium) -> float:
    return float(point.point[AT["road_mu"]])


def straightness(x: list[float], y: list[float]) -> float:
    """The largest distance from the best straight line, as a part of the range of `y`."""
    return float(np.abs(np.polyval(np.polyfit(x, y, 1), x) - y).max() / np.ptp(y))


def drift_on(circle: Cornering, sideslip: Quantity | None) -> Equilibrium:
    """By default the thesis's 35 deg, or the nearest angle that the vehicle has."""
    if math.isinf(circle.radius):
        raise InputError("radius: a powerslide needs a circle")
    if sideslip is not None:
        angle = checked_quantity("sideslip", sideslip, "rad", -LARGEST_SIDESLIP, LARGEST_SIDESLIP)
        return circle.find("sideslip", angle, "powerslide")
    diagram = circle.diagram()
    if "powerslide" not in diagram:
        raise InputError(f"the {circle.equations.vehicle.name} has no powerslide here; raise torque_split")
    angles = np.abs(diagram["powerslide"]["sideslip"])
    inside = [k * DEGREE for k in range(35, 5, -5) if angles.min() < k * DEGREE < angles.max()]
    angle = inside[0] if inside else float(np.median(angles))
    return circle.find("sideslip", -math.copysign(angle, circle.radius), "powerslide")


def over_sideslip(circle: Cornering, start: Equilibrium) -> list[Equilibrium]:
    return circle.along(start, "sideslip", np.copysign(_ANGLES, start["sideslip"]).tolist())


def drift_maps(
    vehicle: VehicleOrTable = "ev-awd",
    radius: Quantity = 50.0,
    mu: Quantity = 0.4,
    torque_split: Quantity | None = None,
    plant: str = "single_track",
    lock_torque: Quantity = 0.0,
    sideslip: Quantity | None = None,
    **keys: Any,
) -> DriftMaps:
    """The powerslides of `vehicle` over sideslip, friction and torque split, from which the assistant's table is made.

    They lie around the one with this `sideslip`, by default 35 deg or as near as the vehicle gets. `radius`, `mu`,
    `torque_split`, `plant`, `lock_torque` and `keys` are those of `handling_diagram`.
    """
    circle = cornering(analysed(vehicle, keys, drift_maps), radius, mu, torque_split, plant, lock_torque)
    reference = drift_on(circle, sideslip)
    frictions = circle.along(reference, "mu", (circle.mu * _FRICTIONS).tolist())
    angles = {
        friction_of(point): over_sideslip(replace(circle, mu=friction_of(point)), point)
        for point in frictions
        if np.isclose(friction_of(point) / circle.mu, _SHOWN_FRICTIONS).any()
    }
    starts = [point for point in angles[circle.mu] if np.isclose(abs(point["sideslip"]), _SPLIT_ANGLES).any()]
    splits = [circle.along(start, "torque_split", _SPLITS, "drive_torque") for start in starts or [reference]]
    return DriftMaps(circle, reference, angles, frictions, [points for points in splits if points])
