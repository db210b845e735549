"""The model car of Jennewein, Russ and Fuhs, their ESC, and Kamm's controllers at its size."""

import numpy as np
import pytest
from simulated_logs import Car

import kamm

WHEELS = ("fl", "fr", "rl", "rr")
LIMIT = np.radians(20)


def run(scenario, **keys):
    return kamm.run(scenario, vehicle="model-car", **keys)


def test_the_single_track_model_follows_a_gentle_slalom():
    result = run("slalom", speed=3, amplitude="8 deg", record_step=0.001)
    independent = Car(12, 0.27, 0.26, 0.7, 500, 500).drive(result["time"], result["vx"], result["road_wheel_angle"])[
        "yaw_rate"
    ]
    for model in (result["model_yaw_rate"], independent):
        assert np.std(model - result["yaw_rate"]) < 0.06 * np.std(result["yaw_rate"])
    assert not result.wheels("brake_pressure").any()


@pytest.mark.parametrize("amplitude", ["20 deg", "-20 deg", "23 deg"])
def test_it_spins_in_the_hard_slalom_unless_threshold_esc_acts(amplitude):
    result = run("slalom", amplitude=amplitude)
    bare = result.baseline
    assert bare.metrics["spun"]
    assert result.metrics["max_sideslip"] < LIMIT
    assert result.metrics["mean_speed"] == pytest.approx(5, rel=0.02)
    np.testing.assert_array_equal(
        result["steering_wheel_angle"][: len(bare["time"]) - 1], bare["steering_wheel_angle"][:-1]
    )


def test_it_swings_up_before_it_spins():
    result = run("slalom", controllers=[])
    half_period = ((result["time"] - 0.5) * 1.8).astype(int)
    assert (np.diff([np.abs(result["sideslip"][half_period == k]).max() for k in range(1, 5)]) > 0).all()


def controller_alone(steer, yaw_rate, speed=3.0):
    """The controller's outputs after one second of these inputs."""
    inputs = {"road_wheel_angle": steer, "yaw_rate": yaw_rate} | {
        f"wheel_speed_{wheel}": (speed + k - 1.5) / 0.06 for k, wheel in enumerate(WHEELS)
    }
    wiring = {"threshold_esc": {name: f"given_{name}" for name in inputs}}
    result = run(
        "custom",
        controllers=["threshold_esc"],
        duration=1,
        wiring=wiring,
        inputs={f"given_{name}": [[0, value]] for name, value in inputs.items()},
    )
    return [wheel for wheel in WHEELS if result[f"brake_request_{wheel}"][-1] > 0], result["yaw_rate_target"][-1]


TARGET = 3 * 0.15 / (0.53 + 12 * (0.26 - 0.27) / (500 * 0.53) * 3**2)  # the linear model's steady yaw rate


@pytest.mark.parametrize(
    ("side", "excess", "braked"),
    [(1, -0.32, ["rl"]), (1, 0.32, ["fr"]), (-1, -0.32, ["rr"]), (-1, 0.32, ["fl"]), (1, 0.28, []), (-1, -0.28, [])],
    ids=["left understeer", "left oversteer", "right understeer", "right oversteer", "just above", "just below"],
)
def test_the_braked_wheel(side, excess, braked):
    wheels, target = controller_alone(side * 0.15, side * (TARGET + excess))
    assert wheels == braked
    assert target == pytest.approx(side * TARGET, rel=0.01)


def test_while_the_steering_reverses_the_moment_still_turns_the_right_way():
    """The car still yaws left under a target to the right. The paper calls that oversteer in a left turn."""
    assert controller_alone(-0.15, 0.1)[0] == ["fr"]


def test_the_target_is_limited_by_the_lateral_acceleration():
    assert controller_alone(0.3, 0, speed=8)[1] == pytest.approx(0.85 * 0.8 * 9.81 / 8, rel=0.02)


def test_the_steering_servo_has_a_highest_rate():
    result = run("step-steer", controllers=[], speed=1, amplitude="25 deg", rise_time=0)
    assert np.degrees(np.gradient(result["road_wheel_angle"], result["time"]).max()) == pytest.approx(250, rel=0.03)


@pytest.mark.parametrize(("mu", "speed"), [(1, 5), (1, 12), (0.4, 8), (0.15, 5)])
def test_abs(mu, speed):
    result = run("braking", controllers=["abs"], speed=speed, road={"mu": mu})
    assert result.metrics["locked_time"] == 0
    assert result.metrics["stopping_distance"] < 0.9 * result.baseline.metrics["stopping_distance"]
    assert result.metrics["mean_deceleration"] > 0.8 * 0.85 * mu * 9.81  # of the tyre's peak


@pytest.mark.parametrize("mu", [1, 0.4, 0.15])
def test_tcs(mu):
    result = run("launch", duration=2, road={"mu": mu})
    assert result.metrics["grip_used"] > 0.9
    assert result.metrics["final_speed"] > 1.3 * result.baseline.metrics["final_speed"]


@pytest.mark.parametrize("scenario", ["braking", "launch"])
def test_it_keeps_its_course_on_split_friction(scenario):
    result = run(scenario, duration=2, road={"mu_left": 0.2})
    assert abs(result.metrics["heading_change"]) < np.radians(15) < abs(result.baseline.metrics["heading_change"])


def test_esc_holds_the_hard_slalom_and_with_tcs_spares_the_brakes():
    alone, with_motor = (run("slalom", controllers=names) for names in (["esc"], ["esc", "tcs"]))
    assert max(alone.metrics["max_sideslip"], with_motor.metrics["max_sideslip"]) < LIMIT / 2
    assert with_motor.metrics["mean_brake_pressure"] < 0.6 * alone.metrics["mean_brake_pressure"]
    assert with_motor["speed"].max() < 5.3  # the robot does not wind up while the torque is limited


@pytest.mark.parametrize(("speed", "amplitude"), [(1.5, "15 deg"), (3, "8 deg"), (6, "2 deg")])
def test_esc_is_silent_in_gentle_driving(speed, amplitude):
    assert not run("slalom", controllers=["esc"], speed=speed, amplitude=amplitude)["esc_active"].any()


def test_only_defaults_are_scaled_to_a_model():
    scaled = run("step-steer", controllers=[], speed=4)
    assert scaled["speed"][0] == pytest.approx(4)
    assert scaled["steering_wheel_angle"][-1] == pytest.approx(np.radians(45 / 18), rel=1e-3)
    assert "scaled to the vehicle's size: amplitude" in scaled.notes[0]
    assert run("braking")["speed"][0] == pytest.approx(100 / 3.6 * np.sqrt(0.53 / 2.83))


def test_the_report_has_both_escs(command, tmp_path):
    assert command("run", "slalom", "--out", "out").status == 0
    report = (tmp_path / "out/report.html").read_text()
    table = report[report.index("The two ESCs side by side") :].partition("</table>")[0]
    assert "threshold ESC" in table
    assert "TCS" in table


@pytest.mark.parametrize("mu", [1, 0.4])
def test_as_printed_it_is_the_papers_rule_and_nothing_else(mu):
    """The rule is worked out again from the recorded signals, each of which is one cycle old when it acts."""
    result = kamm.run("slalom", as_printed=True, road={"mu": mu}, duration=1.4)
    yaw_rate, target = result["yaw_rate"][:-1], result["yaw_rate_target"][1:]
    acts, oversteer = np.abs(yaw_rate - target) > 0.3, (yaw_rate > target) == (yaw_rate > 0)
    wheel = np.where(oversteer, np.where(yaw_rate > 0, 1, 0), np.where(yaw_rate > 0, 2, 3))
    requests = result.wheels("brake_request")[:, 1:]
    assert acts.any()
    np.testing.assert_array_equal(requests > 0, acts & (np.arange(4)[:, None] == wheel))
    assert all(len(set(row)) <= 2 for row in requests)
