"""The region of attraction of a controlled powerslide, which Eberhart leaves to later work."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from kamm.errors import InputError
from kamm.files.arrays import Array
from kamm.files.units import DEGREE
from kamm.files.values import Quantity, checked_quantity
from kamm.manoeuvres.catalogue.powerslide import PATH_LIMIT, SIDESLIP_LIMIT, Powerslide
from kamm.manoeuvres.loading import load_scenario
from kamm.master.result import Result
from kamm.master.system import Table
from kamm.showing import Shown

RETURNS, LOST, SPINS = "returns", "loses the drift", "spins"
_BLOW_TIME, _BLOW = 2.0, 0.01  # s: when it comes, and for how long
_DURATION, _JUDGED = 22.0, 3.0  # s
_MOST_POINTS = 101
_OWN_KEYS = ("manoeuvre", "start_in_drift", "duration", "end_time")


@dataclass(frozen=True, repr=False)
class Attraction(Shown):
    """`outcomes[j, i]` tells what follows a blow that leaves `sideslips[j, i]` and `yaw_rates[j, i]`.

    It is "returns", "loses the drift" or "spins". `undisturbed` is the run without a blow.
    """

    undisturbed: Result
    sideslips: Array
    yaw_rates: Array
    outcomes: NDArray[np.str_]

    def share(self, outcome: str = RETURNS) -> float:
        """The part of the grid that has this `outcome`."""
        return float((self.outcomes == outcome).mean())

    def __repr__(self) -> str:
        return f"<Attraction: {self.share():.0%} of {self.outcomes.size} blows return to the drift>"


def _outcome(run: Result, undisturbed: Result) -> str:
    if "spun" in run.events:
        return SPINS
    last = run["time"] > _DURATION - _JUDGED
    held = (
        last.any()
        and np.abs(run["sideslip"][last] - undisturbed["sideslip"][-1]).max() < SIDESLIP_LIMIT
        and np.abs(run["path_error"][last] - undisturbed["path_error"][-1]).max() < PATH_LIMIT
    )
    return RETURNS if held else LOST


def drift_attraction(
    sideslip_range: Quantity = 25 * DEGREE, yaw_rate_range: Quantity = 0.8, points: int = 13, **keys: Any
) -> Attraction:
    """Knock the vehicle out of its drift in `points` by `points` ways, and see from which it returns within 20 s.

    A side force and a yaw moment of 10 ms change the sideslip by up to `sideslip_range` and the yaw rate by up to
    `yaw_rate_range`, each way. `keys` are those of the scenario `powerslide`, whose driver and controllers take part.
    """
    if not (isinstance(points, int) and 3 <= points <= _MOST_POINTS):
        raise InputError(f"points must be a whole number from 3 to {_MOST_POINTS}, not {points!r}")
    if taken := [key for key in _OWN_KEYS if key in keys]:
        raise InputError(f"the analysis sets {taken[0]} itself")
    grid = np.linspace(-1, 1, points)
    angles = checked_quantity("sideslip_range", sideslip_range, "rad", 1e-3, 1) * grid
    rates = checked_quantity("yaw_rate_range", yaw_rate_range, "rad/s", 1e-3, 20) * grid
    given = {"record": ["vx", "yaw_rate", "sideslip"], "friction_step": 0, **keys}
    scenario = cast(
        Powerslide, load_scenario("powerslide", start_in_drift=True, duration=_DURATION, **given)
    ).prepared()
    undisturbed = scenario.run()
    if undisturbed.events or abs(undisturbed["sideslip"][-1]) < abs(scenario.target_sideslip) / 2:
        raise InputError("this drift is lost even without a blow, so it has no region of attraction")
    vx, sideslip = (undisturbed.at(name, _BLOW_TIME) for name in ("vx", "sideslip"))

    def blow(impulse: float) -> Table:
        return Table(_BLOW_TIME + _BLOW * np.array([0, 0, 1, 1]), impulse / _BLOW * np.array([0, 1, 1, 0]))

    def trial(angle: float, rate: float) -> tuple[float, float, str]:
        lateral = vx * (np.tan(np.clip(sideslip + angle, -1.3, 1.3)) - np.tan(sideslip))
        blows = {
            "disturbance_fy": blow(scenario.vehicle["mass"] * lateral),
            "disturbance_mz": blow(scenario.vehicle["yaw_inertia"] * rate),
        }
        run = scenario.changed(inputs={**scenario.inputs, **blows}).run()
        after = min(_BLOW_TIME + _BLOW, run["time"][-1])
        return run.at("sideslip", after), run.at("yaw_rate", after), _outcome(run, undisturbed)

    columns = zip(*(trial(angle, rate) for rate in rates for angle in angles), strict=True)
    return Attraction(undisturbed, *(np.reshape(column, (points, points)) for column in columns))
