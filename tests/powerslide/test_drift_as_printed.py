"""The thesis's own laws, against its equations evaluated on the recorded signals."""

import numpy as np
import pytest

import kamm

DEGREE = np.pi / 180


def printed(side=1, angle=35, **keys):
    return kamm.run("powerslide", as_printed=True, target_sideslip=-side * angle * DEGREE, **keys)


@pytest.mark.parametrize("side", [1, -1])
def test_stage_1_is_the_printed_pd_law_on_a_linear_ramp(side):
    run = printed(side, plant="single_track", start_time=1, duration=7, record_step=0.001)
    time, target = run["time"], -side * run["sideslip_target"]
    ramp = (time > 1.01) & (time < 4.99)
    assert np.ptp(np.diff(target[ramp])) < 1e-12 and target[time > 5.01] == pytest.approx(35 * DEGREE)
    rate = side * run["sideslip_rate_estimate"]
    error, error_rate = target + side * run["sideslip_estimate"], np.gradient(target, time) + rate
    total, base = run["drive_torque_demand"] + run["added_drive_torque"], run["feedforward_torque"]
    rear = 0.8 * base + 2.5e4 * error + 2e4 * error_rate + 50 * np.gradient(rate, time)
    front = 0.2 * base - 3e4 * error - 8e3 * error_rate
    rows = ((time > 3.5) & (time < 4.99)) | (time > 5.5)
    assert (total * run["torque_split"])[rows] == pytest.approx(rear[rows], abs=2)
    assert (total * (1 - run["torque_split"]))[rows] == pytest.approx(front[rows], abs=1e-3)


@pytest.mark.parametrize("rate_only", [False, True])
def test_stage_2_is_the_printed_law_of_the_split(rate_only):
    keys = {"added_torque": 100, "added_torque_time": 2, "drift_assist": {"rate_only": rate_only}}
    run = printed(angle=30, stage=2, duration=6, record_step=0.001, **keys)
    rate, pedal = run["sideslip_rate_estimate"], np.gradient(run["drive_torque_demand"], run["time"])
    feedback = 15 * rate if rate_only else 11 * (run["sideslip_estimate"] - run["sideslip_target"]) + 18 * rate
    rows = (run["time"] > 2.8) & (run["time"] < 3.9)
    assert pedal[rows].min() > 40 and not run["added_drive_torque"].any()
    assert run["torque_split"][rows] == pytest.approx((0.8 + feedback + 0.01 * pedal)[rows], abs=2e-3)


@pytest.mark.parametrize("plant", ["single_track", "two_track"])
def test_the_printed_gains_hold_the_drift(plant):
    run = printed(plant=plant, record=[])
    assert run.passed and run.metrics["sideslip_estimate_error"] > 1.5 * DEGREE  # the neglected front slip angle


def test_with_the_true_sideslip_the_split_returns_to_its_base():
    run = printed(plant="single_track", sideslip_source="true", record=[])
    assert run.metrics["held_torque_split"] == pytest.approx(0.8, abs=0.04)


def test_as_printed_it_never_gives_up():
    keys = {"inputs": {"brake_pedal_pressure": [[6, 0], [6.2, "2 bar"]]}, "start_time": 1, "duration": 8}
    assert "give_up_time" not in printed(**keys).metrics
    assert "give_up_time" in kamm.run("powerslide", **keys).metrics


def test_the_drivers_lead_and_lag_cannot_be_meant_as_printed():
    assert "left_circle" in printed(mcruer_driver={"lead_time": 0.15, "lag_time": 2}, record=[]).events
