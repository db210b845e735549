"""A plant's equations in continuous time, from the kernel that its FMU uses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kamm._native.plants import evaluate
from kamm.errors import InputError, nearest
from kamm.files.arrays import Array
from kamm.files.interfaces import WHEELS
from kamm.files.vehicles import Vehicle

PLANTS = ("single_track", "two_track")


def per_wheel(name: str) -> tuple[str, ...]:
    return tuple(f"{name}_{wheel}" for wheel in WHEELS)


# In the order of Motion and Controls in cython/plants/rates.pxd.
BODY = ("sideslip", "yaw_rate", "speed")
TILT = ("roll", "roll_rate", "pitch", "pitch_rate")
TYRE = (*per_wheel("slip"), *per_wheel("lateral_slip"))
STATES = (*BODY, *per_wheel("wheel_speed"), *TILT, *TYRE, "steering_give", "tyre_ax", "tyre_ay")
INPUTS = ("steer_angle", "drive_torque", "torque_split")
VARIABLES = (*STATES, *INPUTS, "road_mu", "lock_torque", "tyre_lag", "brake_pressure")
RESULTS = (*STATES, "ax", "ay", *per_wheel("fz"), "front_sliding", "rear_sliding")
AT = {name: place for place, name in enumerate(VARIABLES)}
_PROBE = 1e-6


@dataclass(frozen=True)
class Equations:
    """A point is an array of the VARIABLES."""

    vehicle: Vehicle
    plant: str

    def __post_init__(self) -> None:
        if self.plant not in PLANTS:
            raise InputError(
                f"there are no equations to analyse for the plant '{self.plant}'{nearest(str(self.plant), PLANTS)}"
            )

    @cached_property
    def _probes(self) -> Array:
        steps = np.full(len(STATES) + len(INPUTS), _PROBE)
        steps[AT["drive_torque"]] *= self.vehicle["mass"] * self.vehicle["wheel_radius"]
        return steps

    def rates(self, points: Array, details: bool = False) -> Array:
        """For each row: the rates of the STATES, ax and ay. With `details`, all the RESULTS."""
        try:
            car, rows = self.vehicle, np.ascontiguousarray(points, float)
            return np.asarray(evaluate(car.packed, car.packed_tyres, self.plant == "single_track", rows, details))
        except ValueError as error:
            raise InputError(f"{self.vehicle.name}: {error}") from None

    def slopes(self, point: Array) -> tuple[Array, Array]:
        """The rates, ax and ay at `point`, and their derivatives by the STATES and INPUTS."""
        count = len(self._probes)
        offsets = np.eye(count, len(VARIABLES)) * self._probes[:, None]
        rates = self.rates(np.concatenate([[point], point + offsets, point - offsets]))
        return rates[0], (rates[1 : count + 1] - rates[count + 1 :]).T / (2 * self._probes)
