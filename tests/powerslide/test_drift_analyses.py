"""The maps, the zero dynamics and the region of attraction."""

import numpy as np
import pytest

import kamm
from kamm.analysis.cornering.drift_maps import friction_of


def test_every_point_of_the_maps_is_the_plants_own_trim():
    maps = kamm.drift_maps(sideslip="-30 deg")
    for point in (maps.over_sideslip[0.2][3], maps.over_friction[-3], maps.over_split[0][-2]):
        keys = {"target_sideslip": point["sideslip"], "drive_front_share": 1 - point["torque_split"], "stage": 3}
        road = {"mu": friction_of(point)}
        run = kamm.run("powerslide", plant="single_track", road=road, start_in_drift=True, duration=0.01, **keys)
        assert run["speed"][0] == pytest.approx(point["speed"], rel=1e-4)
        assert run["drive_torque_demand"][0] == pytest.approx(point["drive_torque"], rel=1e-3)
    assert all(np.ptp([point["drive_torque"] for point in points]) < 1e-6 for points in maps.over_split)


@pytest.mark.parametrize("radius", [50, -50])
def test_the_nonlinear_zero_dynamics_have_the_slope_of_the_zero(radius):
    zero = kamm.zero_dynamics("sedan", radius, sideslip=-np.sign(radius) * 0.5)
    place = int(np.flatnonzero(zero.accelerations == 0)[0])
    slope = np.gradient(zero.accelerations, zero.speeds)[place]
    assert zero.stable and zero.minimum_phase and slope == pytest.approx(-1 / zero.time_constant, rel=0.02)


def test_a_blow_leaves_the_state_that_it_is_meant_to_and_large_ones_end_the_drift():
    region = kamm.drift_attraction("20 deg", 0.5, points=3, plant="single_track")
    assert np.degrees(region.sideslips[1]) == pytest.approx([-55, -35, -15], abs=1.5)
    assert region.yaw_rates[:, 1] - region.yaw_rates[1, 1] == pytest.approx([-0.5, 0, 0.5], abs=0.04)
    assert region.outcomes[1, 1] == "returns" and "returns" not in region.outcomes[:, 0]


@pytest.mark.parametrize(
    ("call", "keys", "cause"),
    [
        (kamm.drift_attraction, {"stage": 3, "frozen": True, "friction_step": 0.05}, "even without a blow"),
        (kamm.drift_attraction, {"points": 1}, "points"),
        (kamm.drift_attraction, {"duration": 5}, "sets duration itself"),
        (kamm.drift_maps, {"torque_split": 0}, "no powerslide"),
        (kamm.zero_dynamics, {"sideslip": "35 deg"}, "no powerslide equilibrium"),
    ],
)
def test_bad_input_names_its_cause(call, keys, cause):
    with pytest.raises(kamm.InputError, match=cause):
        call(**keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["drift-maps"], "takes 1207 N m"), (["zero-dynamics"], "settles"), (["drift-attraction", "--points", 3], "Of 9")],
)
def test_commands(command, tmp_path, arguments, words):
    outcome = command("analyse", *arguments, "--out", "out")
    assert outcome.status == 0 and words in outcome.out and (tmp_path / "out/report.html").exists()
