"""The paper's own outer loop and programme, and the speed loop."""

import numpy as np
import pytest

import kamm
from kamm.analysis.allocation import recorded
from kamm.manoeuvres.loading import load_scenario

ALLOCATION = {"controllers": ["control_allocation"]}


def test_the_programme_has_seven_unknowns_and_sixteen_inequalities():
    programmes = recorded(load_scenario("step-steer", as_printed=True, duration=1, **ALLOCATION))[2]
    lower, upper = programmes.lower[-1], programmes.upper[-1]
    free = np.flatnonzero(lower[:8] < upper[:8])
    bounded = (np.abs(np.delete([lower, upper], 6, axis=1)) < 1e10).sum()
    assert free.tolist() == [0, 1, 2, 3, 4, 5, 7] and bounded == 16


@pytest.mark.parametrize("keys", [{"as_printed": True}, {"control_allocation": {"speed_gain": 1}}], ids=str)
def test_the_speed_loop_leaves_the_error_of_a_proportional_controller(keys):
    """A force F that the controller does not know leaves an error of F / (m k)."""
    inputs = {"disturbance_fx": [[0, 0], [0.01, -600]], "drive_torque_demand": 200}
    run = kamm.run("custom", speed=20, duration=6, inputs=inputs, **ALLOCATION, **keys)
    error = run["speed_target"][-1] - run["speed"][-1]
    assert error == pytest.approx(600 / run.scenario.vehicle["mass"], rel=0.1)


def test_the_speed_loop_does_not_weaken_the_brakes():
    keys = {"pressure": "30 bar", "speed": 15, "road": {"grade": 0.15}, "record": [], **ALLOCATION}
    plain, looped = (kamm.run("braking", control_allocation={"speed_gain": gain}, **keys) for gain in (0, 2))
    assert looped.metrics["stopping_distance"] <= 1.001 * plain.metrics["stopping_distance"]


def test_as_printed_it_learns_nothing():
    run = kamm.run("braking", as_printed=True, road={"mu": 0.3}, duration=1.5, **ALLOCATION)
    assert np.ptp(run["adapted_friction_fl"]) == 0 and np.ptp(run["learnt_brake_gain"]) == 0


def test_as_printed_it_brakes_at_the_rear_and_without_brakes_steers_there():
    keys = {"speed": "80 km/h", "practice": 0, "as_printed": True, **ALLOCATION}
    full, failed = (kamm.run("double-lane-change", failed_actuators=names, **keys) for names in ([], ["brakes"]))
    pressures = full.wheels("brake_pressure").sum(axis=1)
    assert pressures[2:].sum() > 3 * pressures[:2].sum()
    assert np.std(failed["rear_steer_angle"]) > np.std(full["rear_steer_angle"])
    assert full.metrics["max_sideslip"] < failed.metrics["max_sideslip"] < np.radians(5)
    assert full.metrics["solver_failures"] == failed.metrics["solver_failures"] == 0
