"""Many states of a vehicle at once, in which the body, the wheels and the steering have settled."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kamm.analysis.cornering.equations import AT, RESULTS, VARIABLES, Equations, per_wheel
from kamm.files.arrays import Array
from kamm.files.units import GRAVITY
from kamm.files.values import Quantity, checked_quantity
from kamm.files.vehicles import Vehicle, wheelbase_of
from kamm.manoeuvres.driving.limits import drive_limit, resistance

WHEEL_SPEEDS, SLIPS = ([AT[name] for name in per_wheel(kind)] for kind in ("wheel_speed", "slip"))
LOADS = [RESULTS.index(name) for name in per_wheel("fz")]
# Each is found from the equation in the same place of _BODY_EQUATIONS.
_BODY = [AT[name] for name in ("roll", "pitch", "steering_give", "tyre_ax", "tyre_ay")]
_BODY_EQUATIONS = [AT[name] for name in ("roll_rate", "pitch_rate", "steering_give", "tyre_ax", "tyre_ay")]
_PROBE, _TOLERANCE = 1e-7, 1e-10  # fine enough to take differences between solutions
_CAR_SPEED, _MODEL_SPEED = 80 / 3.6, 4.2  # m/s; for a wheelbase under 1 m, the same in sqrt(g wheelbase)
_FASTEST = 13.5  # in sqrt(g wheelbase): about 250 km/h for a car

# From points and their rows' numbers, what is missing from each equation.
Imbalance = Callable[[Array, NDArray[np.intp]], Array]


def froude_speed(vehicle: Vehicle) -> float:
    return math.sqrt(GRAVITY * wheelbase_of(vehicle))


def highest_speed(vehicle: Vehicle) -> float:
    """Up to which the analyses go by default: nine tenths of what the drive can reach."""
    speeds = np.linspace(0.5, _FASTEST / 0.9, 300) * froude_speed(vehicle)
    reached = speeds[drive_limit(vehicle, speeds) > resistance(vehicle, speeds)]
    return 0.9 * float(reached.max() if reached.size else speeds[-1])


def chosen_speed(vehicle: Vehicle, speed: Quantity | None) -> float:
    if speed is None:
        return _CAR_SPEED if wheelbase_of(vehicle) >= 1 else _MODEL_SPEED * froude_speed(vehicle)
    return checked_quantity("speed", speed, "m/s", 0.5, 150)


def chosen_speeds(speeds: Sequence[Quantity]) -> Array:
    return np.unique([checked_quantity("speeds", speed, "m/s", 0.5, 150) for speed in speeds])


def rolling_points(vehicle: Vehicle, mu: float, **values: ArrayLike) -> Array:
    """A row for each element of the `values`, with the wheels at the vehicle's speed."""
    given = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
    points = np.zeros((given["speed"].size, len(VARIABLES)))
    points[:, AT["road_mu"]], points[:, AT["torque_split"]] = mu, 1 - vehicle["drive_front_share"]
    for name, value in given.items():
        points[:, AT[name]] = value.ravel()
    points[:, WHEEL_SPEEDS] = points[:, [AT["speed"]]] / vehicle["wheel_radius"]
    return points


def solved(imbalance: Imbalance, guess: Array, unknowns: Sequence[int], steps: int) -> tuple[Array, NDArray[np.bool_]]:
    """Newton's method on all rows at once: the points, and which of them have converged."""
    points, done, rows = guess.copy(), np.zeros(len(guess), bool), np.arange(len(guess))
    count, directions = len(unknowns), np.eye(guess.shape[1])[list(unknowns)]
    for _ in range(steps):
        missing = imbalance(points[rows], rows)
        size = np.abs(missing).max(axis=1)
        done[rows[size < _TOLERANCE]] = True
        going = (size >= _TOLERANCE) & (size < 1e9)
        if not (rows := rows[going]).size:
            break
        probes = _PROBE * np.maximum(np.abs(points[np.ix_(rows, unknowns)]), 1)
        beside = (points[rows, None] + probes[..., None] * directions).reshape(-1, guess.shape[1])
        changes = imbalance(beside, np.repeat(rows, count)).reshape(-1, count, count) - missing[going, None]
        slopes = np.swapaxes(changes / probes[..., None], 1, 2)
        slopes[~(np.abs(np.linalg.det(np.nan_to_num(slopes))) > 0)] = np.eye(count)
        points[np.ix_(rows, unknowns)] -= np.linalg.solve(slopes, missing[going, :, None])[..., 0]
    return points, done


def settled(
    rates: Callable[[Array, bool], Array],
    guess: Array,
    unknowns: Sequence[str],
    more: Callable[[Array, Array, NDArray[np.intp]], Array],
    steps: int = 12,
) -> tuple[Array, NDArray[np.bool_]]:
    """`rates` is that of the Equations.

    `more` takes the points, their RESULTS and their rows' numbers. It gives the equations of the four wheels, and one
    for each of the further `unknowns`.
    """

    def imbalance(points: Array, rows: NDArray[np.intp]) -> Array:
        results = rates(points, True)
        return np.hstack([results[:, _BODY_EQUATIONS], more(points, results, rows)])

    return solved(imbalance, guess, [*_BODY, *WHEEL_SPEEDS, *(AT[name] for name in unknowns)], steps)


def rolling_freely(
    equations: Equations, guess: Array, unknowns: Sequence[str] = (), steady: Sequence[str] = ()
) -> tuple[Array, NDArray[np.bool_]]:
    """No wheel slips along itself. The `unknowns` are found so that the `steady` states do not change."""
    places = [*SLIPS, *(AT[name] for name in steady)]
    return settled(equations.rates, guess, unknowns, lambda points, results, rows: results[:, places])


def on_both_sides(results: Array) -> NDArray[np.bool_]:
    loads = results[:, LOADS]
    return np.asarray(np.minimum(loads[:, ::2].sum(axis=1), loads[:, 1::2].sum(axis=1)) > 0)
