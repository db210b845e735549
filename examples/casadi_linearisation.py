"""The linear single-track model that CasADi finds in a plant's FMU, as a predictive controller would need it.

kamm export single_track --out fmu
python casadi_linearisation.py fmu/single_track.fmu
"""

import sys

import casadi
import numpy as np

KEPT = ["state.vy", "state.yaw_rate"]
HELD = ["state.x", "state.y", "state.yaw", "state.distance", "state.vx"]


def linearised(path: str, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """A and B of the states KEPT and the hand wheel's angle, in straight driving."""
    car = casadi.DaeBuilder("car", path)
    car.set("initial_speed", speed)
    states, inputs = car.x(), car.start(car.u())
    start = car.create("start", ["u"], ["x"])(inputs)  # the FMU starts in trim
    rates = car.create("rates", ["x", "u"], ["ode"])
    a, b = (slopes.full() for slopes in rates.factory("slopes", ["x", "u"], ["jac:ode:x", "jac:ode:u"])(start, inputs))
    slopes = np.column_stack([a, b[:, car.u().index("steering_wheel_angle")]])

    # The wheels, the tyres and the steering are fast, so they are taken as settled.
    kept = [states.index(name) for name in KEPT]
    fast = [place for place, name in enumerate(states) if name not in KEPT + HELD]
    columns = [*kept, len(states)]
    settled = np.linalg.solve(slopes[np.ix_(fast, fast)], slopes[np.ix_(fast, columns)])
    reduced = slopes[np.ix_(kept, columns)] - slopes[np.ix_(kept, fast)] @ settled
    return reduced[:, :-1], reduced[:, -1]


if __name__ == "__main__":
    for km_per_hour in (50, 100, 150):
        a, b = linearised(sys.argv[1] if len(sys.argv) > 1 else "fmu/single_track.fmu", km_per_hour / 3.6)
        poles = ", ".join(f"{pole:.2f}" for pole in np.linalg.eigvals(a))
        print(f"{km_per_hour} km/h: yaw gain {-np.linalg.solve(a, b)[1]:.4f} 1/s, poles {poles}")
