"""The operating domain, the bounds that must hold all over it, and their worst cases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kamm.analysis.rollover.loops import UNCONTROLLED, Loops, gains_in_use
from kamm.analysis.rollover.uncertainty import UNCERTAINTY_KEYS, Uncertainty
from kamm.errors import InputError, nearest
from kamm.files.arrays import Array, Complex
from kamm.files.interfaces import Variable
from kamm.files.units import DEGREE
from kamm.files.values import checked_quantity, checked_values
from kamm.files.vehicles import Vehicle, body_height

FREQUENCIES = np.geomspace(0.05, 300, 150)  # rad/s
UNLIMITED = 1000.0  # stands for a margin or a gain that nothing limits
_SPEEDS = 5
_GUST_FREQUENCY = 2 * np.pi * 0.25
_DRIVERS_BAND = np.linspace(0.5, 1, 4)  # in roll frequencies
_LARGEST_MULTIPLIER = 5.0  # s: Popov's q
_GOLDEN = (5**0.5 - 1) / 2

_DOMAIN_KEYS = {
    "min_speed": Variable("min_speed", 0, "m/s", "Lowest speed", 20 / 3.6, 0.1, 150),
    "max_speed": Variable("max_speed", 0, "m/s", "Highest speed, on a dry road", 100 / 3.6, 0.1, 150),
    "slippery_share": Variable(
        "slippery_share", 0, "1", "Part of max_speed that is driven at min_friction", 0.8, 0.01, 1
    ),
    "min_height": Variable(
        "min_height", 0, "m", "Lowest sprung mass above the roll axis; by default 2/3 of the vehicle's", None, -5, 5
    ),
    "max_height": Variable("max_height", 0, "m", "Highest; by default 4/3 of the vehicle's", None, -5, 5),
    "min_friction": Variable("min_friction", 0, "1", "Lowest factor on the cornering stiffness", 0.5, 0.01, 1),
    **UNCERTAINTY_KEYS,
}


def domain_extent(vehicle: Vehicle, given: Mapping[str, Any] | None = None) -> dict[str, float]:
    """All keys of the domain, with their defaults where they are not `given`."""
    own = body_height(vehicle)
    d = {name: variable.start or 0.0 for name, variable in _DOMAIN_KEYS.items()} | {
        "min_height": own - abs(own) / 3,
        "max_height": own + abs(own) / 3,
    }
    d |= checked_values(given or {}, _DOMAIN_KEYS, "domain.")
    for name in ("speed", "height"):
        if d[f"min_{name}"] > d[f"max_{name}"]:
            raise InputError(
                f"domain.min_{name} ({d[f'min_{name}']:g}) is above domain.max_{name} ({d[f'max_{name}']:g})"
            )
    return d


def domain_points(d: Mapping[str, float]) -> dict[str, Array]:
    """The paper's figure 4, as points: five speeds, three heights, and the dry and the slippery road."""
    roads = ((1.0, d["max_speed"]), (d["min_friction"], max(d["slippery_share"] * d["max_speed"], d["min_speed"])))
    heights = np.linspace(d["min_height"], d["max_height"], 3)
    points = np.unique(
        [
            (speed, height, mu)
            for mu, top in roads
            for speed in np.linspace(d["min_speed"], top, _SPEEDS)
            for height in heights
        ],
        axis=0,
    )
    return dict(zip(("speed", "height", "friction"), points.T, strict=True))


def popov_gain(response: Complex, frequencies: Array, radius: Array | None = None) -> tuple[Array, Array]:
    """The largest k for which some q >= 0 gives Re G - q w Im G > -1/k at all frequencies, and that q.

    With a `radius`, it holds for every G within that distance of `response`. The loop itself must be stable.
    """

    def intercept(q: Array) -> Array:
        slope = q[..., None] * frequencies
        doubt = 0 if radius is None else radius * np.hypot(1, slope)
        largest: Array = (slope * response.imag - response.real + doubt).max(axis=-1)
        return largest

    # The intercept is convex in q. A golden-section search, for all cases at once.
    low, width = np.zeros(response.shape[:-1]), _LARGEST_MULTIPLIER
    left, right = intercept(low + (1 - _GOLDEN) * width), intercept(low + _GOLDEN * width)
    while width > 2e-4:
        rising = left <= right
        low, width = np.where(rising, low, low + (1 - _GOLDEN) * width), _GOLDEN * width
        new = intercept(low + np.where(rising, 1 - _GOLDEN, _GOLDEN) * width)
        left, right = np.where(rising, new, right), np.where(rising, left, new)
    return 1 / np.maximum(intercept(low + width / 2), 1 / UNLIMITED), low + width / 2


def _at_crossings(level: Array, value: Array) -> Array:
    """`value` where `level` passes zero between two frequencies, and NaN elsewhere."""
    before, after = level[..., :-1], level[..., 1:]
    share = np.divide(before, before - after, out=np.full(before.shape, np.nan), where=before * after < 0)
    return value[..., :-1] + share * np.diff(value)


@dataclass
class Cases:
    """What the bounds are about, each computed on first use. The last axis of `values` runs over the domain."""

    vehicle: Vehicle
    values: Mapping[str, ArrayLike]
    passive_values: Mapping[str, ArrayLike]  # without the axes of the controller's parameters, which do not matter
    uncertainty: Uncertainty

    @cached_property
    def closed(self) -> Loops:
        return Loops.of(self.vehicle, self.values)

    @cached_property
    def passive(self) -> Loops:
        return Loops.of(self.vehicle, {**self.passive_values, **UNCONTROLLED})

    @cached_property
    def stable(self) -> Any:
        return self.closed.eigenvalues.real.max(axis=-1) < 0

    @cached_property
    def sensitivity(self) -> Complex:
        """With the loop cut at the actuator's input."""
        return 1 + self.closed.response("command", "actuator_offset", FREQUENCIES)

    def relative_gain(self, output: str, source: str, frequency: Array, other: Loops) -> Array:
        """Of the controlled vehicle over the `other`, at the top speed on a dry road; 0 at the other points."""
        ratio = self.closed.response(output, source, frequency) / other.response(output, source, frequency)
        gain = np.abs(ratio)[..., 0]
        speed, friction = np.asarray(self.values["speed"]), np.asarray(self.values["friction"])
        return np.where(
            (speed == speed.max(axis=-1, keepdims=True)) & (friction == friction.max(axis=-1, keepdims=True)), gain, 0
        )

    def damping(self) -> Array:
        least: Array = (-self.closed.eigenvalues.real / np.maximum(np.abs(self.closed.eigenvalues), 1e-12)).min(axis=-1)
        return least

    def decay(self) -> Array:
        slowest: Array = -self.closed.eigenvalues.real.max(axis=-1)
        return slowest

    def roll_gain(self) -> Array:
        return self.relative_gain(
            "load_transfer_ratio", "steer", self.passive.roll_frequency()[..., None], self.passive
        )

    def steering_lag(self) -> Array:
        """Roll damping delays the lateral acceleration, and a driver who does not expect that starts to weave."""
        band = self.passive.roll_frequency()[..., None] * _DRIVERS_BAND
        return np.asarray(
            np.angle(self.passive.response("ay", "steer", band) / self.closed.response("ay", "steer", band)).max(
                axis=-1
            )
        )

    def peak_gain(self) -> Array:
        closed, passive = (
            np.abs(loops.response("load_transfer_ratio", "steer", FREQUENCIES)).max(axis=-1)
            for loops in (self.closed, self.passive)
        )
        return np.asarray(closed / passive)

    def yaw_disturbance(self) -> Array:
        return self.relative_gain(
            "yaw_rate",
            "disturbance_mz",
            np.array([_GUST_FREQUENCY]),
            Loops.of(self.vehicle, {**self.values, "yaw_feedback": 0.0}),
        )

    def peak_sensitivity(self) -> Array:
        return np.asarray(np.abs(self.sensitivity).max(axis=-1))

    def noise_gain(self) -> Array:
        high = 2 * np.pi * np.asarray(self.values["actuator_frequency"])[..., None] <= FREQUENCIES
        return np.asarray((np.abs(1 - self.sensitivity) * high).max(axis=-1))

    def gain_margin(self) -> Array:
        """The factor by which the loop's gain may rise or fall."""
        loop = 1 / self.sensitivity - 1
        size = -_at_crossings(loop.imag, loop.real)
        size = np.where(size > 1 / UNLIMITED, size, 1 / UNLIMITED)
        return np.where(self.stable, np.maximum(size, 1 / size).min(axis=-1), 0)

    def phase_margin(self) -> Array:
        loop = 1 / self.sensitivity - 1
        margins = _at_crossings(np.abs(loop) - 1, np.abs(np.angle(-loop)))
        return np.where(self.stable, np.nan_to_num(margins, nan=np.pi).min(axis=-1), 0)

    def popov_margin(self) -> Array:
        largest = popov_gain(self.closed.response("estimated_ratio", "emergency_steer", FREQUENCIES), FREQUENCIES)[0]
        return np.where(self.stable, largest / gains_in_use(self.values), 0)

    def robust_stability(self) -> Array:
        """The peak of the weighted complementary sensitivity. Below 1, no error of the model destabilises the loop."""
        peak = (self.uncertainty.weight(FREQUENCIES) * np.abs(1 - self.sensitivity)).max(axis=-1)
        return np.where(self.stable, peak, UNLIMITED)


class Bound(NamedTuple):
    measure: Callable[[Cases], Array]
    limit: float
    at_most: bool
    title: str
    unit: str = "1"


BOUNDS = {
    "damping": Bound(Cases.damping, 0.4, False, "Damping ratio of every mode"),
    "decay": Bound(Cases.decay, 0.5, False, "Decay rate of every mode", "1/s"),
    "roll_gain": Bound(Cases.roll_gain, 0.75, True, "Gain at the roll frequency, over uncontrolled"),
    "steering_lag": Bound(Cases.steering_lag, 16 * DEGREE, True, "Lag added to the lateral acceleration", "rad"),
    "peak_gain": Bound(Cases.peak_gain, 1.05, True, "Peak of steering to ratio, over uncontrolled"),
    "yaw_disturbance": Bound(Cases.yaw_disturbance, 0.9, True, "Yaw disturbance, over no yaw feedback"),
    "sensitivity": Bound(Cases.peak_sensitivity, 1.5, True, "Peak sensitivity"),
    "noise_gain": Bound(Cases.noise_gain, 0.4, True, "Noise gain above the actuator's corner"),
    "gain_margin": Bound(Cases.gain_margin, 3.0, False, "Gain margin"),
    "phase_margin": Bound(Cases.phase_margin, 45 * DEGREE, False, "Phase margin", "rad"),
    "popov_margin": Bound(Cases.popov_margin, 2.0, False, "Popov's largest k_R, over the one in use"),
    "robust_stability": Bound(Cases.robust_stability, 1.0, True, "Model error, over the largest that is stable"),
}


def chosen_bounds(given: Mapping[str, Any] | None = None) -> dict[str, Bound]:
    """`given` changes limits; "off" or None leaves a bound out."""
    bounds = dict(BOUNDS)
    for name, limit in (given or {}).items():
        if name not in BOUNDS:
            raise InputError(f"unknown key 'bounds.{name}'{nearest(name, BOUNDS)}")
        if limit is None or limit is False or limit in ("off", "none"):
            del bounds[name]
        else:
            bounds[name] = BOUNDS[name]._replace(
                limit=checked_quantity(f"bounds.{name}", limit, BOUNDS[name].unit, 0, UNLIMITED)
            )
    if not bounds:
        raise InputError("all bounds are off; keep at least one")
    return bounds


def margin_of(bound: Bound, value: Array) -> Array:
    """The distance from the limit, as a part of it; negative where the bound is broken."""
    return (bound.limit - value if bound.at_most else value - bound.limit) / (bound.limit or 1)
