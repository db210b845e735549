"""The gain of emergency steering as a table over speed and height (Odenthal, section 4.4)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kamm.analysis.rollover.design import Problem, Table, robust_gains
from kamm.analysis.rollover.loops import Loops, controller_variables, gains_in_use
from kamm.analysis.rollover.uncertainty import EXACT
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.showing import Shown

_NODES = (3, 5)  # heights and speeds of the controller's table
_PARTS = 3  # of each cell's side, at which the interpolated gain is checked
_SHARE = 0.9  # of Popov's limit, at which the loop would ring without decay
_DELAY = 2  # in sample times: from the measurement to the command, and from there to the vehicle
_FACTORS = [f"gain_factor_{k + 1}" for k in range(math.prod(_NODES))]


@dataclass(frozen=True)
class Schedule(Shown):
    """`parameters` are those of the `rollover` FMU that select this schedule.

    `limits[j, i]` is the largest k_R in rad that is free of limit cycles at `heights[j]` and `speeds[i]`, for each
    friction of the domain and, if `robust`, each model within the uncertainty. `gains` are the controller's there.
    """

    problem: Problem
    parameters: dict[str, float]
    speeds: Array
    heights: Array
    limits: Array
    gains: Array
    robust: bool

    @property
    def nodes(self) -> tuple[Array, Array, Array]:
        """The speeds, heights and gains of the controller's table."""
        return self.speeds[::_PARTS], self.heights[::_PARTS], self.gains[::_PARTS, ::_PARTS]


def _lowest_friction(extent: Mapping[str, float], speeds: Array) -> Array:
    """It rises from the slippery road's top speed to the dry road's."""
    top, share = extent["max_speed"], extent["slippery_share"]
    if share == 1:
        return np.full(speeds.shape, extent["min_friction"])
    return np.asarray(np.interp(speeds, [share * top, top], [extent["min_friction"], 1]))


def rollover_schedule(
    vehicle: VehicleOrTable = "truck",
    rollover: Table = None,
    domain: Table = None,
    as_printed: bool = False,
    robust: bool = False,
    **keys: Any,
) -> Schedule:
    """Design k_R(v, h): at each speed and height, 90 % of the largest gain that Popov's criterion allows.

    The test includes a delay of two cycles of the controller.

    `vehicle`, `rollover` and `domain` are as for `rollover_bounds`. `as_printed` designs for the paper's controller.
    With `robust`, the criterion must hold for every model within the multiplicative uncertainty.
    `keys` change the vehicle as in `run`.
    """
    problem = Problem.of(analysed(vehicle, keys, rollover_schedule), rollover, domain, None, as_printed)
    extent = problem.extent
    heights, speeds = (
        np.linspace(extent[f"min_{name}"], extent[f"max_{name}"], (nodes - 1) * _PARTS + 1)
        for name, nodes in zip(("height", "speed"), _NODES, strict=True)
    )
    points = {"speed": speeds, "height": heights[:, None]}
    frictions = np.linspace(_lowest_friction(extent, speeds), 1, 3)[:, None]
    loops = Loops.of(problem.vehicle, {**problem.controller, **points, "friction": frictions})
    declared = controller_variables()["emergency_gain"]
    delay = _DELAY * problem.controller["sample_time"]
    limits = robust_gains(loops, problem.uncertainty if robust else EXACT, delay).min(axis=0).clip(max=declared.high)
    if limits.min() < 2 * declared.low:
        row, column = np.unravel_index(limits.argmin(), limits.shape)
        raise InputError(
            f"{problem.vehicle.name} can be unstable at {speeds[column] * 3.6:.0f} km/h and a height of "
            f"{heights[row]:.2f} m even without emergency steering; narrow the domain"
            + ", or lower domain.uncertainty"
            * robust
        )
    fixed = {f"schedule_{name}": extent[name] for name in ("min_speed", "max_speed", "min_height", "max_height")}
    fixed["gain_schedule"] = 1.0

    def interpolated(table: Array, base: float) -> Array:
        factors = dict(zip(_FACTORS, table.ravel(), strict=True))
        return gains_in_use({**problem.controller, **fixed, **factors, "emergency_gain": base, **points})

    # The limit sags between the nodes, so each node gives way by the most that any point of its cells needs.
    table = limits[::_PARTS, ::_PARTS]
    excess = interpolated(table, 1.0) / limits
    shares = (interpolated(unit, 1.0) for unit in np.eye(table.size))
    table = _SHARE * table / np.reshape([excess[share > 1e-9].max(initial=1) for share in shares], _NODES)
    base = math.floor(1000 * table.min()) / 1000
    table = np.minimum(np.floor(100 * table / base) / 100, controller_variables()[_FACTORS[0]].high)
    parameters = {"emergency_gain": base, **fixed, **dict(zip(_FACTORS, table.ravel().tolist(), strict=True))}
    return Schedule(problem, parameters, speeds, heights, limits, interpolated(table, base), robust)
