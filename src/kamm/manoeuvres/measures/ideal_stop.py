"""The stop of a vehicle whose tyres all brake at their peak (Weber's eq. 1.2), without the air's drag."""

from functools import lru_cache

import numpy as np

from kamm._native import stops
from kamm.files.arrays import Array
from kamm.files.units import GRAVITY
from kamm.files.vehicles import Vehicle

_SLIPS = -np.geomspace(0.01, 1, 60)
_LOADS = np.array([0.02, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 5])  # in quarters of the weight
_SPEEDS = np.sqrt((np.arange(8) + 0.5) / 8)  # of the first: the middles of equal parts of the kinetic energy


@lru_cache(maxsize=16)
def _peak_frictions(tyres: bytes, loads: bytes, mixed: bool) -> Array:
    axles = np.frombuffer(tyres).reshape(2, -1)[: 1 + mixed]
    return np.array([stops.peak_frictions(tyre, np.frombuffer(loads), _SLIPS) for tyre in axles])


def peak_frictions(vehicle: Vehicle, loads: Array) -> Array:
    """A row for each of its types of tyre, mounted and so guarded far from the nominal load. Do not change it."""
    return _peak_frictions(vehicle.packed_tyres.tobytes(), loads.tobytes(), vehicle.tyre_rear is not None)


def braking_forces(vehicle: Vehicle, mu: float, speeds: Array) -> Array:
    """Of the front and the rear axle, by speed, with the load that braking and the wings move."""
    loads = _LOADS * (vehicle["mass"] * GRAVITY / 4)
    grip = np.array([[mu * vehicle["grip_scale_front"]], [mu * vehicle["grip_scale_rear"]]])
    return np.asarray(stops.best_braking(vehicle.packed, loads, grip * peak_frictions(vehicle, loads), speeds))


def ideal_distance(vehicle: Vehicle, mu: float, speed: float) -> float:
    front, rear = braking_forces(vehicle, mu, speed * _SPEEDS).tolist()
    mean = sum(1 / max(sum(axles), 1e-9) for axles in zip(front, rear, strict=True)) / len(_SPEEDS)
    return float(0.5 * vehicle["mass"] * speed**2 * mean)
