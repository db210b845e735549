"""Steady cornering: single equilibria, and the handling diagram with all its branches (Eberhart 3.1)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np

from kamm.analysis.cornering.continuation import Curves
from kamm.analysis.cornering.equations import AT, RESULTS, STATES, Equations, per_wheel
from kamm.analysis.cornering.linearisation import BRANCHES, Equilibrium, Modes
from kamm.analysis.tyres import characteristics
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError, nearest
from kamm.files.arrays import Array
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.values import Quantity, checked_quantity
from kamm.files.vehicles import VehicleLike, load_vehicle
from kamm.showing import Shown

LARGEST_SIDESLIP = 60 * DEGREE
_LARGEST_SLIP = 5.0
_SLOWEST = 0.1  # of the speed at the friction's limit
_UNKNOWNS = AT["drive_torque"] + 1  # the states, the steering and the torque
_SLIPS, _WHEEL_SPEEDS = ([AT[name] for name in per_wheel(kind)] for kind in ("slip", "wheel_speed"))
_LOADS = [RESULTS.index(name) for name in per_wheel("fz")]


@dataclass(frozen=True)
class Cornering:
    """The equilibria on one circle, which form curves. A radius of infinity is a straight line."""

    equations: Equations
    radius: float
    mu: float
    torque_split: float
    lock_torque: float

    @cached_property
    def _tyre(self) -> dict[str, float]:
        return characteristics(self.equations.vehicle.tyre, self.equations.vehicle["mass"] * GRAVITY / 4)

    @cached_property
    def _limit_speed(self) -> float:
        return math.sqrt(self.mu * self._tyre["peak_friction_y"] * GRAVITY * min(abs(self.radius), 1000))

    @cached_property
    def _curves(self) -> Curves:
        weights = np.zeros(_UNKNOWNS)
        weights[[AT["sideslip"], AT["steer_angle"], AT["speed"]]] = 1, 1, 1 / self._limit_speed
        weights[_SLIPS] = 0.12
        return Curves(self._system, weights, self._allowed)

    def _point(self, z: Array) -> Array:
        return np.concatenate([z, [self.torque_split, self.mu, self.lock_torque, 0, 0]])

    def _system(self, z: Array) -> tuple[Array, Array]:
        rates, slopes = self.equations.slopes(self._point(z))
        residual, jacobian = rates[: len(STATES) + 1], slopes[: len(STATES) + 1, :_UNKNOWNS]
        jacobian[-1] = 0
        jacobian[-1, [AT["yaw_rate"], AT["speed"]]] = 1, -1 / self.radius
        residual[-1] = jacobian[-1] @ z
        return residual, jacobian

    def _possible(self, z: Array) -> bool:
        """Within the steering lock and the drive's limits, with the vehicle on its wheels."""
        vehicle, torque = self.equations.vehicle, abs(z[AT["drive_torque"]])
        shaft_speed = z[_WHEEL_SPEEDS] @ np.repeat([1 - self.torque_split, self.torque_split], 2) / 2
        loads = self.equations.rates(self._point(z)[None], details=True)[0, _LOADS]
        return bool(
            z[AT["speed"]] > 0
            and abs(z[AT["steer_angle"]]) <= vehicle["max_road_wheel_angle"]
            and abs(z[AT["sideslip"]]) <= LARGEST_SIDESLIP + 1e-12
            and np.abs(z[_SLIPS]).max() <= _LARGEST_SLIP
            and torque <= vehicle["max_drive_torque"]
            and torque * shaft_speed <= vehicle["max_drive_power"]
            and min(loads[::2].sum(), loads[1::2].sum()) > 0
        )

    def _allowed(self, z: Array) -> bool:
        return z[AT["speed"]] >= 0.999 * _SLOWEST * self._limit_speed and self._possible(z)

    def _guess(
        self, speed: float, sideslip: float, front_slip_angle: float, slips: tuple[float, float] = (0, 0)
    ) -> Array:
        vehicle, z = self.equations.vehicle, np.zeros(_UNKNOWNS)
        z[:3] = sideslip, speed / self.radius, speed
        z[AT["steer_angle"]] = (
            sideslip
            + math.atan(vehicle["cg_to_front_axle"] / self.radius)
            + math.copysign(front_slip_angle, self.radius)
        )
        z[_SLIPS] = np.repeat(slips, 2)
        z[_WHEEL_SPEEDS] = (
            speed / vehicle["wheel_radius"] * np.cos(np.repeat([front_slip_angle, sideslip], 2)) * (1 + z[_SLIPS])
        )
        if self.equations.plant == "two_track":
            tracks = np.repeat([vehicle["track_front"], 0 if self.lock_torque else vehicle["track_rear"]], 2)
            z[_WHEEL_SPEEDS] *= 1 + tracks * [-1, 1, -1, 1] / (2 * self.radius)
        return z

    def _holding(self, name: str, guess: Array) -> Array | None:
        found = self._curves.solve(guess, np.eye(_UNKNOWNS)[AT[name]])
        return found if found is not None and self._possible(found) else None

    def _gripping(self, speed: float) -> Array | None:
        return self._holding(
            "speed", self._guess(speed, math.atan(self.equations.vehicle["cg_to_rear_axle"] / self.radius), 0)
        )

    def _sliding(self, sideslip: float, front_slip_angle: float, front_slip: float = 0) -> Array | None:
        return self._holding(
            "sideslip", self._guess(0.9 * self._limit_speed, sideslip, front_slip_angle, (front_slip, sideslip**2))
        )

    @property
    def _gripping_angle(self) -> float:
        return self.mu * self._tyre["peak_friction_y"] * self._tyre["load"] / self._tyre["cornering_stiffness"]

    def _seeds(self) -> Iterator[Array | None]:
        yield self._gripping(_SLOWEST * self._limit_speed)
        fronts = (
            (self._gripping_angle, 0),
            (4 * self._gripping_angle, 0),
            (0.35, 0.05),
            (0.6, 0.3),
            (self._gripping_angle, 0.3),
        )
        for degrees, front in product((35, 20, 10, 5, 50, 2), fronts):
            yield self._sliding(-math.copysign(degrees * DEGREE, self.radius), *front)
        for angle in (0.25, 0.45):
            yield self._holding("steer_angle", self._guess(0.85 * self._limit_speed, 0, angle))
        if self.equations.plant == "two_track":  # an open differential lets the inner wheel spin alone
            for angle, slip in product((0.08, 0.16, 0.3), (0.5, 1.5)):
                guess = self._guess(0.85 * self._limit_speed, -math.copysign(0.05, self.radius), angle)
                inner = 2 * (self.torque_split >= 0.5) + (self.radius < 0)
                guess[_SLIPS[inner]] = slip
                guess[_WHEEL_SPEEDS[inner]] *= 1 + slip
                yield self._holding("steer_angle", guess)

    def _at(self, z: Array) -> Equilibrium:
        return Equilibrium(self.equations, self._point(z))

    def diagram(self) -> "HandlingDiagram":
        if math.isinf(self.radius):
            raise InputError("radius: a handling diagram needs a circle")
        curves: list[Array] = []
        for seed in self._seeds():
            if (
                seed is not None
                and self._allowed(seed)
                and not any(self._curves.lies_on(seed, curve) for curve in curves)
            ):
                curve = self._curves.through(seed)
                curves.append(
                    min(
                        curve,
                        curve[::-1],
                        key=lambda rows: rows[0, AT["speed"]] if not curves else abs(rows[0, AT["sideslip"]]),
                    )
                )
        if not curves:
            raise InputError(
                f"the {self.equations.vehicle.name} cannot hold a circle of {abs(self.radius):g} m within its steering "
                "lock and drive torque"
            )
        runs = [
            Branch(name, tuple(run), k)
            for k, curve in enumerate(curves)
            for name, run in groupby(map(self._at, curve), lambda point: point.branch)
        ]
        return HandlingDiagram(self, tuple(runs))

    def find(self, name: str, value: float, branch: str) -> Equilibrium:
        """The equilibrium on `branch` whose speed or sideslip, by `name`, has this value."""
        z = self._gripping(value) if name == "speed" else self._sliding(value, self._gripping_angle)
        if z is not None and self._at(z).branch == branch:
            return self._at(z)
        points = (
            [] if math.isinf(self.radius) else [each.points for each in self.diagram().branches if each.name == branch]
        )
        for a, b in (pair for run in points for pair in pairwise(run)):
            if (a[name] - value) * (b[name] - value) <= 0 and a[name] != b[name]:
                guess = a.point + (b.point - a.point) * (value - a[name]) / (b[name] - a[name])
                if (z := self._holding(name, guess[:_UNKNOWNS])) is not None:
                    return self._at(z)
        scale, unit = (3.6, "km/h") if name == "speed" else (1 / DEGREE, "deg")
        reached = [point[name] * scale for run in points for point in run]
        extent = f"; that branch spans {min(reached):.1f} to {max(reached):.1f} {unit}" if reached else ""
        raise InputError(
            f"the {self.equations.vehicle.name} has no {branch} equilibrium with a {name} of "
            f"{value * scale:.4g} {unit} here{extent}"
        )

    def along(
        self, start: Equilibrium, name: str, values: Sequence[float], holding: str = "sideslip"
    ) -> list[Equilibrium]:
        """The equilibria at other `values` of sideslip, mu or torque_split, as far as they stay on the branch of
        `start`. They keep its value of `holding`, and come in the order of rising values.
        """
        own = start["sideslip"] if name == "sideslip" else getattr(self, name)
        found = {}
        for side in (sorted((v for v in values if v < own), reverse=True), sorted(v for v in values if v >= own)):
            z: Array | None = start.point[:_UNKNOWNS]
            for value in side:
                changes: dict[str, Any] = {} if name == "sideslip" else {name: value}
                other = replace(self, **changes)
                if z is not None and name == "sideslip":
                    z = np.where(np.arange(_UNKNOWNS) == AT[name], value, z)
                if z is None or (z := other._holding(holding, z)) is None or other._at(z).branch != start.branch:
                    break
                found[value] = other._at(z)
        return [found[value] for value in sorted(found)]

    def over_splits(self, start: Equilibrium, splits: Sequence[float]) -> list[Equilibrium]:
        """The equilibria with the sideslip of `start` at other torque splits, as far as they stay on its branch."""
        return self.along(start, "torque_split", splits)


@dataclass(frozen=True, repr=False)
class Branch:
    """Neighbouring equilibria on which the same axles slide.

    `branch["speed"]` is an array over them; so are "stable", "residual" and "eigenvalues".
    """

    name: str
    points: tuple[Equilibrium, ...]
    curve: int  # branches with the same number follow one another

    def __getitem__(self, name: str) -> Any:
        return np.array(
            [
                getattr(point, name) if name in ("stable", "residual", "eigenvalues") else point[name]
                for point in self.points
            ]
        )

    def modes(self) -> list[Modes]:
        """Those of each equilibrium."""
        return [point.modes() for point in self.points]

    def __repr__(self) -> str:
        return f"<Branch {self.name}: {len(self.points)} equilibria>"


@dataclass(frozen=True)
class HandlingDiagram(Shown):
    """`diagram["powerslide"]` is the longest of the `branches` with that name."""

    cornering: Cornering
    branches: tuple[Branch, ...]

    def __contains__(self, name: object) -> bool:
        return any(branch.name == name for branch in self.branches)

    def __getitem__(self, name: str) -> Branch:
        if name not in self:
            raise KeyError(f"there is no branch '{name}'{nearest(name, [branch.name for branch in self.branches])}")
        return max((branch for branch in self.branches if branch.name == name), key=lambda branch: len(branch.points))


def cornering(
    vehicle: VehicleLike,
    radius: Quantity | None,
    mu: Quantity,
    torque_split: Quantity | None,
    plant: str,
    lock_torque: Quantity,
) -> Cornering:
    loaded = load_vehicle(vehicle)
    length = math.inf if radius is None else checked_quantity("radius", radius, "m", -1e6, 1e6)
    if abs(length) < loaded["cg_to_rear_axle"]:
        raise InputError(f"radius: {length:g} m is less than the distance from the centre of gravity to the rear axle")
    split = (
        1 - loaded["drive_front_share"]
        if torque_split is None
        else checked_quantity("torque_split", torque_split, "1", 0, 1)
    )
    return Cornering(
        Equations(loaded, plant),
        length,
        checked_quantity("mu", mu, "1", 0.01, 3),
        split,
        checked_quantity("lock_torque", lock_torque, "N.m", 0, 1e6),
    )


def handling_diagram(
    vehicle: VehicleOrTable = "sedan",
    radius: Quantity = 50.0,
    mu: Quantity = 1.0,
    torque_split: Quantity | None = None,
    plant: str = "single_track",
    lock_torque: Quantity = 0.0,
    **keys: Any,
) -> HandlingDiagram:
    """Every branch of steady motions of `vehicle` on a circle of `radius` (positive to the left) at friction `mu`.

    `torque_split` is the rear axle's part of the drive torque, by default the vehicle's. `plant` is single_track or
    two_track. `lock_torque` is what the rear differential's controlled clutch can pass. `keys` change the vehicle as
    in `run`.
    """
    return cornering(analysed(vehicle, keys, handling_diagram), radius, mu, torque_split, plant, lock_torque).diagram()


def equilibrium(
    vehicle: VehicleOrTable = "sedan",
    radius: Quantity | None = None,
    mu: Quantity = 1.0,
    torque_split: Quantity | None = None,
    plant: str = "single_track",
    lock_torque: Quantity = 0.0,
    *,
    speed: Quantity | None = None,
    sideslip: Quantity | None = None,
    branch: str | None = None,
    **keys: Any,
) -> Equilibrium:
    """The steady motion of `vehicle` with the given `speed` or `sideslip`. Without a `radius` it runs straight.

    `branch` is by default "regular" for a speed and "powerslide" for a sideslip. `mu`, `torque_split`, `plant`,
    `lock_torque` and `keys` are those of `handling_diagram`.
    """
    circle = cornering(analysed(vehicle, keys, equilibrium), radius, mu, torque_split, plant, lock_torque)
    if branch is not None and branch not in BRANCHES.values():
        raise InputError(f"there is no branch '{branch}'{nearest(branch, BRANCHES.values())}")
    if speed is not None and sideslip is None:
        return circle.find("speed", checked_quantity("speed", speed, "m/s", 0.01, 150), branch or "regular")
    if sideslip is None or speed is not None:
        raise InputError("give either speed or sideslip")
    if radius is None:
        raise InputError("a sideslip needs a radius")
    return circle.find(
        "sideslip",
        checked_quantity("sideslip", sideslip, "rad", -LARGEST_SIDESLIP, LARGEST_SIDESLIP),
        branch or "powerslide",
    )
