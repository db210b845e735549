"""Weber's laws as printed, each against its equation worked out here from the recorded signals."""

from math import degrees, radians

import control
import numpy as np
import pytest

import kamm

G, STEP = 9.81, 0.001


def printed(scenario, **keys):
    return kamm.run(scenario, as_printed=True, record_step=STEP, **keys)


def test_the_abs_stops_in_his_39_metres():
    assert printed("braking", controllers="abs", record=[]).metrics["stopping_distance"] == pytest.approx(39, abs=0.6)


def test_the_abs_law_and_the_margins_of_his_design():
    """He prints a crossover of 81 rad/s with 49 deg. His tyre's lag of 9.3 ms follows from that of 184 rad/s."""
    keys = {"abs.acceleration_gain": 0, "abs.gain": 0.1, "brake_dead_time": 0.001}  # so that no limit is reached
    stop = printed("braking", controllers="abs", duration=0.5, **keys)
    error, command = stop["slip_fl"][:-1] - stop["slip_target_fl"][1:], stop["brake_command_fl"][1:]
    free = (command[1:] > 0) & (command[:-1] > 0) & (stop["time"][2:] > 0.25)
    scheduled = error * stop["vx"][1:] / 33.3
    terms = np.column_stack([np.diff(scheduled), scheduled[1:] * STEP])
    gain, integral = np.linalg.lstsq(terms[free], np.diff(command)[free])[0]
    assert integral / gain == pytest.approx(15 / 3, rel=0.1)
    s = control.tf("s")
    wheel = 31.5e-5 / (1.255 * 33.3 / 0.32 * s + 20 * 2055 / 4 * G * 0.32)
    _, margin, _, crossover = control.margin(10 * gain * (1 + 5 / s) * wheel / (0.04 * s + 1) / (0.0093 * s + 1))
    assert (crossover, margin) == pytest.approx((81, 49), rel=0.06)


def test_the_estimate_falls_through_the_switch_over_and_the_filter():
    """Two lags of 50 ms behind 5 ms, from 1.0 to the lowest estimate."""
    run = printed("custom", controllers="esc", duration=0.6, inputs={"ay_error": [[0.2, 0], [0.2001, 1]]})
    x = np.maximum(run["time"] - 0.205, 0) / 0.05
    np.testing.assert_allclose(run["lateral_friction"], 0.1 + 0.9 * (1 + x) * np.exp(-x), atol=0.012)


@pytest.mark.parametrize("mu", [0.2, 0.7])
def test_the_estimator_learns_the_road_under_full_braking(mu):
    stop = printed("braking", road={"mu": mu}, duration=2, brake_dead_time=0.001)
    assert [stop["friction_fl"][-1], stop["friction_rr"][-1]] == pytest.approx([mu, mu], rel=0.06)


def test_the_reference_has_the_steady_yaw_gain_of_table_8_6():
    run = printed("step-steer", amplitude="5 deg", hold_speed=True, duration=4)
    front, rear, speed = 1.485 - 0.04, 1.345 + 0.02, run["vx"][-1]
    front_force, rear_force = (2055 * arm / (front + rear) for arm in (rear, front))
    front_load, rear_load = (2055 * G * arm / 2.83 for arm in (1.345, 1.485))
    gradient = front_force * (1 / (20 * front_load) + 0.04 / 8000) - rear_force / (30 * rear_load)
    steady = radians(5) / 18 * speed / (front + rear + gradient * speed**2)
    assert run["yaw_rate_reference"][-1] == pytest.approx(steady, rel=0.005)


def test_the_yardstick_turns_with_the_true_friction_in_its_tyres():
    run = printed("sine-steer", road={"mu": 0.2}, controllers="none")
    peak = np.abs(run["ay_target"]).max() / (0.2 * G)
    assert 0.95 < peak < 1.25
    assert np.mean(np.abs(run["ay_target"]) > 0.999 * peak * 0.2 * G) < 0.02  # it is not cut off


@pytest.mark.parametrize(
    ("moment", "braked", "order"),
    [
        (1, False, {"fr": 1, "rr": 1, "fl": 1}),
        (-1, False, {"rl": 1, "fl": 1, "rr": 1}),
        (1, True, {"fl": 1, "rl": -1, "fr": 1}),
        (-1, True, {"rr": 1, "fr": -1, "rl": 1}),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_the_wheels_of_figure_3_13_join_one_by_one(moment, braked, order, way):
    """The ESC is told of a yaw rate that leaves its target steadily, in a turn on a dry road."""
    told = {"yaw_rate": {"signal": "told"}, "sideslip": {"value": 0}, "ax": {"value": 0}}
    told |= {f"abs_active_{wheel}": {"value": float(braked)} for wheel in ("fl", "fr", "rl", "rr")}
    told |= {"brake_pedal_pressure": {"value": 1e7 * braked}, "lateral_friction": {"value": 1}, "vx": {"value": 15}}
    inputs = {"steering_wheel_angle": way * 3.5, "told": [[1.5, way * 0.55], [2.5, way * (0.55 + 0.5 * moment)]]}
    run = printed("custom", wiring={"esc": told}, inputs=inputs, duration=2.5)
    late = run["time"] > 1.5
    mirrored = {"l": "r", "r": "l"} if way < 0 else {"l": "l", "r": "r"}
    requests = [sign * run[f"slip_request_{wheel[0]}{mirrored[wheel[1]]}"][late] for wheel, sign in order.items()]
    begins = [np.argmax(request > 0) for request in requests]
    assert 0 < begins[0] < begins[1] < begins[2]
    assert requests[0][begins[0]] == pytest.approx(2 * abs(run["yaw_rate_error"][late][begins[0]]), rel=0.07)


def test_the_afs_has_the_gains_of_table_8_4():
    """For an error that grows as a t, behind the actuator's 30 ms."""
    inputs = {"yaw_rate_error": [[0, 0], [1, 0.01]], "lateral_friction": 1}
    run = printed("custom", controllers="afs", speed="100 km/h", inputs=inputs, duration=0.5)
    t, lag = 0.5, 0.03
    angle = 0.01 * (0.03 + 1.5 * (t - lag) + 10 * (t**2 / 2 - lag * t + lag**2))
    assert run["added_steer_angle"][-1] == pytest.approx(angle, rel=0.01)


@pytest.mark.parametrize("controllers", ["esc", "afs"])
@pytest.mark.parametrize(("mu", "km_per_hour"), [(1, 120), (0.6, 240), (0.1, 120)])
def test_his_step_steer_stays_stable(controllers, mu, km_per_hour):
    keys = {"amplitude": "90 deg", "rise_time": 0.05, "speed": km_per_hour / 3.6, "road": {"mu": mu}, "record": []}
    run = kamm.run("step-steer", as_printed=True, controllers=controllers, tyre="weber-2", **keys)
    assert degrees(run.metrics["max_sideslip"]) < 10


@pytest.mark.parametrize(
    "keys", [{"vehicle": name} for name in ("van", "truck", "model-car", "formula")] + [{"hardware": "production"}]
)
def test_other_vehicles_and_hardware_keep_their_brakes(keys):
    keys |= {"controllers": "afs", "road": {"mu": 0.5}, "speed": 15, "record": []}
    his, ours = (kamm.run("braking", as_printed=way, **keys).metrics["stopping_distance"] for way in (True, False))
    assert his < 1.4 * ours
