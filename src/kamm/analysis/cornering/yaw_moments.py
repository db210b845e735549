"""The yaw moment diagram: what the tyres give at each sideslip and steering angle, if the yaw motion is held."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.equations import AT, Equations
from kamm.analysis.cornering.quasi_steady import chosen_speed, on_both_sides, rolling_freely, rolling_points
from kamm.analysis.tyres import characteristics
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.values import Quantity, checked_quantity
from kamm.files.vehicles import Vehicle, wheelbase_of

LINES = 6  # that are drawn to each side of zero
FINER = 6  # points from one line to the next
_PROBE = 1e-4  # rad
_ROUND_STEPS = np.array([0.05, 0.1, 0.2, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6]) * DEGREE


@dataclass(frozen=True, repr=False, eq=False)
class YawMomentDiagram(Diagram):
    """Its arrays have a row for each `sideslip` and a column for each `steer_angle` of the road wheels.

    `lateral_acceleration` and `yaw_moment` are NaN where one side would lift, or where no state was found.
    """

    speed: float
    lifts: bool


def peak_slip_angle(vehicle: Vehicle, mu: float) -> float:
    """About where the later of the axles peaks on this road."""
    angles = [
        min(characteristics(tyre, vehicle["mass"] * GRAVITY / 4)["peak_slip_angle"], 15 * DEGREE)
        * vehicle[f"grip_scale_{axle}"]
        / vehicle[f"cornering_scale_{axle}"]
        for axle, tyre in (("front", vehicle.tyre), ("rear", vehicle.tyre_rear or vehicle.tyre))
    ]
    return mu * max(angles)


def _held(equations: Equations, points: Array) -> tuple[Array, Any, Array]:
    """Rows of lateral acceleration and yaw moment, whether one side lifts, and the points to go on from."""
    found, done = rolling_freely(equations, points, ["yaw_rate"], ["sideslip"])
    results = equations.rates(found, details=True)
    across = found[:, AT["speed"]] * found[:, AT["yaw_rate"]]
    values = np.array([across, results[:, AT["yaw_rate"]] * equations.vehicle["yaw_inertia"]])
    upright = on_both_sides(results)
    return np.where(done & upright, values, np.nan), done & ~upright, np.where(done[:, None], found, points)


def _grid(equations: Equations, start: Array, sideslips: Array, steers: Array) -> tuple[Array, bool]:
    """Each row goes on from the last, from straight running outwards. The other half is its mirror image."""
    middle, lifts, points = len(sideslips) // 2, False, np.repeat(start, len(steers), axis=0)
    values = np.empty((2, len(sideslips), len(steers)))
    for part in np.linspace(0, 1, LINES * FINER)[1:]:
        points[:, AT["steer_angle"]] = part * steers
        points = _held(equations, points)[2]
    for row in range(middle, len(sideslips)):
        points[:, AT["sideslip"]] = sideslips[row]
        values[:, row], lifted, points = _held(equations, points)
        lifts |= bool(lifted.any())
    values[:, :middle] = -values[:, :middle:-1, ::-1]
    return values, lifts


def _highest_balanced(across: Array, moment: Array) -> float | None:
    """Where the moment changes its sign between neighbours of the grid."""
    found: list[float] = []
    for a, n in ((across, moment), (across.T, moment.T)):
        crossed = n[1:] * n[:-1] < 0
        share = n[:-1][crossed] / (n[:-1] - n[1:])[crossed]
        found += (a[:-1][crossed] + share * (a[1:] - a[:-1])[crossed]).tolist()
    return max(found, default=None)


def _angles(name: str, given: Quantity | None, usual: float, limit: float) -> Array:
    if given is None:
        steps = _ROUND_STEPS[limit >= LINES * _ROUND_STEPS]
        largest = LINES * steps[min(np.searchsorted(steps, usual / LINES), len(steps) - 1)]
    else:
        largest = checked_quantity(name, given, "rad", 1e-3, limit)
    return np.asarray(largest * np.arange(-LINES * FINER, LINES * FINER + 1) / (LINES * FINER))


def yaw_moment_diagram(
    vehicle: VehicleOrTable = "sedan",
    speed: Quantity | None = None,
    mu: Quantity = 1.0,
    plant: str = "two_track",
    *,
    max_sideslip: Quantity | None = None,
    max_steer_angle: Quantity | None = None,
    **keys: Any,
) -> YawMomentDiagram:
    """The yaw moment over the lateral acceleration of `vehicle`, rolling freely at `speed` on the friction `mu`.

    The speed is 80 km/h by default, and less for a model car. `max_sideslip` and `max_steer_angle` end the grid, which
    by default reaches past the tyres' peaks. `plant` is two_track or single_track, and `keys` change the vehicle as in
    `run`.
    """
    car, friction = analysed(vehicle, keys, yaw_moment_diagram), checked_quantity("mu", mu, "1", 0.01, 3)
    equations, held_speed, peak = Equations(car, plant), chosen_speed(car, speed), peak_slip_angle(car, friction)
    kinematic = wheelbase_of(car) * friction * GRAVITY / held_speed**2
    sideslips = _angles("max_sideslip", max_sideslip, max(peak, kinematic / 2), 0.65)
    steers = _angles("max_steer_angle", max_steer_angle, peak + kinematic, car["max_road_wheel_angle"])
    (across, moment), lifts = _grid(equations, rolling_points(car, friction, speed=held_speed), sideslips, steers)
    beside = rolling_points(car, friction, speed=held_speed, sideslip=[_PROBE, 0], steer_angle=[0, _PROBE])
    stability, control = (_held(equations, beside)[0][1] / _PROBE).tolist()
    if np.isnan([stability, control]).any():
        raise InputError(f"the {car.name} has no yaw moment diagram at {held_speed:.4g} m/s; choose a higher speed")
    limit = np.nanargmax(across)
    measured = {
        "highest_ay": (float(across.flat[limit]), "m/s2"),
        "yaw_moment_at_the_limit": (float(moment.flat[limit]), "N.m"),
        "highest_steady_ay": (_highest_balanced(across, moment), "m/s2"),
        "moment_per_sideslip": (stability, "N.m/rad"),
        "moment_per_steer_angle": (control, "N.m/rad"),
    }
    arrays = dict(zip(("sideslip", "steer_angle"), np.meshgrid(sideslips, steers, indexing="ij"), strict=True))
    arrays |= {"lateral_acceleration": across, "yaw_moment": moment}
    return YawMomentDiagram(equations, friction, arrays, measured, held_speed, lifts)
