"""The two yaw modes of straight running, over the speed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.equations import AT, Equations
from kamm.analysis.cornering.quasi_steady import (
    chosen_speeds,
    froude_speed,
    highest_speed,
    rolling_freely,
    rolling_points,
)
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError
from kamm.files.arrays import Array, Complex
from kamm.files.values import Quantity, checked_quantity

YAW_STATES = ("sideslip", "yaw_rate")
_PROBE = 1e-4  # rad and rad/s
_SPEEDS = 60


class RootLocus(Diagram):
    """Its arrays have a row for each speed, and the less stable mode in the first of two columns.

    They are `speed`, `real` and `imaginary`, and the pair's `frequency` in Hz and `damping`, which are NaN where it is
    unstable. The metrics are None if they lie outside the speeds.
    """

    @property
    def eigenvalues(self) -> Complex:
        return self["real"] + 1j * self["imaginary"]


def yaw_eigenvalues(equations: Equations, points: Array) -> Complex:
    """Of the sideslip and the yaw rate about each point, at its speed. All else follows them at once."""
    places = [AT[name] for name in YAW_STATES]
    offsets = _PROBE * np.eye(points.shape[1])[places]
    beside = (points[:, None, None] + np.array([offsets, -offsets])).reshape(-1, points.shape[1])
    found, done = rolling_freely(equations, beside)
    rates = equations.rates(found)[:, places].reshape(-1, 2, 2, 2)
    eigenvalues = np.linalg.eigvals(np.nan_to_num(rates[:, 0] - rates[:, 1]) / (2 * _PROBE)).astype(complex)
    return np.where(done.reshape(-1, 4).all(axis=1, keepdims=True), np.sort(eigenvalues)[:, ::-1], np.nan)


def _onset(speeds: Array, excess: Callable[[Array], Array]) -> float | None:
    """The lowest speed at which `excess` rises through zero."""
    from scipy.optimize import brentq

    above = excess(speeds) > 0
    if not (rises := np.flatnonzero(above[1:] & ~above[:-1])).size:
        return None
    return float(brentq(lambda speed: excess(np.array([speed]))[0], *speeds[rises[0] : rises[0] + 2], xtol=1e-4))


def root_locus(
    vehicle: VehicleOrTable = "sedan",
    speeds: Sequence[Quantity] | None = None,
    mu: Quantity = 1.0,
    plant: str = "single_track",
    **keys: Any,
) -> RootLocus:
    """The eigenvalues of the sideslip and yaw motion of `vehicle`, rolling straight at each of the `speeds`.

    By default these reach nine tenths of its top speed. `mu` is the road's friction, `plant` is single_track or
    two_track, and `keys` change the vehicle as in `run`.
    """
    car, friction = analysed(vehicle, keys, root_locus), checked_quantity("mu", mu, "1", 0.01, 3)
    equations, top = Equations(car, plant), highest_speed(car)
    chosen = chosen_speeds(speeds) if speeds else np.linspace(min(1.5 * froude_speed(car), top / 3), top, _SPEEDS)

    def modes(at: Array) -> Complex:
        return yaw_eigenvalues(equations, rolling_points(car, friction, speed=at))

    if np.isnan(eigenvalues := modes(chosen)).any():
        raise InputError(f"the {car.name} cannot run straight at {chosen[np.isnan(eigenvalues[:, 0])][0]:.4g} m/s")
    stiffness = eigenvalues.prod(axis=1).real
    natural = np.sqrt(np.where(stiffness > 0, stiffness, np.nan))
    pair = {"speed": chosen, "frequency": natural / (2 * math.pi), "damping": -eigenvalues.real.mean(axis=1) / natural}
    arrays = {name: np.repeat(values[:, None], 2, axis=1) for name, values in pair.items()}
    measured = {
        "critical_speed": (_onset(chosen, lambda at: modes(at)[:, 0].real), "m/s"),
        "oscillation_speed": (_onset(chosen, lambda at: -(np.diff(modes(at))[:, 0] ** 2).real), "m/s"),
    }
    return RootLocus(equations, friction, arrays | {"real": eigenvalues.real, "imaginary": eigenvalues.imag}, measured)
