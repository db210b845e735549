"""The multiplicative uncertainty that stands for errors of mass, tyres and actuator (Odenthal, sections 4.1 and 5).

The true steering acts as (1 + W(s) Δ(s)) times the modelled one, for some stable Δ of magnitude at most 1.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kamm.analysis.rollover.loops import Loops
from kamm.files.arrays import Array, Complex
from kamm.files.interfaces import Variable

UNCERTAINTY_KEYS = {
    "uncertainty": Variable("uncertainty", 0, "1", "Relative error of the model at low frequencies", 0.1, 0, 10),
    "uncertainty_frequency": Variable(
        "uncertainty_frequency", 0, "Hz", "Frequency near which the error reaches 100 %", 10.0, 0.01, 1e6
    ),
    "high_uncertainty": Variable("high_uncertainty", 0, "1", "Relative error at high frequencies", 2.0, 0.01, 100),
}


class Uncertainty(NamedTuple):
    """W(s) = (s / w + low) / (s / (w high) + 1), where w is 2π `frequency`."""

    low: float
    frequency: float
    high: float

    @classmethod
    def of(cls, keys: Mapping[str, float]) -> "Uncertainty":
        return cls(*(keys[name] for name in UNCERTAINTY_KEYS))

    def weight(self, frequencies: Array) -> Array:
        """The magnitude of W at `frequencies` in rad/s."""
        s = 1j * frequencies / (2 * np.pi * self.frequency)
        return np.asarray(np.abs((s + self.low) / (s / self.high + 1)))

    def emergency_discs(self, loops: Loops, frequencies: Array) -> tuple[Complex, Array, Array]:
        """The centres and radii of the discs in which the response from emergency angle to ratio lies, and whether the
        continuous loops are stable for every error.

        An error d adds d times the actuator's input to that input. The response then changes by a multiple of
        d / (1 - d T), where T leads round the continuous loops, and that maps the disc |d| <= |W| to a disc.
        """
        weight = self.weight(frequencies)
        around = loops.response("command", "actuator_offset", frequencies)
        to_actuator = 1 + loops.response("command", "emergency_steer", frequencies)
        through = to_actuator * loops.response("estimated_ratio", "actuator_offset", frequencies)
        room = 1 - (weight * np.abs(around)) ** 2
        stable = (loops.eigenvalues.real.max(axis=-1) < 0) & (room > 0).all(axis=-1)
        reach = weight / np.maximum(room, 1e-9)
        nominal = loops.response("estimated_ratio", "emergency_steer", frequencies)
        return nominal + through * around.conj() * weight * reach, np.abs(through) * reach, stable


EXACT = Uncertainty(0.0, np.inf, 1.0)
