from math import degrees

import numpy as np
import pytest

import kamm


def split(left, right):
    return {"mu_left": left, "mu_right": right, "split_follows_vehicle": True}


@pytest.mark.parametrize(("mu", "km_per_hour"), [(1, 80), (0.4, 160), (0.1, 240)])
def test_braking_in_a_turn_starts_in_trim_at_four_fifths_of_the_limit(mu, km_per_hour):
    keys = {"road": {"mu": mu}, "speed": km_per_hour / 3.6, "controllers": "none", "pressure": 0, "duration": 0.3}
    result = kamm.run("braking-in-turn", **keys)
    assert 0.85 * mu * 9.81 < result["ay"][0] / 0.8 < 1.05 * mu * 9.81
    np.testing.assert_allclose(result["ay"], result["ay"][0], rtol=0.02)
    assert result["yaw_rate"][0] == pytest.approx(result["speed"][0] / result.metrics["radius"], rel=1e-6)
    with pytest.raises(kamm.InputError, match="cannot hold"):
        kamm.run("braking-in-turn", radius=0.79 * result.metrics["radius"], **keys)


def test_a_right_turn_mirrors_a_left_one():
    left, right = (
        kamm.run("braking-in-turn", direction=way, road=split(*sides)).metrics
        for way, sides in (("left", (0.5, 1)), ("right", (1, 0.5)))
    )
    assert right["radius"] == pytest.approx(-left["radius"])
    assert [right[name] for name in ("stopping_distance", "ay_deviation")] == pytest.approx(
        [left["stopping_distance"], left["ay_deviation"]], rel=0.01
    )


@pytest.mark.parametrize(
    "road", [{"mu": 0.4}, split(0.7, 0.1), split(0.1, 0.7), {"mu": 0.7, "jump_at": 50, "mu_after": 0.4}]
)
@pytest.mark.parametrize("controllers", ["esc", "afs"])
def test_the_car_stays_stable_when_braking_in_a_turn(road, controllers):
    result = kamm.run(
        "braking-in-turn", tyre="weber-2", speed="160 km/h", road=road, controllers=controllers, duration=6, record=[]
    )
    assert degrees(result.metrics["max_sideslip"]) < 10


def test_the_phases_of_a_stop():
    result = kamm.run("braking", road={"mu": 0.4, "jump_at": 40, "mu_after": 0.8})
    metrics, jump = result.metrics, result["time"][np.argmax(result["road_mu_fl"] > 0.5)]
    assert metrics["distance_onset"] == pytest.approx(result.at("x", 1), rel=1e-6)
    assert metrics["jump_speed"] == pytest.approx(result.at("speed", jump), rel=0.003)
    assert metrics["distance_jump"] + metrics["distance_steady"] == pytest.approx(
        metrics["stopping_distance"] - (40 - 1.485), abs=0.05
    )
    assert metrics["ideal_stopping_distance"] == pytest.approx(
        metrics["jump_speed"] ** 2 / (2 * 0.8 * 1.13 * 9.81), rel=0.01
    )
    assert 1 < metrics["relative_stopping_distance"] < 1.2


def test_on_split_friction_the_deviation_is_the_mean_lateral_acceleration():
    result = kamm.run("braking", controllers="afs", road=split(0.8, 0.3))
    mean = np.abs(result["ay"][result["time"] <= 1]).mean()
    assert result.metrics["ay_deviation_onset"] == pytest.approx(mean, rel=0.02)
    assert result.metrics["relative_ay_deviation_onset"] == pytest.approx(mean / (0.8 * 9.81), rel=0.02)


def test_the_lane_change_and_its_deviations():
    result = kamm.run("sine-steer", road={"mu": 0.4})
    time, target, metrics = result["time"], result["ay_target"], result.metrics
    np.testing.assert_allclose(
        result["steering_wheel_angle"], np.radians(120) * np.sin(np.pi * time) * (time < 2), atol=0.01
    )
    assert np.abs(target).max() == pytest.approx(0.4 * 9.81, rel=0.06)
    assert metrics["relative_ay_deviation"] == pytest.approx(
        np.abs(target - result["ay"]).sum() / np.abs(target).sum(), rel=0.01
    )
    assert 6 * metrics["ay_deviation"] == pytest.approx(
        metrics["ay_deviation_evasion"] + metrics["ay_deviation_return"] + 4 * metrics["ay_deviation_rest"]
    )


def test_a_gentle_lane_change_hardly_deviates():
    assert kamm.run("sine-steer", amplitude="15 deg", controllers="none").metrics["relative_ay_deviation"] < 0.06


def test_a_spin_ends_the_lane_change():
    result = kamm.run("sine-steer", controllers="none", amplitude="300 deg", grip_scale_rear=0.6)
    assert result.metrics["spun"]
    assert result["time"][-1] < 6


def test_the_lags_of_a_gentle_sine_are_those_of_its_steady_response():
    """At 0.2 Hz the start has died away by the first peak, so the phase of a long sine gives the same lags."""
    keys = {"amplitude": "10 deg", "frequency": 0.2, "controllers": "none", "speed": "100 km/h", "drag_area": 0}
    once, long = (kamm.run("sine-steer", **keys, **more) for more in ({}, {"robot.steer_periods": 2, "duration": 10}))
    wave = np.exp(-2j * np.pi * 0.2 * long["time"]) * (long["time"] > 5)
    for name in ("yaw_rate", "ay"):
        lag = np.angle((long["steering_wheel_angle"] @ wave) / (long[name] @ wave)) / (2 * np.pi * 0.2)
        assert once.metrics[f"{name}_lag"] == pytest.approx(lag, abs=0.012)
    assert kamm.run("sine-steer", **keys | {"amplitude": "-10 deg"}).metrics["ay_lag"] == once.metrics["ay_lag"]
    assert kamm.run("sine-steer", duration=0.4).metrics["ay_lag"] is None


def test_on_a_split_the_drift_counts_towards_the_side_with_grip():
    left, right = (kamm.run("braking", road=split(*sides)) for sides in ((1, 0.3), (0.3, 1)))
    assert left.metrics["drift_to_grip"] == pytest.approx(left.metrics["lateral_offset"])
    assert left.metrics["drift_to_grip_1s"] == pytest.approx(right.metrics["drift_to_grip_1s"], rel=0.01)
    assert left.metrics["yaw_rate_1s"] == pytest.approx(left.at("yaw_rate", 1)) and left.metrics["yaw_rate_1s"] > 0


def test_a_load_change_turns_the_car_in_and_the_more_the_faster_it_goes():
    slow, fast, right = (
        kamm.run("load-change", **keys).metrics for keys in ({"speed": "30 km/h"}, {}, {"radius": -41})
    )
    assert 1 < slow["yaw_rate_ratio_1s"] < fast["yaw_rate_ratio_1s"]
    assert right["yaw_rate_ratio_1s"] == pytest.approx(fast["yaw_rate_ratio_1s"], rel=1e-3)


def test_a_load_change_slows_the_car_by_its_brakes_and_its_drag():
    keys = {"radius": 1e4, "pressure": "10 bar", "drag_torque": 400, "drag_area": 0, "rolling_resistance": 0}
    result = kamm.run("load-change", **keys)
    radius = result.scenario.vehicle["wheel_radius"]
    expected = (2 * 10 * (31.5 + 12) + 400) / radius / (2055 + 4 * 1.255 / radius**2)
    assert result.at("speed", 2) - result.at("speed", 3) == pytest.approx(expected, rel=0.01)
    assert result.at("speed", 1) == pytest.approx(60 / 3.6, rel=1e-3)
