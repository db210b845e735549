"""The g-g-v diagram: the accelerations that a vehicle can hold at each speed, without controllers.

Along each ray of the plane the acceleration is raised in steps, which are halved where no steady state follows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.equations import AT, Equations
from kamm.analysis.cornering.quasi_steady import (
    LOADS,
    SLIPS,
    WHEEL_SPEEDS,
    chosen_speeds,
    highest_speed,
    on_both_sides,
    rolling_points,
    settled,
)
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.values import Quantity, checked_quantity
from kamm.manoeuvres.driving.limits import drive_limit, resistance

LIMITS = ("grip", "drive", "brakes", "steering lock", "wheel lift")
_RAYS = np.linspace(-90, 90, 37) * DEGREE  # from braking to driving
_SPEEDS = 5
_FIRST_STEP, _LAST_STEP = 0.125, 0.001  # of the friction times g
_UNKNOWNS = ("sideslip", "steer_angle", "drive_torque")
_LARGEST_SLIP, _LARGEST_SIDESLIP = 0.5, 30 * DEGREE  # for tyres that have no peak
_LONGEST_MOVE = 0.04  # of a slip or an angle: a longer one may have left the branch of gripping tyres
_COARSE = 1e-4  # on the accelerations, so that the solver's tolerance is 1e-6 of them
_LIGHT = 0.01  # of the weight: a wheel with less load no longer follows the vehicle's speed
_AIR_FRICTION = 0.01  # 1/s2 per slip, which gives a lifted wheel a speed


class GgvDiagram(Diagram):
    """Its arrays have a row for each speed, and run from straight braking through a left turn to straight driving.

    They are `speed`, `longitudinal_acceleration` and `lateral_acceleration`, along and across the path, and `limit`:
    "grip", "drive", "brakes", "steering lock" or "wheel lift". The metrics are the highest over all speeds.
    """

    @property
    def cornering(self) -> Array:
        """For each speed, the lateral acceleration at which it can still be held; NaN above the top speed."""
        middle = len(_RAYS) // 2
        held = self["longitudinal_acceleration"][:, middle] == 0
        return np.where(held, self["lateral_acceleration"][:, middle], np.nan)


@dataclass(frozen=True)
class _Driving:
    """In its points, `drive_torque` stands for both pedals: a negative one is the brakes'."""

    equations: Equations

    @property
    def _brake_gain(self) -> float:
        return 2 * (self.equations.vehicle["brake_gain_front"] + self.equations.vehicle["brake_gain_rear"])

    def rates(self, points: Array, details: bool = True) -> Array:
        worked, torque = points.copy(), points[:, AT["drive_torque"]]
        worked[:, AT["drive_torque"]] = np.maximum(torque, 0)
        worked[:, AT["brake_pressure"]] = np.maximum(-torque, 0) / self._brake_gain
        return self.equations.rates(worked, details)

    def holding(self, guess: Array, along: Array, across: Array) -> tuple[Array, NDArray[np.bool_]]:
        guess, weight = guess.copy(), self.equations.vehicle["mass"] * GRAVITY
        guess[:, AT["yaw_rate"]] = across / guess[:, AT["speed"]]

        def more(points: Array, results: Array, rows: NDArray[np.intp]) -> Array:
            following = np.minimum(results[:, LOADS] / (_LIGHT * weight), 1)
            spin_up = points[:, WHEEL_SPEEDS] * following * (along[rows] / points[:, AT["speed"]])[:, None]
            wheels = results[:, WHEEL_SPEEDS] - spin_up - _AIR_FRICTION * results[:, SLIPS]
            body = [results[:, AT["sideslip"]], results[:, AT["yaw_rate"]], results[:, AT["speed"]] - along[rows]]
            return np.column_stack([wheels, *body]) * _COARSE

        return settled(self.rates, guess, _UNKNOWNS, more, steps=9)

    def _attitude(self, points: Array) -> Array:
        return np.column_stack([self.rates(points)[:, SLIPS], points[:, [AT["sideslip"], AT["steer_angle"]]]])

    def exceeded(self, points: Array, done: NDArray[np.bool_], guess: Array) -> NDArray[np.intp]:
        """The place in LIMITS of one that each point is beyond, or -1."""
        vehicle, points = self.equations.vehicle, np.where(done[:, None], points, guess)
        torque, attitude, split = points[:, AT["drive_torque"]], self._attitude(points), points[0, AT["torque_split"]]
        rim_speed = vehicle["wheel_radius"] * points[:, WHEEL_SPEEDS] @ np.repeat([1 - split, split], 2) / 2
        sliding = (np.abs(attitude[:, :4]).max(axis=1) > _LARGEST_SLIP) | (np.abs(attitude[:, 4]) > _LARGEST_SIDESLIP)
        beyond = [
            ~done | sliding | (np.abs(attitude - self._attitude(guess)).max(axis=1) > _LONGEST_MOVE),
            torque > drive_limit(vehicle, rim_speed) * vehicle["mass"] * vehicle["wheel_radius"],
            -torque > self._brake_gain * vehicle["max_brake_pressure"],
            np.abs(points[:, AT["steer_angle"]]) > vehicle["max_road_wheel_angle"],
            ~on_both_sides(self.rates(points)),
        ]
        return np.select(beyond, range(len(LIMITS)), -1)

    def origins(self, speeds: Array, mu: float) -> tuple[Array, Array]:
        """Straight running, and its acceleration: zero if the speed can be held, else that of coasting."""
        vehicle, zeros = self.equations.vehicle, np.zeros(len(speeds))
        guess, coasting = rolling_points(vehicle, mu, speed=speeds), -resistance(vehicle, speeds)
        rolling, done = self.holding(guess, coasting, zeros)
        if not done.all():
            raise InputError(f"the {vehicle.name} cannot run straight at {speeds[~done][0]:.4g} m/s")
        driven, done = self.holding(rolling, zeros, zeros)
        held = self.exceeded(driven, done, rolling) < 0
        return np.where(held[:, None], driven, rolling), np.where(held, 0, coasting)

    def rim(self, speeds: Array, mu: float) -> dict[str, Any]:
        points, start = (np.repeat(values, len(_RAYS), axis=0) for values in self.origins(speeds, mu))
        rays, count = np.tile(_RAYS, len(speeds)), len(points)
        along, across = np.sin(rays).round(12), np.cos(rays).round(12)
        reached, step, limit = np.zeros(count), np.full(count, _FIRST_STEP * mu * GRAVITY), np.zeros(count, int)
        slope = np.zeros_like(points)
        while (rows := np.flatnonzero(step > _LAST_STEP * mu * GRAVITY)).size:
            size, guess = reached[rows] + step[rows], points[rows] + step[rows, None] * slope[rows]
            found, done = self.holding(guess, start[rows] + size * along[rows], size * across[rows])
            beyond = self.exceeded(found, done, guess)
            on, off = rows[beyond < 0], rows[beyond >= 0]
            slope[on] = (found[beyond < 0] - points[on]) / step[on, None]
            points[on], reached[on], limit[off] = found[beyond < 0], size[beyond < 0], beyond[beyond >= 0]
            step[off] /= 2
        arrays = {
            "speed": points[:, AT["speed"]],
            "longitudinal_acceleration": start + reached * along,
            "lateral_acceleration": reached * across,
            "limit": np.array(LIMITS)[limit],
        }
        return {name: values.reshape(len(speeds), -1) for name, values in arrays.items()}


def ggv_diagram(
    vehicle: VehicleOrTable = "sedan",
    speeds: Sequence[Quantity] | None = None,
    mu: Quantity = 1.0,
    plant: str = "two_track",
    **keys: Any,
) -> GgvDiagram:
    """The accelerations that `vehicle` can hold at each of the `speeds` on the friction `mu`.

    It has its own brake balance, drive and differentials and no controller, so the first wheel that locks or spins
    sets a limit. By default five speeds reach nine tenths of its top speed. `plant` is two_track or single_track, and
    `keys` change the vehicle as in `run`.
    """
    car, friction = analysed(vehicle, keys, ggv_diagram), checked_quantity("mu", mu, "1", 0.01, 3)
    equations, top = Equations(car, plant), 3.6 * highest_speed(car)
    unit = 5 if top > 20 * _SPEEDS else 1  # km/h
    usual = max(top // (_SPEEDS * unit) * unit, 2) * np.arange(1, _SPEEDS + 1) / 3.6
    arrays = _Driving(equations).rim(chosen_speeds(speeds) if speeds else usual, friction)
    along = arrays["longitudinal_acceleration"]
    measured = {
        "highest_ay": (float(arrays["lateral_acceleration"].max()), "m/s2"),
        "highest_acceleration": (float(along.max()), "m/s2"),
        "highest_deceleration": (float(-along.min()), "m/s2"),
    }
    return GgvDiagram(equations, friction, arrays, measured)
