import numpy as np
import pytest

import kamm

BARE = {"controllers": [], "duration": 0.3}


@pytest.mark.parametrize("plant", ["two_track", "single_track", "full_vehicle", "roll_single_track"])
@pytest.mark.parametrize("vehicle", ["sedan", "van", "formula", "model-car"])
def test_a_run_starts_where_it_is_told_with_nothing_left_to_settle(plant, vehicle):
    keys = {"plant": plant, "vehicle": vehicle, "speed": 15, "record_step": 0.001, **BARE}
    run = kamm.run("custom", initial_yaw_rate=0.2, initial_sideslip="-1 deg", **keys)
    assert [run[name][0] for name in ("speed", "yaw_rate", "sideslip")] == pytest.approx([15, 0.2, np.radians(-1)])
    car = run.scenario.vehicle
    forward = run["vx"][0] + 0.2 * car["track_rear"] / 2 * np.array([-1, 1])
    assert run.wheels("wheel_speed")[2:, 0] * car["wheel_radius"] == pytest.approx(forward, rel=3e-3)
    assert run["ay"][0] > 1 and run["ay"][1] == pytest.approx(run["ay"][0], rel=0.03)
    assert abs(run["roll_rate"][1]) <= 0.02 * np.abs(run["roll_rate"]).max() + 1e-4


@pytest.mark.parametrize("plant", ["two_track", "full_vehicle", "roll_single_track"])
def test_starting_from_the_steady_motion_changes_nothing(plant):
    keys = {"plant": plant, "inputs": {"steering_wheel_angle": 0.6}, **BARE}
    steady = kamm.run("custom", **keys)
    again = kamm.run("custom", initial_yaw_rate=steady["yaw_rate"][0], initial_sideslip=steady["sideslip"][0], **keys)
    for name in ("yaw_rate", "sideslip", "roll", "wheel_speed_rl", "fz_fl"):
        assert again[name] == pytest.approx(steady[name], rel=2e-3), name


def test_the_motion_decays_as_the_linear_model_says():
    from scipy.linalg import expm

    system = kamm.equilibrium("van", speed=25).matrices(tyre_lag=True)
    run = kamm.run("custom", vehicle="van", plant="single_track", speed=25, initial_yaw_rate=0.02, **BARE)
    lagging = [place for place, name in enumerate(system.states) if place > 2]
    start = np.zeros(len(system.states))
    start[1] = 0.02
    start[lagging] = -np.linalg.solve(system.a[np.ix_(lagging, lagging)], system.a[lagging, 1] * 0.02)
    for time in (0.1, 0.3):
        assert run.at("yaw_rate", time) == pytest.approx((expm(system.a * time) @ start)[1], abs=2e-4)


def test_on_a_circle_the_other_value_and_the_diagram_stay():
    keys = {"duration": 0.05, "road": {"mu": 0.3}, "lateral_acceleration": 1}
    steady, kicked = kamm.run("steady-circle", **keys), kamm.run("steady-circle", initial_sideslip=-0.3, **keys)
    assert kicked["sideslip"][0] == pytest.approx(-0.3) and kicked["yaw_rate"][0] == steady["yaw_rate"][0]
    assert kicked["steering_wheel_angle"][0] == pytest.approx(steady["steering_wheel_angle"][0])
    assert kicked.metrics["understeer_gradient"] == steady.metrics["understeer_gradient"]


@pytest.mark.parametrize("plant", ["two_track", "full_vehicle"])
def test_a_motion_that_would_tip_the_truck_ends_in_a_wheel_lift(plant):
    run = kamm.run("custom", vehicle="truck", plant=plant, initial_sideslip=-0.4, initial_yaw_rate=0.5, **BARE)
    assert run["sideslip"][0] == pytest.approx(-0.4) and run.events["wheel_lift"] < 0.05 and not run.passed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plant": "quarter_car"}, "initial_yaw_rate: the plant quarter_car cannot start from it"),
        ({"speed": 0}, "needs a forward initial_speed"),
        ({"speed": -5, "plant": "roll_single_track"}, "needs a forward initial_speed"),
        ({"initial_sideslip": 20}, "initial_sideslip"),
    ],
)
def test_a_start_that_cannot_be_made_is_refused(keys, message):
    with pytest.raises(kamm.InputError, match=message):
        kamm.run("custom", initial_yaw_rate=0.1, **keys, **BARE)


@pytest.mark.slow
def test_an_exported_plant_takes_it_too(tmp_path):
    kamm.export("two_track", tmp_path)
    run = kamm.run("custom", plant=tmp_path / "two_track.fmu", initial_yaw_rate=0.3, **BARE)
    assert run["yaw_rate"][0] == pytest.approx(0.3)
