import numpy as np
import pytest

import kamm

JUMP = {"mu": 1, "jump_at": 20, "mu_after": 0.3}


@pytest.mark.parametrize("mu", [0.15, 0.5, 1])
def test_the_estimator_learns_the_road_under_full_braking(mu):
    result = kamm.run("braking", road={"mu": mu}, duration=1.5)
    np.testing.assert_allclose(result.wheels("friction")[:, -1], mu, rtol=0.05)


def test_the_estimator_learns_the_road_at_the_cornering_limit():
    result = kamm.run("step-steer", amplitude="120 deg", road={"mu": 0.4})
    assert result["lateral_friction"][-1] == pytest.approx(0.4, rel=0.1)


def test_below_the_limit_the_estimator_cannot_know():
    icy, dry = (kamm.run("braking", pressure="5 bar", road={"mu": mu}, duration=2) for mu in (0.3, 1))
    np.testing.assert_allclose(icy.wheels("friction"), dry.wheels("friction"), rtol=1e-3)
    assert icy["lateral_friction"][-1] == 1


def test_each_side_gets_its_own_estimate():
    result = kamm.run("braking", road={"mu_left": 0.35, "mu_right": 0.3, "split_follows_vehicle": True}, duration=3)
    np.testing.assert_allclose(result.wheels("friction")[:, -1], [0.35, 0.3, 0.35, 0.3], rtol=0.07)


@pytest.mark.parametrize(
    ("settings", "later"), [({}, 0), ({"delay": 0.1}, 0.1), ({"delay": -0.2}, -0.2), ({"preview": 5}, -0.25)]
)
def test_the_sensors_delay_and_preview(settings, later):
    result = kamm.run(
        "custom",
        speed=20,
        hold_speed=True,
        duration=2,
        road=JUMP,
        record_step=0.001,
        friction_source="sensor",
        friction_sensor=settings,
    )
    assert result["time"][np.argmax(result["friction_fl"] < 0.5)] == pytest.approx((20 - 1.485) / 20 + later, abs=0.003)


def test_the_sensors_offset():
    result = kamm.run(
        "custom", duration=0.1, road={"mu": 0.5}, friction_source="sensor", friction_sensor={"offset": -0.1}
    )
    np.testing.assert_allclose(result.wheels("friction"), 0.4)


def test_no_controller_may_read_the_true_friction():
    with pytest.raises(kamm.InputError, match="true friction"):
        kamm.run("braking", wiring={"abs": {"friction_fl": "road_mu_fl"}})


@pytest.mark.parametrize("surface", ["snow", "ice"])
def test_a_sensor_does_not_keep_the_abs_short_of_a_late_peak(surface):
    """These peak at several times the slip that their friction suggests, where the tyre gives a quarter less."""
    sensor, estimator = (
        kamm.run("braking", speed="50 km/h", road={"surface": surface}, friction_source=source, record=[]).metrics
        for source in ("sensor", "estimator")
    )
    assert sensor["stopping_distance"] < estimator["stopping_distance"]
