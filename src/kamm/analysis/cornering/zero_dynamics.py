"""What the speed does while steering and torque hold a powerslide's angle and circle exactly (Eberhart 3.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kamm.analysis.cornering.drift_maps import drift_on, over_sideslip
from kamm.analysis.cornering.equations import AT, STATES, per_wheel
from kamm.analysis.cornering.equilibria import Cornering, cornering
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.files.arrays import Array, Complex
from kamm.files.values import Quantity
from kamm.showing import Shown

_FASTEST = 1e4  # 1/s: a faster zero is one at infinity, which rounding has moved
_SPEED_STEP, _SPEED_STEPS = 0.005, 30  # of the steady speed, each way
_HELD = [AT[name] for name in ("sideslip", "yaw_rate", "speed")]
_FREE = [place for place in range(AT["drive_torque"] + 1) if place not in _HELD]
_WITH_SPEED = [AT[name] for name in ("yaw_rate", "speed", *per_wheel("wheel_speed"))]
_SPEED = AT["speed"]


@dataclass(frozen=True, repr=False)
class ZeroDynamics(Shown):
    """`eigenvalues` are those of the motion that is left, slowest first; that one is the speed's.

    `accelerations` is the rate of the speed at each of `speeds`, for as far as the tyres can hold the circle.
    `speed_eigenvalues` is the speed's eigenvalue at each of `sideslips`.
    """

    cornering: Cornering
    point: Equilibrium
    eigenvalues: Complex
    speeds: Array
    accelerations: Array
    sideslips: Array
    speed_eigenvalues: Array

    @property
    def stable(self) -> bool:
        """The speed settles by itself."""
        return bool(self.eigenvalues[0].real < 0)

    @property
    def minimum_phase(self) -> bool:
        """So do the faster modes. If not, the total torque at a fixed split cannot hold the drift exactly."""
        return bool((self.eigenvalues.real < 0).all())

    @property
    def time_constant(self) -> float:
        """In s, with which the speed settles; negative if it runs away."""
        return float(-1 / self.eigenvalues[0].real)

    def __repr__(self) -> str:
        return f"<ZeroDynamics, {'stable' if self.stable else 'unstable'}: time constant {self.time_constant:.3g} s>"


def _zeros(point: Equilibrium, radius: float) -> Complex:
    """The transmission zeros from steering and total torque to the sideslip and to the yaw rate's error."""
    from scipy.linalg import eigvals

    m = point.matrices()
    size = len(m.states)
    held = np.zeros((2, size + 2))
    held[0, m.states.index("sideslip")] = held[1, m.states.index("yaw_rate")] = 1
    held[1, m.states.index("speed")] = -1 / radius
    inputs = m.b[:, :2] / np.linalg.norm(m.b[:, :2], axis=0)
    zeros = eigvals(np.vstack([np.hstack([m.a, inputs]), held]), np.diag([1.0] * size + [0.0] * 2))
    return np.array(sorted(zeros[np.abs(zeros) < _FASTEST], key=abs), complex)


def _held_at(circle: Cornering, guess: Array, speed: float) -> tuple[Array, float] | None:
    """The point at `speed`, and the speed's rate. The yaw rate and the wheels change in proportion to the speed."""
    point, count = guess.copy(), len(STATES)
    point[_WITH_SPEED] *= speed / point[_SPEED]
    for _ in range(12):
        rates, slopes = circle.equations.slopes(point)
        following = np.zeros(count)
        following[_WITH_SPEED] = point[_WITH_SPEED] / speed
        residual = np.delete(rates[:count] - following * rates[_SPEED], _SPEED)
        if np.abs(residual).max() < 1e-7:
            return point, float(rates[_SPEED])
        jacobian = np.delete(slopes[:count] - following[:, None] * slopes[_SPEED], _SPEED, axis=0)[:, _FREE]
        if not np.isfinite(jacobian).all():
            break
        point[_FREE] -= np.linalg.lstsq(jacobian, residual, rcond=1e-15)[0]
    return None


def _speed_rates(circle: Cornering, start: Equilibrium) -> dict[float, float]:
    rates = {start["speed"]: 0.0}
    for way in (-1, 1):
        point = start.point
        for k in range(1, _SPEED_STEPS + 1):
            speed = start["speed"] * (1 + way * k * _SPEED_STEP)
            found = _held_at(circle, point, speed)
            if found is None or Equilibrium(circle.equations, found[0]).branch != start.branch:
                break
            point, rates[speed] = found
    return dict(sorted(rates.items()))


def zero_dynamics(
    vehicle: VehicleOrTable = "ev-awd",
    radius: Quantity = 50.0,
    mu: Quantity = 0.4,
    torque_split: Quantity | None = None,
    plant: str = "single_track",
    lock_torque: Quantity = 0.0,
    sideslip: Quantity | None = None,
    **keys: Any,
) -> ZeroDynamics:
    """Whether the speed of `vehicle` settles while steering and total torque hold its `sideslip` and `radius`.

    `mu`, `torque_split`, `plant`, `lock_torque` and `keys` are those of `drift_maps`.
    """
    circle = cornering(analysed(vehicle, keys, zero_dynamics), radius, mu, torque_split, plant, lock_torque)
    point = drift_on(circle, sideslip)
    rates, others = _speed_rates(circle, point), over_sideslip(circle, point)
    return ZeroDynamics(
        circle,
        point,
        _zeros(point, circle.radius),
        np.array(list(rates)),
        np.array(list(rates.values())),
        np.array([other["sideslip"] for other in others]),
        np.array([_zeros(other, circle.radius)[0].real for other in others]),
    )
