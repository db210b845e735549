"""Drifts of cars that the thesis does not have, and the choice of their target."""

import math
import re
import tomllib

import pytest

import kamm


def drift(**keys):
    return kamm.run("powerslide", record=[], **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"vehicle": "sedan"},
        *(
            pytest.param(keys, marks=pytest.mark.slow)
            for keys in (
                *({"vehicle": name} for name in ("sedan-petrol", "van", "van-top-loaded", "formula", "model-car")),
                {"vehicle": "sedan", "drive_front_share": 0.5},
                {"vehicle": "sedan", "plant": "full_vehicle"},
                {"vehicle": "sedan", "hardware": "production"},
            )
        ),
    ],
    ids=str,
)
def test_the_default_target_is_one_that_the_car_holds(keys):
    result = drift(**keys)
    assert result.passed and 20 <= round(-math.degrees(result.metrics["target_sideslip"])) <= 35


@pytest.mark.parametrize(
    "keys", [{"vehicle": "sedan"}, {"max_drive_torque": 900}, {"drive_front_share": 1}, {"max_road_wheel_angle": 0.4}]
)
def test_each_remedy_in_a_refusal_gives_a_drift(keys):
    keys = {"target_sideslip": "-35 deg", "duration": 0.1, **keys}
    with pytest.raises(kamm.InputError, match="it has one with") as refusal:
        drift(**keys)
    for remedy in re.split("(?:it has one|, or) with ", str(refusal.value))[1:]:
        assert drift(**keys | tomllib.loads(remedy.replace(" and ", "\n")))["time"][-1] > 0


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["sedan", "van"])
@pytest.mark.parametrize("angle", [15, 25, 35])
@pytest.mark.parametrize("mu", [0.2, 0.4, 0.8])
def test_rear_drive_never_spins(vehicle, angle, mu):
    result = drift(vehicle=vehicle, plant="single_track", target_sideslip=-math.radians(angle), road={"mu": mu})
    assert not result.events


def test_the_estimate_allows_for_ackermann_geometry():
    errors = [
        drift(vehicle="sedan", start_time=1, duration=20, sideslip_estimator={"four_wheels": four})
        for four in (True, False)
    ]
    assert (
        errors[0].metrics["sideslip_estimate_error"]
        < math.radians(1)
        < errors[1].metrics["sideslip_estimate_error"] / 2
    )


def test_without_steering_help_the_steering_is_the_drivers():
    keys = {"vehicle": "sedan", "start_time": 1, "duration": 5}
    assert not kamm.run("powerslide", drift_assist={"steering_help": False}, **keys)["added_steer_angle"].any()
    assert kamm.run("powerslide", **keys)["added_steer_angle"].any()
