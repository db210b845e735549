"""The open peers, each as a function that simulates `duration` seconds of its bare plant at 1 ms."""

import math
from functools import cache
from typing import Any

import numpy as np

STEP = 0.001


def commonroad_multibody(duration: float) -> None:
    """29 states, RK4 in Python, on a sine steer at 80 km/h."""
    from vehiclemodels.init_mb import init_mb
    from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

    car = _commonroad_car()
    state = np.array(init_mb([0, 0, 0, 80 / 3.6, 0, 0, 0], car), float)

    def rate(at: np.ndarray, steering_rate: float) -> np.ndarray:
        return np.array(vehicle_dynamics_mb(at.tolist(), [steering_rate, 0.0], car))

    for k in range(round(duration / STEP)):
        steering_rate = 0.1 * math.cos(math.pi * k * STEP)
        first = rate(state, steering_rate)
        second = rate(state + STEP / 2 * first, steering_rate)
        third = rate(state + STEP / 2 * second, steering_rate)
        state += STEP / 6 * (first + 2 * second + 2 * third + rate(state + STEP * third, steering_rate))
    if not np.isfinite(state).all():
        raise RuntimeError("the CommonRoad model diverged")


@cache
def _commonroad_car() -> object:
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2

    return parameters_vehicle2()


@cache
def _slipx_model() -> Any:
    import slipx

    car = slipx.load_reference_car()
    return slipx.VehicleModel.create(slipx.Tier.L2_DoubleTrack, car.params_for_tier(slipx.Tier.L2_DoubleTrack))


def slipx_double_track(duration: float) -> None:
    """Its reference car in a bend, stepped from Python on its cheap path, with one input object for all steps."""
    import slipx

    step, state, command = _slipx_model().step, slipx.VehicleState(), slipx.DriveInput(steer_cmd=0.1, accel_cmd=0.5)
    state.vel_body.x = 5.0
    for _ in range(round(duration / STEP)):
        step(state, command, STEP)
