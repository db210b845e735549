"""Every stage of the assistant in the `powerslide` scenario, and the sideslip estimate."""

import numpy as np
import pytest

import kamm

PLANTS = ("single_track", "two_track")
DEGREE = np.pi / 180
LOCK = 1300  # N m, about what the assistant applies
_OTHERS = (("two_track", -1), ("single_track", 1), ("single_track", -1))
everywhere = pytest.mark.parametrize(
    ("plant", "side"), [("two_track", 1), *(pytest.param(*case, marks=pytest.mark.slow) for case in _OTHERS)]
)


def drift(plant="two_track", side=1, angle=35, **keys):
    return kamm.run("powerslide", plant=plant, target_sideslip=-side * angle * DEGREE, **keys)


def between(result, name, start, end=np.inf):
    return result[name][(result["time"] >= start) & (result["time"] <= end)]


def off_circle(result, side, start):
    """From the positions alone. The car starts at the origin, travelling along its sideslip."""
    centre = side * 50j * np.exp(1j * result["sideslip"][0])
    return np.abs(np.abs(between(result, "x", start) + 1j * between(result, "y", start) - centre) - 50).max()


def test_the_default_starts_at_10_s_and_ramps_to_35_deg_by_14_s():
    result = kamm.run("powerslide")
    assert result.passed and result["time"][-1] == pytest.approx(40)
    assert np.abs(between(result, "sideslip", 0, 10)).max() < 2 * DEGREE
    assert result.at("sideslip_target", 12) == pytest.approx(-19 * DEGREE, abs=2 * DEGREE)
    assert between(result, "sideslip_target", 14) == pytest.approx(-35 * DEGREE, abs=1e-4)
    assert result.at("road_wheel_angle", 35) < -25 * DEGREE
    assert np.abs(np.diff(between(result, "drive_torque_rl", 16))).max() < 5  # no chatter
    assert np.abs(result.baseline["sideslip"]).max() < 2 * DEGREE


@everywhere
@pytest.mark.parametrize("mu", [0.3, 0.4, 0.6])
def test_stage_1_holds_angle_path_and_split_on_any_road(plant, side, mu):
    result = drift(plant, side, road={"mu": mu})
    assert between(result, "sideslip", 30) == pytest.approx(-side * 35 * DEGREE, abs=3 * DEGREE)
    assert off_circle(result, side, 30) < 1.5
    torque = result.wheels("drive_torque")[:, result["time"] >= 30]
    assert torque[2:].sum(axis=0) / torque.sum(axis=0) == pytest.approx(0.8, abs=0.05)


def test_the_assistant_knows_neither_the_friction_nor_the_true_sideslip():
    members = {member.name: member for member in drift(duration=0.1).scenario.members()}
    read = {
        members[name].signals.get(signal, signal)
        for name in ("drift_assist", "sideslip_estimator")
        for signal in members[name].model.inputs
    }
    assert not any("mu" in name or "friction" in name or name in ("sideslip", "speed", "vy") for name in read)


def test_the_feedforward_is_the_torque_of_the_equilibrium():
    result = drift(
        "single_track", angle=28, road={"mu": 0.5}, start_in_drift=True, duration=0.1, sideslip_source="true"
    )
    assert result["feedforward_torque"][2] == pytest.approx(
        kamm.equilibrium("ev-awd", 50, 0.5, sideslip=-28 * DEGREE)["drive_torque"], rel=0.02
    )


@everywhere
def test_stage_0_drifts_along_the_circle_without_the_driver(plant, side):
    result = drift(plant, side, stage=0)
    assert np.ptp(result["steering_wheel_angle"]) == 0
    assert between(result, "sideslip", 30) == pytest.approx(-side * 35 * DEGREE, abs=0.3 * DEGREE)
    assert off_circle(result, side, 0) < 1


@everywhere
@pytest.mark.parametrize(("actuator", "moving"), [("steering", "added_steer_angle"), ("split", "torque_split")])
def test_one_actuator_alone_rejects_the_step_of_friction(plant, side, actuator, moving):
    result = drift(plant, side, stage=0, hold_with=actuator)
    assert (result.at("road_mu_rl", 4.9), result.at("road_mu_rl", 5.1), result.at("road_mu_rl", 5.3)) == pytest.approx(
        (0.4, 0.45, 0.4)
    )
    assert [
        name
        for name in ("added_steer_angle", "torque_split", "added_drive_torque", "steering_wheel_angle")
        if np.ptp(result[name]) > 1e-9
    ] == [moving]
    assert between(result, "sideslip", 10) == pytest.approx(-side * 35 * DEGREE, abs=0.1 * DEGREE)
    assert (
        abs(drift(plant, side, stage=3, frozen=True, friction_step=0.05)["sideslip"][-1] + side * 35 * DEGREE)
        > 20 * DEGREE
    )


@everywhere
@pytest.mark.parametrize("rate_only", [False, True], ids=["eq. 5.14", "eq. 5.11"])
def test_stage_2_settles_at_a_larger_angle_with_more_torque(plant, side, rate_only):
    result = drift(
        plant,
        side,
        30,
        stage=2,
        added_torque=200,
        added_torque_time=35,
        duration=60,
        drift_assist={"rate_only": rate_only},
    )
    before, after = -side * between(result, "sideslip", 30, 35), -side * between(result, "sideslip", 50)
    assert result.passed and np.ptp(after) < 1.5 * DEGREE and after.min() > before.max() + 4 * DEGREE
    assert not result["added_drive_torque"].any()
    steady = kamm.equilibrium("ev-awd", side * 50, 0.4, plant=plant, lock_torque=LOCK, sideslip=-side * after.mean())
    assert result["drive_torque_demand"][-1] == pytest.approx(steady["drive_torque"], rel=0.04)


@everywhere
def test_without_help_the_drift_is_lost_at_the_rate_of_its_eigenvalue(plant, side):
    point = kamm.equilibrium("ev-awd", side * 50, 0.4, plant=plant, lock_torque=LOCK, sideslip=-side * 35 * DEGREE)
    result = drift(plant, side, stage=3, frozen=True)
    assert all(
        np.ptp(result[name]) < 1e-6
        for name in ("steering_wheel_angle", "torque_split", "drive_torque_demand", "added_drive_torque")
    )
    away = np.abs(result["sideslip"] - point["sideslip"])
    first, second = (result["time"][np.argmax(away > limit * DEGREE)] for limit in (0.03, 0.15))
    assert np.log(5) / (second - first) == pytest.approx(point.eigenvalues[0].real, rel=0.05)
    assert result.metrics["growth_rate"] == pytest.approx(point.eigenvalues[0].real, rel=0.05)
    assert away.max() > 20 * DEGREE


@pytest.mark.parametrize("plant", PLANTS)
def test_the_help_level_slows_the_mode_and_leaves_it_unstable(plant):
    rates = [
        drift(plant, stage=3, frozen=True, drift_assist={"help_level": level}).metrics["growth_rate"]
        for level in (0, 0.3, 0.6)
    ]
    assert np.array(rates) / rates[0] == pytest.approx([1, 0.7, 0.4], abs=0.08)


def test_the_driver_alone_loses_the_drift():
    result = drift(stage=3)
    assert not result.passed and np.ptp(result["torque_split"]) == 0 and result.metrics["max_sideslip"] > 20 * DEGREE


@everywhere
@pytest.mark.parametrize("offsets", [{"ay_offset": 0.1, "ax_offset": 0.1}, {"ay_offset": -0.1}])
def test_an_accelerometer_offset_does_not_make_the_estimate_run_away(plant, side, offsets):
    result = drift(plant, side, sideslip_estimator=offsets, duration=60)
    assert result.passed
    assert np.abs(result["sideslip_estimate"] - result["sideslip"])[result["time"] > 20].max() < 1.5 * DEGREE


def test_the_bare_integral_does_run_away():
    result = drift(
        controllers=["drift_assist"],
        start_time=100,
        duration=30,
        sideslip_estimator={"ay_offset": 0.1, "correction_rate": 0},
    )
    assert np.abs(result["sideslip_estimate"] - result["sideslip"]).max() > 2 * DEGREE


@pytest.mark.parametrize(
    ("plant", "side", "stage"), [("two_track", 1, 0), ("two_track", -1, 1), ("single_track", 1, 1), ("two_track", 1, 2)]
)
def test_a_drift_ends_in_an_orderly_way(plant, side, stage):
    result = drift(plant, side, stage=stage, end_time=28)
    assert result.passed and "give_up_time" not in result.metrics and off_circle(result, side, 28) < 1.5
    assert (side * between(result, "sideslip", 28)).max() < 3 * DEGREE  # no swing to the other side
    assert np.abs(between(result, "sideslip", 34)).max() < 2 * DEGREE
    assert [
        result[name][-1] for name in ("drift_state", "added_drive_torque", "differential_lock_torque", "torque_split")
    ] == pytest.approx([0, 0, 0, 0.8], abs=0.01)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(
    "keys",
    [
        {"inputs": {"brake_pedal_pressure": [[20, 0], [20.2, "5 bar"], [21, "5 bar"], [21.1, 0]]}},
        {"inputs": {"disturbance_mz": [[20, 0], [20, 12000], [20.45, 12000], [20.45, 0]]}},
        {"inputs": {"drive_torque_limit": [[20, 5000], [20.1, 300]]}},
    ],
    ids=["brake", "kerb", "derating"],
)
def test_it_gives_up_without_a_spin(plant, keys):
    result = drift(plant, **keys)
    assert 20 <= result.metrics["give_up_time"] < 25 and not result.passed and not result.events
    assert np.abs(between(result, "sideslip", 30)).max() < 3 * DEGREE and abs(result["added_drive_torque"][-1]) < 1


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("stage", [0, 1, 2])
@pytest.mark.parametrize(
    "keys",
    [
        {"road": {"mu": 0.15}},
        {"road": {"mu": 0.8}},
        {"radius": 20},
        {"radius": 100},
        {"angle": 20},
        {"mass": 2900},
        {"tyre": "weber-2"},
        {"tyre": "generic"},
    ],
    ids=str,
)
def test_other_roads_circles_and_cars_need_no_tuning(plant, stage, keys):
    assert drift(plant, stage=stage, **keys).passed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mfeval_mf52", "mfeval_mf61", "chrono_sedan", "chrono_pactest"])
def test_other_peoples_tyres_need_no_tuning(reference, name):
    assert drift(tyre=reference / "tyres" / f"{name}.tir").passed


def test_stage_0_catches_a_rear_drive_car_that_it_cannot_hold():
    result = drift("single_track", angle=25, stage=0, vehicle="model-car", radius=5)
    assert not result.events and result.metrics["max_sideslip"] < 35 * DEGREE


def test_tyres_that_leave_the_front_no_grip_get_a_higher_split():
    result = drift(tyre="weber-2")
    assert (
        result.passed
        and result.metrics["held_torque_split"] > 0.85
        and any("higher one" in note for note in result.notes)
    )


def test_rear_drive_is_held_by_its_one_axle():
    assert drift(drive_front_share=0).passed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stage": 4}, "stage"),
        ({"angle": 3}, "no drift"),
        ({"angle": 58}, "no steady drift"),
        ({"hold_with": "split"}, "belongs to stage 0"),
        ({"added_torque": 100}, "stages 2 and 3"),
        ({"end_time": 5}, "after the drift's start"),
        ({"stage": 2, "drive_front_share": 0}, "driven front axle"),
        ({"drive_front_share": 1}, "no steady drift"),
        ({"max_drive_torque": 800}, "more than max_drive_torque"),
    ],
)
def test_impossible_drifts_are_refused(keys, message):
    with pytest.raises(kamm.InputError, match=message):
        drift(**keys)


@pytest.mark.parametrize(
    ("vehicle", "radius", "angle", "mu", "side"),
    [("sedan", 50, 35, 0.8, 1), ("van", 50, 25, 0.8, 1), ("model-car", 5, 15, 0.8, -1)],
)
def test_giving_up_catches_a_rear_drive_car(vehicle, radius, angle, mu, side):
    result = drift("single_track", side, angle, vehicle=vehicle, radius=radius, road={"mu": mu})
    assert "give_up_time" in result.metrics
    assert not result.passed and "spun" not in result.events and abs(result["sideslip"][-1]) < 5 * DEGREE
    assert not between(result, "added_steer_angle", 0, 9.99).any() and result["added_steer_angle"][-1] == 0


@pytest.mark.parametrize("keys", [{"angle": 12}, {"radius": 12}])
def test_a_failed_entry_of_stage_2_is_a_failed_run(keys):
    result = drift(stage=2, **keys)
    assert (
        not result.passed and not result.events and all(np.isfinite(values).all() for values in result.signals.values())
    )


def test_a_spin_after_the_drift_fails_the_run():
    result = drift(end_time=28, inputs={"disturbance_mz": [[29, 0], [29, 30000]]})
    assert "spun" in result.events and [criterion.name for criterion in result.criteria if not criterion.passed] == [
        "Sideslip in the spin"
    ]
