from math import degrees, radians

import numpy as np
import pytest

import kamm

SPLIT = {"mu_left": 1.0, "mu_right": 0.2}


@pytest.mark.parametrize("controllers", ["esc", "esc,afs"])
@pytest.mark.parametrize("mu", [0.1, 0.3, 0.6, 1.0])
def test_a_step_of_90_degrees_keeps_the_sideslip_under_10(controllers, mu):
    for km_per_hour in (30, 80, 160, 240):
        result = kamm.run(
            "step-steer",
            controllers=controllers,
            amplitude="90 deg",
            speed=km_per_hour / 3.6,
            road={"mu": mu},
            record=[],
        )
        assert degrees(result.metrics["max_sideslip"]) < 10, km_per_hour


@pytest.mark.parametrize(
    ("vehicle", "road"), [("sedan", SPLIT), ("sedan", {"mu_left": 0.2, "mu_right": 1.0}), ("van", SPLIT)]
)
def test_on_split_friction_it_holds_the_course_and_uses_the_gripping_side(vehicle, road):
    split = kamm.run("braking", vehicle=vehicle, controllers="abs,esc,afs", road=road)
    peak = abs(split.scenario.vehicle.tyre.values["PDX1"])
    assert degrees(np.abs(split["yaw"]).max()) < 10
    assert split.metrics["stopping_distance"] < 0.75 * (100 / 3.6) ** 2 / (2 * 0.2 * peak * 9.81)
    assert np.sign(split.at("added_steer_angle", 2)) == np.sign(road["mu_right"] - road["mu_left"])


def test_it_steers_a_yaw_moment_away_without_lasting_error():
    keys = {"duration": 3, "inputs": {"disturbance_mz": [[0.2, 0], [0.3, 1500]]}}
    steered, bare = (kamm.run("custom", controllers=controllers, **keys) for controllers in ("afs", "none"))
    assert abs(steered["yaw_rate"][-1]) < 0.02 * bare["yaw_rate"][-1]
    assert steered["esc_active"].max() == 0


def test_the_actuator_keeps_its_limits():
    limits = {"max_angle": "2 deg", "max_rate": "10 deg/s"}
    result = kamm.run("sine-steer", controllers="afs", road={"mu": 0.3}, afs=limits, duration=2.5)
    angle = result["added_steer_angle"]
    assert np.abs(angle).max() == pytest.approx(radians(2), rel=1e-3)
    assert np.abs(np.diff(angle) / np.diff(result["time"])).max() == pytest.approx(radians(10), rel=1e-6)


def test_lead_steering_answers_sooner():
    keys = {"controllers": "afs", "amplitude": "20 deg", "speed": "50 km/h", "duration": 0.6}
    led, unled = (
        kamm.run("step-steer", afs={"lead": lead, "gain": 0.01}, **keys).at("yaw_rate", 0.58) for lead in (5, 0)
    )
    assert led > 1.1 * unled > 0


def test_it_adds_little_in_ordinary_driving():
    result = kamm.run("sine-steer", controllers="afs", amplitude="25 deg", speed="80 km/h")
    assert np.abs(result["added_steer_angle"]).max() < 0.1 * np.abs(result["road_wheel_angle"]).max()
    assert result["esc_active"].max() == 0


def test_the_escs_thresholds_widen_beside_it():
    def error_at_first_action(controllers):
        result = kamm.run(
            "custom",
            controllers=controllers,
            afs={"gain": 1e-6},
            inputs={"disturbance_mz": [[0, 0], [2, 12000]]},
            duration=2,
        )
        return abs(result["yaw_rate_error"][np.argmax(result["esc_active"] > 0)])

    assert error_at_first_action("afs") / error_at_first_action("esc") == pytest.approx(2, rel=0.2)


def test_the_estimator_does_not_hold_a_dry_car_back():
    keys = {"controllers": "afs", "tyre": "weber-2", "duration": 2}
    estimated, sensed, plain = (
        -kamm.run("sine-steer", **keys, **more)["ay"].min()
        for more in ({}, {"friction_source": "sensor"}, {"friction_estimator.plain": True})
    )
    assert estimated > 0.95 * sensed
    assert plain < 0.8 * sensed


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["sedan", "van"])
def test_it_keeps_the_escs_gain_in_the_lane_change(vehicle):
    alone, both, unslowed = (
        kamm.run("double-lane-change", vehicle=vehicle, record=[], **keys).metrics["highest_clean_speed"]
        for keys in (
            {"controllers": "esc"},
            {"controllers": "esc,afs"},
            {"controllers": "esc,afs", "esc": {"slowing_with_afs": 0}},
        )
    )
    assert unslowed < alone <= both


@pytest.mark.parametrize("road", [{"surface": "wet"}, {"surface": "gravel"}, {"mu": 0.4}, {"mu": 0.85}])
def test_the_escs_slowing_beside_it_costs_no_cornering(road):
    keys = {"amplitude": "150 deg", "speed": 20, "road": road, "controllers": "esc,afs"}
    slowed, unslowed = (kamm.run("step-steer", esc=esc, **keys) for esc in ({}, {"slowing_with_afs": 0}))
    assert slowed["ay"][-200:].mean() > 0.97 * unslowed["ay"][-200:].mean()
    assert slowed["yaw"][-1] > 0.97 * unslowed["yaw"][-1]
