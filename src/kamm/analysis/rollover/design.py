"""Parameter planes, the Popov test, and the design that uses both (Odenthal, section 5)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kamm.analysis.rollover.bounds import (
    Bound,
    Cases,
    chosen_bounds,
    domain_extent,
    domain_points,
    margin_of,
    popov_gain,
)
from kamm.analysis.rollover.loops import Loops, controller_values, controller_variables, gains_in_use
from kamm.analysis.rollover.uncertainty import Uncertainty
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError, nearest
from kamm.files.arrays import Array, Complex
from kamm.files.interfaces import Variable, group
from kamm.files.values import checked_values
from kamm.files.vehicles import Vehicle, VehicleLike, load_vehicle
from kamm.master.result import Criterion
from kamm.showing import Shown

Table = Mapping[str, Any] | None
Span = Sequence[Any]  # a parameter's name, its lowest and its highest value

ROLL_PLANE = (("roll_rate_gain", 0.0, 3.0), ("roll_acceleration_gain", 0.0, 1.0))
YAW_PLANE = (("yaw_gain", 0.0, 6.0), ("yaw_fade_time", 0.1, 2.1))
POPOV_FREQUENCIES = np.geomspace(0.01, 1000, 3000)
_MOST_POINTS = 201  # along an axis
_POINT_KEYS = {
    "speed": Variable("speed", 0, "m/s", "Speed", None, 0.1, 150),
    "height": Variable("height", 0, "m", "Height of the sprung mass above the roll axis", None, -5, 5),
    "friction": Variable("friction", 0, "1", "Factor on the cornering stiffness", None, 0.01, 3),
}


class Axis(NamedTuple):
    name: str
    unit: str
    values: Array


class WorstCase(NamedTuple):
    """A bound as a criterion, with the speed, height and friction at which it comes closest to failing."""

    criterion: Criterion
    point: dict[str, float]


@dataclass(frozen=True)
class Problem:
    vehicle: Vehicle
    controller: dict[str, float]
    domain: dict[str, Array]
    bounds: dict[str, Bound]
    extent: dict[str, float]  # the keys of the domain

    @classmethod
    def of(
        cls, vehicle: VehicleLike, rollover: Table, domain: Table, bounds: Table, as_printed: bool = False
    ) -> "Problem":
        loaded = load_vehicle(vehicle)
        controller, extent = controller_values(loaded, rollover, as_printed), domain_extent(loaded, domain)
        return cls(loaded, controller, domain_points(extent), chosen_bounds(bounds), extent)

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty.of(self.extent)

    def cases(self, varied: Mapping[str, Array]) -> Cases:
        of_plant = {name: value for name, value in varied.items() if name not in self.controller}
        fixed: dict[str, Any] = {**self.controller, **self.domain}
        return Cases(self.vehicle, {**fixed, **varied}, {**fixed, **of_plant}, self.uncertainty)

    def worst_cases(self) -> dict[str, WorstCase]:
        cases, worst = self.cases({}), {}
        for name, bound in self.bounds.items():
            values = bound.measure(cases)
            place = margin_of(bound, values).argmin()
            criterion = Criterion(bound.title, float(values[place]), bound.limit, bound.unit, bound.at_most)
            worst[name] = WorstCase(criterion, {key: float(column[place]) for key, column in self.domain.items()})
        return worst


@dataclass(frozen=True)
class Region(Shown):
    """`margins[bound][j, i]` is the worst relative margin over the domain at `y.values[j]` and `x.values[i]`.

    It is negative where the bound fails.
    """

    problem: Problem
    x: Axis
    y: Axis
    margins: dict[str, Array]

    @property
    def margin(self) -> Array:
        return np.asarray(np.min(list(self.margins.values()), axis=0))

    @property
    def admissible(self) -> Any:
        return self.margin >= 0

    @property
    def centre(self) -> dict[str, float] | None:
        """The point that is farthest from every boundary and from the edges of the plane.

        None if the region is empty.
        """
        from scipy.ndimage import distance_transform_edt

        depth = distance_transform_edt(np.pad(self.admissible, 1))[1:-1, 1:-1]
        if not depth.any():
            return None
        deepest = np.argwhere(depth == depth.max())
        row, column = deepest[np.linalg.norm(deepest - deepest.mean(axis=0), axis=1).argmin()]
        return {axis.name: float(f"{axis.values[place]:.6g}") for axis, place in ((self.x, column), (self.y, row))}

    @property
    def present(self) -> tuple[float, float] | None:
        """The values in use. None if an axis is one of the domain's."""
        values = self.problem.vehicle.values | self.problem.controller
        return (values[self.x.name], values[self.y.name]) if {self.x.name, self.y.name} <= values.keys() else None


@dataclass(frozen=True)
class Popov(Shown):
    """The test at each point of the domain.

    It holds the largest gain, the multiplier q that proves it, and the response from emergency angle to ratio.
    `robust_gains` are the largest gains that also hold for every model within the multiplicative uncertainty.
    """

    problem: Problem
    gains: Array
    multipliers: Array
    responses: Complex
    robust_gains: Array

    @property
    def largest_gain(self) -> float:
        """In rad: no k_R below it has a limit cycle at any point."""
        return float(self.gains.min())

    @property
    def in_use(self) -> Array:
        """The controller's k_R at each point."""
        return gains_in_use({**self.problem.controller, **self.problem.domain})

    @property
    def closest(self) -> int:
        """The point at which the gain in use is nearest to its limit."""
        return int((self.gains / self.in_use).argmin())

    @property
    def passed(self) -> bool:
        return bool((self.in_use < self.gains).all())

    @property
    def robust(self) -> bool:
        return bool((self.in_use < self.robust_gains).all())


@dataclass(frozen=True)
class Design(Shown):
    """`gains` are parameters of the `rollover` FMU.

    The regions and the Popov test are the three steps that led to them.
    """

    gains: dict[str, float]
    regions: tuple[Region, ...]
    popov: Popov
    worst_cases: dict[str, WorstCase]

    @property
    def passed(self) -> bool:
        return all(worst.criterion.passed for worst in self.worst_cases.values())


def _axis(title: str, span: Span, points: int) -> Axis:
    declared = {**group("vehicle").by_name, **controller_variables(), **_POINT_KEYS}
    if isinstance(span, str) or len(span) != 3:
        raise InputError(f"{title}: an axis is a parameter's name, its lowest and its highest value, not {span!r}")
    name = str(span[0]).removeprefix("rollover.").removeprefix("vehicle.")
    if name not in declared:
        raise InputError(
            f"there is no parameter '{name}' of the controller, the vehicle or the domain{nearest(name, declared)}"
        )
    if name in ("cg_height", "sprung_cg_offset"):
        raise InputError(f"the domain sets {name}; use the axis 'height', that of the sprung mass above the roll axis")
    if declared[name].type != "real":
        raise InputError(f"{name} is a switch, which cannot be an axis")
    low, high = (checked_values({name: value}, declared)[name] for value in span[1:])
    if low >= high:
        raise InputError(f"{name}: the lowest value, {low:g}, must be below the highest, {high:g}")
    return Axis(name, declared[name].unit, np.linspace(low, high, points))


def _region(problem: Problem, x: Span, y: Span, points: int) -> Region:
    if not (isinstance(points, int) and 3 <= points <= _MOST_POINTS):
        raise InputError(f"points must be a whole number from 3 to {_MOST_POINTS}, not {points!r}")
    across, up = _axis("x", x, points), _axis("y", y, points)
    if across.name == up.name:
        raise InputError(f"both axes are {up.name}")
    if {across.name, up.name} & problem.domain.keys():  # the axis stands in for that extent of the domain
        others = [0 * column if name in (across.name, up.name) else column for name, column in problem.domain.items()]
        _, kept = np.unique(others, axis=1, return_index=True)
        problem = replace(problem, domain={name: column[kept] for name, column in problem.domain.items()})
    margins = {name: np.empty((points, points)) for name in problem.bounds}
    for row, value in enumerate(up.values):
        cases = problem.cases({across.name: across.values[:, None], up.name: np.array([value])})
        for name, bound in problem.bounds.items():
            margins[name][row] = margin_of(bound, bound.measure(cases)).min(axis=-1)
    return Region(problem, across, up, margins)


def robust_gains(loops: Loops, uncertainty: Uncertainty, delay: float = 0.0) -> Array:
    """Popov's largest k_R for all models within the uncertainty; 0 where one of them is unstable by itself.

    `delay` in s lies between the ratio and the emergency angle.
    """
    frequencies = POPOV_FREQUENCIES[::4]
    centre, radius, stable = uncertainty.emergency_discs(loops, frequencies)
    return np.where(stable, popov_gain(centre * np.exp(-1j * delay * frequencies), frequencies, radius)[0], 0)


def _popov(problem: Problem) -> Popov:
    loops = Loops.of(problem.vehicle, {**problem.controller, **problem.domain})
    responses = loops.response("estimated_ratio", "emergency_steer", POPOV_FREQUENCIES)
    gains, multipliers = popov_gain(responses, POPOV_FREQUENCIES)
    stable = loops.eigenvalues.real.max(axis=-1) < 0
    return Popov(problem, np.where(stable, gains, 0), multipliers, responses, robust_gains(loops, problem.uncertainty))


def rollover_bounds(
    vehicle: VehicleOrTable = "truck", rollover: Table = None, domain: Table = None, bounds: Table = None, **keys: Any
) -> dict[str, WorstCase]:
    """The worst case of each bound over the domain, for `vehicle` under the rollover controller.

    `rollover` changes the controller's parameters, `domain` its extent (min_speed, max_speed, slippery_share,
    min_height, max_height, min_friction) and the model's error (uncertainty, uncertainty_frequency, high_uncertainty),
    and `bounds` the limits; "off" leaves one out.
    `keys` change the vehicle as in `run`.
    """
    return Problem.of(analysed(vehicle, keys, rollover_bounds), rollover, domain, bounds).worst_cases()


def parameter_region(
    x: Span = ROLL_PLANE[0],
    y: Span = ROLL_PLANE[1],
    vehicle: VehicleOrTable = "truck",
    rollover: Table = None,
    domain: Table = None,
    bounds: Table = None,
    points: int = 21,
    **keys: Any,
) -> Region:
    """Map where all bounds hold over the whole domain, on a grid of `points` by `points`.

    `x` and `y` are each (name, lowest, highest), of a parameter of the controller, a vehicle key, or speed, height or
    friction. `vehicle`, `rollover`, `domain` and `bounds` are as for `rollover_bounds`.
    `keys` change the vehicle as in `run`.
    """
    return _region(Problem.of(analysed(vehicle, keys, parameter_region), rollover, domain, bounds), x, y, points)


def popov_test(
    vehicle: VehicleOrTable = "truck",
    rollover: Table = None,
    domain: Table = None,
    as_printed: bool = False,
    **keys: Any,
) -> Popov:
    """The largest emergency gain k_R that Popov's criterion proves free of limit cycles, at each point of the domain.

    `vehicle`, `rollover` and `domain` are as for `rollover_bounds`. `as_printed` tests the paper's controller.
    `keys` change the vehicle as in `run`.
    """
    return _popov(Problem.of(analysed(vehicle, keys, popov_test), rollover, domain, None, as_printed))


def design_rollover(
    vehicle: VehicleOrTable = "truck",
    rollover: Table = None,
    domain: Table = None,
    bounds: Table = None,
    points: int = 21,
    **keys: Any,
) -> Design:
    """Design the five gains of the rollover controller.

    Roll damping comes first, then yaw-rate feedback, each at the centre of its region, and then k_R by Popov.
    `vehicle`, `rollover`, `domain` and `bounds` are as for `rollover_bounds`, and `points` as for `parameter_region`.
    The present values of the five gains have no influence.
    `keys` change the vehicle as in `run`.
    """
    problem = Problem.of(analysed(vehicle, keys, design_rollover), rollover, domain, bounds)
    linear = {name: bound for name, bound in problem.bounds.items() if name != "popov_margin"}
    # The yaw loop is off in the first step, so that the roll damping also holds its bounds alone.
    alone = {"yaw_feedback": 0.0, "yaw_fade_time": YAW_PLANE[1][1]}
    steps = [(ROLL_PLANE, "roll_feedback", alone, ("yaw_disturbance",)), (YAW_PLANE, "yaw_feedback", {}, ())]
    gains: dict[str, float] = {}
    regions = []
    for plane, switch, changes, left_out in steps:
        kept = {name: bound for name, bound in linear.items() if name not in left_out}
        if not problem.controller[switch]:
            continue
        if not kept:
            raise InputError(f"no bound is left that limits {plane[0][0]} and {plane[1][0]}")
        region = _region(replace(problem, controller=problem.controller | gains | changes, bounds=kept), *plane, points)
        if (centre := region.centre) is None:
            best = np.unravel_index(region.margin.argmax(), region.margin.shape)
            broken = ", ".join(f"bounds.{name}" for name, margin in region.margins.items() if margin[best] < 0)
            raise InputError(
                f"no {plane[0][0]} and {plane[1][0]} meet all bounds for {problem.vehicle.name}; "
                f"relax {broken}, or narrow the domain"
            )
        gains |= centre
        regions.append(replace(region, problem=replace(region.problem, controller=region.problem.controller | centre)))
    popov = _popov(replace(problem, controller=problem.controller | gains))
    reserve = max(problem.bounds["popov_margin"].limit, 1) if "popov_margin" in problem.bounds else 1
    declared = controller_variables()["emergency_gain"]
    factors = gains_in_use({**problem.controller, **problem.domain, "emergency_gain": 1.0})
    largest = float((popov.gains / factors).min())
    gains["emergency_gain"] = min(max(math.floor(100 * largest / reserve) / 100, declared.low), declared.high)
    designed = replace(problem, controller=problem.controller | gains)
    return Design(gains, tuple(regions), replace(popov, problem=designed), designed.worst_cases())
