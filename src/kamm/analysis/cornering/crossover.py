"""Designing McRuer's driver by the crossover rule (Eberhart 4.2 to 4.5)."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from kamm.analysis.cornering.linearisation import Equilibrium, Matrices
from kamm.errors import InputError
from kamm.files.arrays import Array, Complex
from kamm.files.units import DEGREE
from kamm.files.values import Quantity, checked_quantity
from kamm.showing import Shown

_LAGS = np.geomspace(0.1, 2, 200)  # s: a human's is no shorter than the first
_LONGEST_LEAD = 5.0  # s
_STABILISED_POLES = (-6 + 4j, -6 - 4j)
_NEARBY = 1.01


@dataclass(frozen=True)
class DriverDesign(Shown):
    """`parameters` are those of the `mcruer_driver` FMU.

    `slope` is the open loop's at the crossover, in dB per decade.
    """

    parameters: dict[str, float]
    crossover: float
    margin: float
    slope: float
    model: Matrices = field(repr=False)
    speed: float

    def responses(self, frequencies: Array) -> dict[str, Complex]:
        """The vehicle's (eq. 4.7), the driver's (eq. 4.5) and the open loop's (eq. 4.6), at `frequencies` in Hz.

        The vehicle's is per road-wheel angle.
        """
        p, s = self.parameters, 2j * np.pi * np.asarray(frequencies, float)
        steered = self.model.steering_response(np.asarray(frequencies, float))
        vehicle = self.speed * (s * steered["sideslip"] + steered["yaw_rate"]) / s**2
        driver = p["gain"] * (1 + p["lead_time"] * s) / (1 + p["lag_time"] * s) * np.exp(-p["reaction_time"] * s)
        preview = 1 + p["preview_time"] * s + (p["preview_time"] * s) ** 2 / 2
        return {"vehicle": vehicle, "driver": driver, "open_loop": driver * vehicle * preview}


def _internal_model(point: Equilibrium) -> Matrices:
    """Eq. 4.3. One that is unstable is first stabilised by the torque split, as in section 4.5."""
    model = point.matrices().reduced(("sideslip", "yaw_rate"), held=("speed",))
    if np.linalg.eigvals(model.a).real.max() < 0:
        return model
    from scipy.signal import place_poles

    split = model.b[:, 2:]
    return model._replace(a=model.a - split @ place_poles(model.a, split, _STABILISED_POLES).gain_matrix)


def design_driver(
    point: Equilibrium,
    crossover: Quantity = 0.3,
    margin: Quantity = 50 * DEGREE,
    preview_time: Quantity = 0.2,
    reaction_time: Quantity = 0.1,
    drift: Equilibrium | None = None,
) -> DriverDesign:
    """The gain, lead and lag that give the steering loop about `point` this `crossover` frequency and phase `margin`.

    Of the pairs of lead and lag that do so with this `preview_time` and `reaction_time`, it takes the one whose loop
    falls most nearly by 20 dB a decade there. With a `drift`, it adds the `drift_gain` that keeps the crossover in that
    one.
    """
    if not (isinstance(point, Equilibrium) and isinstance(drift, Equilibrium | None)):
        raise InputError("a driver is designed about an equilibrium, such as kamm.equilibrium gives")
    frequency, reserve = (
        checked_quantity("crossover", crossover, "Hz", 0.01, 5),
        checked_quantity("margin", margin, "rad", DEGREE, math.pi / 2),
    )
    fixed = {
        "preview_time": checked_quantity("preview_time", preview_time, "s", 0, 5),
        "reaction_time": checked_quantity("reaction_time", reaction_time, "s", 0, 1),
    }
    model, near = _internal_model(point), np.array([frequency, frequency * _NEARBY])
    unit_driver = DriverDesign(
        {"gain": 1, "lead_time": 0, "lag_time": 0, **fixed}, frequency, 0, 0, model, point["speed"]
    )
    bare = unit_driver.responses(near)["open_loop"]
    omega = 2 * math.pi * near[:, None]
    lead_angles = reserve - np.angle(-bare[0]) + np.arctan(omega[0] * _LAGS)
    possible = (lead_angles >= 0) & (lead_angles <= math.atan(omega[0, 0] * _LONGEST_LEAD))
    if not possible.any():
        raise InputError(
            f"no human lead and lag give {reserve / DEGREE:.3g} deg of margin at {frequency:g} Hz here; "
            "change those, or preview_time"
        )
    leads, lags = np.tan(lead_angles[possible]) / omega[0], _LAGS[possible]
    sizes = np.abs(bare[:, None] * (1 + 1j * omega * leads) / (1 + 1j * omega * lags))
    slopes = 20 * np.log(sizes[1] / sizes[0]) / math.log(_NEARBY)
    best = np.abs(slopes + 20).argmin()
    found = {"gain": float(1 / sizes[0, best]), "lead_time": float(leads[best]), "lag_time": float(lags[best])}
    design = DriverDesign(found | fixed, frequency, reserve, float(slopes[best]), model, point["speed"])
    if drift is not None:
        sliding = replace(design, model=_internal_model(drift), speed=drift["speed"])
        design.parameters["drift_gain"] = found["gain"] / float(abs(sliding.responses(near)["open_loop"][0]))
    return design
