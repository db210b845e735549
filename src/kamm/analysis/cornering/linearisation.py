"""An equilibrium, its linear system, its modes, and how well inputs and outputs reach them (Eberhart 3.2 and 3.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kamm.analysis.cornering.equations import AT, BODY, INPUTS, RESULTS, STATES, TILT, TYRE, Equations, per_wheel
from kamm.errors import InputError, looked_up, nearest
from kamm.files.arrays import Array, Complex
from kamm.showing import Shown

AXLES = ("wheel_speed_front", "wheel_speed_rear")
_DIFFERENCES = ("wheel_speed_difference_front", "wheel_speed_difference_rear")  # right minus left
_COORDINATES = (*BODY, *AXLES, *_DIFFERENCES, *STATES[7:])
_TO_WHEELS = np.eye(len(STATES))
_TO_WHEELS[3:7, 3:7] = [[1, 0, -0.5, 0], [1, 0, 0.5, 0], [0, 1, 0, -0.5], [0, 1, 0, 0.5]]
_TO_AXLES = np.linalg.inv(_TO_WHEELS)
_NEUTRAL = 1e-7  # 1/s: a real part that differences cannot tell from zero
BRANCHES = {
    (False, False): "regular",
    (True, False): "front-sliding",
    (False, True): "powerslide",
    (True, True): "both-sliding",
}


class Matrices(NamedTuple):
    a: Array
    b: Array
    c: Array
    d: Array
    states: tuple[str, ...]
    outputs: tuple[str, ...]

    def reduced(self, states: tuple[str, ...], held: tuple[str, ...] = ()) -> "Matrices":
        """With only these `states`. The `held` ones stay constant, and all others settle at once."""
        kept = [self.states.index(name) for name in states]
        rest = [place for place, name in enumerate(self.states) if name not in (*states, *held)]
        slopes, count, n = np.block([[self.a, self.b], [self.c, self.d]]), len(self.states), len(kept)
        rows, columns = [*kept, *range(count, slopes.shape[0])], [*kept, *range(count, slopes.shape[1])]
        eliminated = np.linalg.solve(slopes[np.ix_(rest, rest)], slopes[np.ix_(rest, columns)])
        left = slopes[np.ix_(rows, columns)] - slopes[np.ix_(rows, rest)] @ eliminated
        return Matrices(left[:n, :n], left[:n, n:], left[n:, :n], left[n:, n:], states, self.outputs)

    def at_constant_speed(self) -> "Matrices":
        return self.reduced(tuple(name for name in self.states if name != "speed"), held=("speed",))

    def steering_response(self, frequencies: Array) -> dict[str, Complex]:
        """Of each output to the steer angle, at `frequencies` in Hz."""
        resolvents = 2j * np.pi * np.reshape(frequencies, (-1, 1, 1)) * np.eye(len(self.a)) - self.a
        return dict(
            zip(
                self.outputs,
                (np.linalg.solve(resolvents, self.b[None, :, :1])[..., 0] @ self.c.T + self.d[:, 0]).T,
                strict=True,
            )
        )


@dataclass(frozen=True)
class Modes:
    """In the order of falling real parts.

    Each array runs over the modes, and each dictionary over the states or inputs by name.
    """

    eigenvalues: Complex
    shapes: dict[str, Complex]  # right eigenvectors of length 1, in SI units
    controllability: dict[str, Array]  # eq. 3.11
    observability: dict[str, Array]  # eq. 3.13
    joint: dict[tuple[str, str], Array]  # eq. 3.16 by (state, input), with the sign of the transfer function's residue


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Shown):
    """A steady motion. `equilibrium["speed"]` reads one of its `values`, in SI."""

    equations: Equations
    point: Array

    @cached_property
    def _results(self) -> dict[str, float]:
        return dict(zip(RESULTS, self.equations.rates(self.point[None], details=True)[0].tolist(), strict=True))

    @cached_property
    def values(self) -> dict[str, float]:
        given = dict(zip(AT, self.point.tolist(), strict=True))
        values = {"normal_acceleration": abs(given["speed"] * given["yaw_rate"])} | {
            name: given[name] for name in (*BODY, *INPUTS)
        }
        values["road_wheel_angle"] = given["steer_angle"] + given["steering_give"]
        values["steering_wheel_angle"] = given["steer_angle"] * self.equations.vehicle["steering_ratio"]
        values |= dict(zip(AXLES, (_TO_AXLES[3:5] @ self.point[: len(STATES)]).tolist(), strict=True))
        values |= {name: given[name] for name in ("roll", "pitch", *per_wheel("slip"))}
        values |= {
            angle: float(np.arctan(given[slip]))
            for angle, slip in zip(per_wheel("slip_angle"), per_wheel("lateral_slip"), strict=True)
        }
        return values | {name: self._results[name] for name in ("ax", "ay", *per_wheel("fz"))}

    def __getitem__(self, name: str) -> float:
        return looked_up(self.values, name, "value")

    def __repr__(self) -> str:
        shown = ", ".join(f"{name} {self[name]:.4g}" for name in (*BODY, *INPUTS))
        return f"<Equilibrium, {self.branch}, {'stable' if self.stable else 'unstable'}: {shown}>"

    @property
    def branch(self) -> str:
        """Named by the axles whose tyres are past their peak."""
        return BRANCHES[self._results["front_sliding"] > 1, self._results["rear_sliding"] > 1]

    @property
    def residual(self) -> float:
        """The largest rate of any state, in SI."""
        return max(abs(self._results[name]) for name in STATES)

    def matrices(self, tyre_lag: bool = False) -> Matrices:
        """What is not a state follows the states at once."""
        point = self.point.copy()
        point[AT["tyre_lag"]] = tyre_lag
        slopes, count = self.equations.slopes(point)[1], len(STATES)
        slopes[:count] = _TO_AXLES @ slopes[:count]
        slopes[:, :count] = slopes[:, :count] @ _TO_WHEELS
        two_tracks = self.equations.plant == "two_track"
        states = (*BODY, *AXLES, *_DIFFERENCES * (two_tracks or tyre_lag), *TILT * two_tracks, *TYRE * tyre_lag)
        whole = Matrices(
            slopes[:count, :count],
            slopes[:count, count:],
            slopes[count:, :count],
            slopes[count:, count:],
            _COORDINATES,
            ("ax", "ay"),
        )
        m = whole.reduced(states)
        return m._replace(
            c=np.vstack([np.eye(len(states)), m.c]),
            d=np.vstack([np.zeros_like(m.b), m.d]),
            outputs=(*states, *m.outputs),
        )

    def linearise(self, tyre_lag: bool = False) -> Any:
        """The deviations from here as a python-control StateSpace with named signals.

        `tyre_lag` adds the tyres' relaxation.
        """
        import control

        m = self.matrices(tyre_lag)
        return control.ss(m.a, m.b, m.c, m.d, states=list(m.states), inputs=list(INPUTS), outputs=list(m.outputs))

    @cached_property
    def eigenvalues(self) -> Complex:
        """In the order of falling real parts."""
        return np.sort(np.linalg.eigvals(self.matrices().a).astype(np.complex128))[::-1]

    @property
    def stable(self) -> bool:
        return bool(self.eigenvalues[0].real < _NEUTRAL)

    def modes(self, largest_inputs: Mapping[str, float] | None = None) -> Modes:
        """`largest_inputs` scales the measures.

        By default they are the steering lock, the highest drive torque and a split of 1.
        """
        vehicle, m = self.equations.vehicle, self.matrices()
        defaults = (vehicle["max_road_wheel_angle"], vehicle["max_drive_torque"], 1.0)
        largest = dict(zip(INPUTS, defaults, strict=True)) | dict(largest_inputs or {})
        for name in largest.keys() - INPUTS:
            raise InputError(f"there is no input '{name}'{nearest(name, INPUTS)}")
        eigenvalues, right = np.linalg.eig(m.a)
        order = np.lexsort((-eigenvalues.imag, -eigenvalues.real))
        eigenvalues, right = eigenvalues[order].astype(complex), right[:, order].astype(complex)
        left = np.linalg.inv(right)
        reach = dict(
            zip(
                INPUTS,
                (left @ m.b / np.linalg.norm(left, axis=1)[:, None] * [largest[name] for name in INPUTS]).T,
                strict=True,
            )
        )
        shapes = dict(zip(m.states, right, strict=True))
        joint = {
            (state, name): np.copysign(np.abs(shapes[state] * reach[name]), (shapes[state] * reach[name]).real)
            for state in shapes
            for name in INPUTS
        }
        return Modes(
            eigenvalues,
            shapes,
            {name: np.abs(row) for name, row in reach.items()},
            {name: np.abs(row) for name, row in shapes.items()},
            joint,
        )
