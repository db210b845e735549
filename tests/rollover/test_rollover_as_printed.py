import json
import tomllib

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import kamm
from kamm.analysis.rollover.bounds import popov_gain
from kamm.analysis.rollover.loops import Loops, controller_values
from kamm.analysis.rollover.uncertainty import Uncertainty

PRINTED = controller_values(kamm.load_vehicle("truck"), as_printed=True)


def scheduled_gain(speed, height):
    table = np.reshape([PRINTED[f"gain_factor_{k + 1}"] for k in range(15)], (3, 5))
    axes = np.linspace(2 / 3, 4 / 3, 3) * 1.15, np.linspace(20, 100, 5) / 3.6
    return PRINTED["emergency_gain"] * RegularGridInterpolator(axes, table)((height, speed))


def test_the_emergency_laws_are_the_papers_and_nothing_more():
    run = kamm.run("curve-entry", plant="roll_single_track", as_printed=True, record_step=0.001)
    ratio, speed = run["estimated_load_transfer_ratio"][1:], run["vx"][:-1]
    beyond = np.sign(ratio) * np.maximum(np.abs(ratio) - 0.9, 0)
    gain = scheduled_gain(speed, run["estimated_body_height"][1:])
    assert beyond.max() > 0.02
    assert run["emergency_steer_angle"][1:] == pytest.approx(-gain * beyond, abs=1e-5)
    assert run["brake_request_fl"][1:] == pytest.approx(8.5e5 * (beyond != 0))
    assert not run["skid_steer_angle"].any() and run["drive_torque_limit"].min() == 25000


@pytest.mark.parametrize("plant", ["roll_single_track", "two_track", "full_vehicle"])
def test_the_printed_laws_hold_the_truck(plant):
    assert not kamm.run("curve-entry", plant=plant, as_printed=True).events


def test_the_truck_rolls_over_only_without_control():
    assert "rolled_over" in kamm.run("curve-entry", plant="full_vehicle", controllers=[]).events
    assert not kamm.run("curve-entry", plant="full_vehicle").events


@pytest.mark.parametrize(("factor", "rings"), [(1, False), (1.3, True)])
def test_the_scheduled_gain_is_free_of_limit_cycles_and_not_by_much(factor, rings):
    changes = {"emergency_braking": False, "emergency_gain": factor * PRINTED["emergency_gain"]}
    run = kamm.run("curve-entry", plant="roll_single_track", as_printed=True, rollover=changes, duration=9)
    angle = run["emergency_steer_angle"][run["time"] > 8]
    assert angle.min() < 0
    assert (np.abs(np.diff(angle, 2)).max() > 1e-4) == rings


def test_the_shipped_schedule_is_the_designed_one(command, tmp_path):
    outcome = command("analyse", "gain-schedule", "--set", "as_printed=true", "--out", "out")
    lines = tomllib.loads(outcome.out[outcome.out.index("[components") : outcome.out.index("Report")])
    designed = lines["components"]["rollover"]
    assert designed == pytest.approx({name: PRINTED[name] for name in designed}, rel=1e-5)
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert np.min(share := np.divide(results["gains"], results["limits"])) > 0.7 and share.max() <= 0.9
    assert kamm.popov_test(as_printed=True).passed


def test_the_discs_are_those_of_the_perturbed_loops():
    """Each error is closed round the state-space model, as a complex gain on the actuator's input."""
    truck, frequencies = kamm.load_vehicle("truck"), np.geomspace(0.1, 200, 40)
    uncertainty, gains = Uncertainty(0.3, 5, 2), {"roll_rate_gain": 2.0}
    loops = Loops.of(truck, controller_values(truck, gains) | {"speed": 25, "height": 1.15, "friction": 1})
    centre, radius, stable = uncertainty.emergency_discs(loops, frequencies)
    g = kamm.roll_model(truck, 25, 1.15, rollover=gains)[
        ["command", "estimated_ratio"], ["emergency_steer", "actuator_offset"]
    ](1j * frequencies)
    limits = []
    for phase in np.linspace(0, 2 * np.pi, 12):
        error = uncertainty.weight(frequencies) * np.exp(1j * phase)
        response = g[1, 0] + g[1, 1] * error * (1 + g[0, 0]) / (1 - error * g[0, 1])
        assert np.abs(response - centre) == pytest.approx(radius, rel=1e-4)
        limits.append(popov_gain(response, frequencies)[0])
    assert stable and 0.5 * min(limits) < popov_gain(centre, frequencies, radius)[0] <= min(limits)


def test_too_large_a_model_error_breaks_the_bound():
    assert not kamm.rollover_bounds(domain={"uncertainty": 3})["robust_stability"].criterion.passed
    with pytest.raises(kamm.InputError, match=r"lower domain\.uncertainty"):
        kamm.rollover_schedule(domain={"uncertainty": 3}, robust=True)


def test_a_schedule_the_wrong_way_round_is_refused():
    with pytest.raises(kamm.KammError, match="schedule_max_speed"):
        kamm.run("curve-entry", rollover={"schedule_max_speed": 1})
