"""The phase plane: where the sideslip and the yaw rate go from each start, with and without control."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from kamm.analysis.cornering.diagram import Diagram
from kamm.analysis.cornering.equations import AT, PLANTS, Equations
from kamm.analysis.cornering.quasi_steady import chosen_speed, on_both_sides, rolling_freely, rolling_points
from kamm.analysis.cornering.root_locus import YAW_STATES, yaw_eigenvalues
from kamm.analysis.cornering.yaw_moments import peak_slip_angle
from kamm.analysis.vehicle_keys import VehicleOrTable
from kamm.errors import InputError
from kamm.files.arrays import Array, Complex
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.values import Quantity, checked_quantity
from kamm.manoeuvres.catalogue.custom import Custom
from kamm.manoeuvres.loading import flattened, load_scenario
from kamm.master.result import Result
from kamm.master.system import Ending
from kamm.verdicts.stability import rear_sideslip

OUTCOMES = ("recovers", "still slides", "spins", "lifts one side")
SPIN = 60 * DEGREE
_DURATION, _RECORD_STEP = 4.0, 0.02  # s
_WIDEST = 3.0  # the yaw rates by default, in those of steady cornering at the limit
_LEAST_SLIDE = 3 * DEGREE
_GUESSES, _MOST_POINTS = 15, 41  # along each axis
_OWN_KEYS = ("manoeuvre", "initial_sideslip", "initial_yaw_rate", "road.mu", "inputs.steering_wheel_angle")


class RestPoint(NamedTuple):
    """An equilibrium of the vehicle alone, at a constant speed."""

    sideslip: float
    yaw_rate: float
    eigenvalues: Complex

    @property
    def kind(self) -> str:
        return ("stable", "saddle", "unstable")[int((self.eigenvalues.real > 0).sum())]


@dataclass(frozen=True, repr=False, eq=False)
class PhasePlane(Diagram):
    """Its arrays have an element for each start: `initial_sideslip`, `initial_yaw_rate`, and its `outcome`.

    That is "recovers", "still slides", "spins" or "lifts one side". With controllers there is also
    `uncontrolled_outcome`. `runs` and `uncontrolled_runs` hold the Results in the same order.
    """

    steering_wheel_angle: float
    runs: list[Result]
    uncontrolled_runs: list[Result]
    equilibria: list[RestPoint]


class _Released(Custom):
    """It ends once the vehicle has spun."""

    def endings(self) -> list[Ending]:
        return [Ending("spun", "sideslip", SPIN, absolute=True)]


def rest_points(equations: Equations, mu: float, speed: float, steer: float, widest: Array) -> list[RestPoint]:
    """Those within the `widest` sideslip and yaw rate, by Newton's method from a grid of guesses."""
    places = [AT[name] for name in YAW_STATES]
    # Most lie near the yaw rate of the limit, and within a few degrees of sideslip.
    sideslips = widest[0] * np.linspace(-1, 1, 2 * _GUESSES + 1) * np.abs(np.linspace(-1, 1, 2 * _GUESSES + 1))
    yaw_rates = mu * GRAVITY / speed * np.linspace(-1.5, 1.5, _GUESSES)
    guesses = rolling_points(
        equations.vehicle, mu, speed=speed, steer_angle=steer, sideslip=sideslips[:, None], yaw_rate=yaw_rates
    )
    found, done = rolling_freely(equations, rolling_freely(equations, guesses)[0], YAW_STATES, YAW_STATES)
    found = found[done & (np.abs(found[:, places]) <= widest).all(axis=1)]
    distinct: list[Array] = []
    for point in found[on_both_sides(equations.rates(found, details=True))]:
        if not any(np.allclose(point[places], other[places], atol=1e-3) for other in distinct):
            distinct.append(point)
    if not distinct:
        return []
    modes = yaw_eigenvalues(equations, np.array(distinct))
    points = [RestPoint._make([*point[places].tolist(), each]) for point, each in zip(distinct, modes, strict=True)]
    return sorted(points, key=lambda point: point.sideslip)


def _outcome(run: Result, sliding: float) -> str:
    if "wheel_lift" in run.events or "spun" in run.events:
        return OUTCOMES[3 if "wheel_lift" in run.events else 2]
    return OUTCOMES[int(rear_sideslip(run, run.scenario.vehicle)[-1] > sliding)]


def phase_plane(
    vehicle: VehicleOrTable = "sedan",
    speed: Quantity | None = None,
    mu: Quantity = 1.0,
    steering_wheel_angle: Quantity = 0.0,
    *,
    max_sideslip: Quantity = 30 * DEGREE,
    max_yaw_rate: Quantity | None = None,
    points: int = 9,
    **keys: Any,
) -> PhasePlane:
    """Let `vehicle` go from a grid of sideslips and yaw rates, with its controllers and without.

    It coasts from `speed`, by default 80 km/h and less for a model car, on the friction `mu`, with the hand wheel held
    at `steering_wheel_angle`. The grid has `points` by `points` starts, up to `max_sideslip` and `max_yaw_rate`.
    `keys` are those of `run`, such as `controllers` (ABS and ESC by default), `hardware`, `plant`, `duration` (4 s) and
    the vehicle's.
    """
    given = {key: value for key, value in flattened(keys).items() if value is not None}
    if own := [key for key in _OWN_KEYS if key in given]:
        raise InputError(f"{own[0]} cannot be set: the phase plane has its grid, mu and steering_wheel_angle for that")
    if not 2 <= points <= _MOST_POINTS:
        raise InputError(f"points must be from 2 to {_MOST_POINTS}, not {points}")
    friction, angle = (
        checked_quantity("mu", mu, "1", 0.01, 3),
        checked_quantity("steering_wheel_angle", steering_wheel_angle, "rad", -30, 30),
    )
    usual = {"vehicle": vehicle, "duration": _DURATION, "record_step": _RECORD_STEP, "record": ()}
    usual |= {"road.mu": friction, "inputs.steering_wheel_angle": angle}
    loaded = load_scenario("custom", **(usual | given))
    car, start_speed = loaded.vehicle, chosen_speed(loaded.vehicle, speed)
    scenario = loaded.as_manoeuvre(_Released, speed=start_speed, hold_speed=getattr(loaded, "hold_speed", False))
    yaw_rate = min(_WIDEST * friction * GRAVITY / start_speed, 20) if max_yaw_rate is None else max_yaw_rate
    widest = np.array(
        [
            checked_quantity("max_sideslip", max_sideslip, "rad", 1e-3, 0.9 * SPIN),
            checked_quantity("max_yaw_rate", yaw_rate, "rad/s", 1e-3, 20),
        ]
    )
    starts = np.array(list(product(np.linspace(-1, 1, points), repeat=2))) * widest
    runs, bare = (
        [each.changed(initial_sideslip=sideslip, initial_yaw_rate=rate).run() for sideslip, rate in starts.tolist()]
        if each
        else []
        for each in (scenario, scenario.without_controllers() if scenario.controllers else None)
    )
    sliding = max(peak_slip_angle(car, friction), _LEAST_SLIDE)
    arrays, measured = {"initial_sideslip": starts[:, 0], "initial_yaw_rate": starts[:, 1]}, {}
    for prefix, results in (("", runs), ("uncontrolled_", bare)):
        if results:
            arrays[f"{prefix}outcome"] = np.array([_outcome(run, sliding) for run in results])
            measured[f"{prefix}recovering_share"] = (float(np.mean(arrays[f"{prefix}outcome"] == OUTCOMES[0])), "%")
    equations = Equations(car, scenario.plant if scenario.plant in PLANTS else "two_track")
    lock, road = car["max_road_wheel_angle"], scenario.road
    plain = scenario.plant in PLANTS and road == type(road)(mu=friction) and len(scenario.inputs) == 1
    steer = min(max(angle / car["steering_ratio"], -lock), lock)
    equilibria = rest_points(equations, friction, start_speed, steer, widest) if plain else []
    return PhasePlane(equations, friction, arrays, measured, angle, runs, bare, equilibria)
