"""Ordinary handling: understeer gradient, characteristic speed and response to steering (ISO 4138 and 7401)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kamm.analysis.cornering.equations import AT
from kamm.analysis.cornering.equilibria import equilibrium
from kamm.analysis.cornering.linearisation import Equilibrium
from kamm.analysis.vehicle_keys import VehicleOrTable, analysed
from kamm.errors import Metrics
from kamm.files.arrays import Array, Complex
from kamm.files.units import GRAVITY
from kamm.files.values import Quantity
from kamm.files.vehicles import wheelbase_of
from kamm.showing import Shown

FREQUENCIES = np.geomspace(0.01, 10, 301)
_RESPONDING = ("yaw_rate", "ay", "sideslip", "roll")
_WIDE_CIRCLE = 100  # wheelbases
_GENTLE = (0.02, 0.06)  # lateral accelerations over g, on a dry road


@dataclass(frozen=True, repr=False)
class Handling(Shown):
    """`metrics` are in SI, with `units`.

    `response` holds complex gains per hand-wheel angle over `frequencies`, in Hz.
    """

    straight: Equilibrium
    metrics: dict[str, float | None]
    units: dict[str, str]
    frequencies: Array
    response: dict[str, Complex]

    def __repr__(self) -> str:
        return f"<Handling {self.metrics}>"


def handling(
    vehicle: VehicleOrTable = "sedan",
    speed: Quantity = 80 / 3.6,
    mu: Quantity = 1.0,
    plant: str = "single_track",
    **keys: Any,
) -> Handling:
    """The linear handling of `vehicle` near straight running at `speed` and friction `mu`, by `plant`'s equations.

    `keys` change the vehicle as in `run`: `mass=1800`, `tyre="mine.tir"`.
    """
    car = analysed(vehicle, keys, handling)
    wheelbase = wheelbase_of(car)
    straight = equilibrium(car, mu=mu, plant=plant, speed=speed)
    radius, grip = _WIDE_CIRCLE * wheelbase, min(float(straight.point[AT["road_mu"]]), 1.0)
    slow, fast = (
        equilibrium(car, radius, mu, plant=plant, speed=math.sqrt(share * grip * GRAVITY * radius)) for share in _GENTLE
    )
    gradient = (fast["steer_angle"] - slow["steer_angle"]) / (fast["normal_acceleration"] - slow["normal_acceleration"])
    special = math.sqrt(wheelbase / abs(gradient)) if gradient else None

    frequencies = FREQUENCIES * (10 if wheelbase < 1 else 1)
    gains = straight.matrices(tyre_lag=True).at_constant_speed().steering_response(np.append(0, frequencies))
    gains = {name: gains[name] / car["steering_ratio"] for name in _RESPONDING if name in gains}
    yaw, stable = np.abs(gains["yaw_rate"]), straight.stable
    below = np.flatnonzero(yaw[1:] < yaw[0] / math.sqrt(2))
    planar = np.linalg.eigvals(straight.matrices().reduced(("sideslip", "yaw_rate"), held=("speed",)).a)
    stiffness = float(planar.prod().real)
    found = {
        "understeer_gradient": (gradient, "rad.s2/m"),
        "characteristic_speed": (special if gradient > 0 else None, "m/s"),
        "critical_speed": (special if gradient < 0 else None, "m/s"),
        "yaw_rate_gain": (float(gains["yaw_rate"][0].real) if stable else None, "1/s"),
        "yaw_frequency": (math.sqrt(stiffness) / (2 * math.pi) if stiffness > 0 else None, "Hz"),
        "yaw_damping": (-float(planar.sum().real) / (2 * math.sqrt(stiffness)) if stiffness > 0 else None, "1"),
        "yaw_rate_peak_ratio": (float(yaw.max() / yaw[0]) if stable else None, "1"),
        "yaw_rate_bandwidth": (float(frequencies[below[0]]) if stable and below.size else None, "Hz"),
    }
    metrics, units = (
        Metrics({name: value for name, (value, _) in found.items()}),
        {name: unit for name, (_, unit) in found.items()},
    )
    return Handling(straight, metrics, units, frequencies, {name: gain[1:] for name, gain in gains.items()})
