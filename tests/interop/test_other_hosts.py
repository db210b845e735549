"""Kamm's FMUs and packages in libcosim and in ecos. Both pass each signal on one step late."""

import fmpy
import numpy as np
import pytest
from interop.hosts import STEP, in_ecos, in_fmpy, in_libcosim

import kamm
from kamm.files.interfaces import component_names

pytestmark = pytest.mark.slow
HOSTS = pytest.mark.parametrize("host", [in_libcosim, in_ecos])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("hosts")


@pytest.mark.parametrize("name", [*component_names(), "braking"])
def test_every_fmu_gives_what_it_gives_in_fmpy(folder, name):
    (path,) = (
        kamm.export(name, folder, vehicle="van")
        if name in component_names()
        else kamm.export_scenario(name, folder, formats="fmu")
    )
    expected = fmpy.simulate_fmu(str(path), stop_time=0.1, output_interval=STEP)[1:]
    for host, tolerance in ((in_libcosim, 0), (in_ecos, 1e-6)):
        for signal, values in host(path, name, expected.dtype.names[1:], 0.1).items():
            np.testing.assert_allclose(
                values, expected[signal], rtol=0, atol=tolerance, err_msg=f"{signal} {host.__name__}"
            )


def both(host, folder, scenario, names, **keys):
    ours = kamm.run(scenario, record_step=STEP, **keys)
    return ours, host(
        kamm.export_scenario(scenario, folder, formats="ssp", **keys)[0], "two_track", names, ours["time"][-1]
    )


@HOSTS
@pytest.mark.parametrize(
    "keys", [{}, {"vehicle": "van", "speed": "60 km/h", "road": {"mu": 0.4}}], ids=["dry", "wet van"]
)
def test_an_abs_stop_is_within_one_percent(host, folder, keys):
    ours, theirs = both(host, folder, "braking", ["distance", "speed", "slip_fl", "brake_pressure_fl"], **keys)
    distance = theirs["distance"][np.flatnonzero(theirs["speed"] <= 0.02)[0]]
    print(host.__name__, keys, distance, ours.metrics["stopping_distance"])
    assert distance == pytest.approx(ours.metrics["stopping_distance"], rel=0.01)
    assert theirs["slip_fl"][theirs["speed"] > 3].min() > -0.9
    assert (
        np.abs(np.diff(theirs["brake_pressure_fl"])).sum() < 1.2 * np.abs(np.diff(ours["brake_pressure_fl"])).sum()
    ), "the delay makes it chatter"


@HOSTS
@pytest.mark.parametrize("keys", [{}, {"vehicle": "van"}], ids=["sedan", "van"])
def test_a_sine_with_dwell_is_within_one_percent(host, folder, keys):
    ours, theirs = both(host, folder, "sine-with-dwell", ["yaw_rate"], **keys)
    print(
        host.__name__,
        keys,
        np.degrees(
            [theirs["yaw_rate"].min(), ours["yaw_rate"].min(), theirs["yaw_rate"].max(), ours["yaw_rate"].max()]
        ),
    )
    for peak in (np.min, np.max):
        assert peak(theirs["yaw_rate"]) == pytest.approx(peak(ours["yaw_rate"]), rel=0.01)
    assert abs(theirs["yaw_rate"][-1]) < 0.02


def test_the_esc_bears_the_delay_at_the_largest_amplitude(folder):
    """The van's yaw rate is still rising fast when the brakes catch it, so here the delay costs about 1 %."""
    ours, theirs = both(in_ecos, folder, "sine-with-dwell", ["yaw_rate"], vehicle="van", amplitude="270 deg")
    print("van at 270 deg", np.degrees([theirs["yaw_rate"].min(), ours["yaw_rate"].min()]))
    assert (
        theirs["yaw_rate"].min() == pytest.approx(ours["yaw_rate"].min(), rel=0.02)
        and abs(theirs["yaw_rate"][-1]) < 0.02
    )


@HOSTS
def test_a_package_with_given_inputs_and_arbiters(host, folder):
    inputs = {"steering_wheel_angle": [[0.2, 0], [0.5, 2]], "drive_torque_demand": [[0, 0], [0.3, 3000]]}
    ours, theirs = both(
        host, folder, "custom", ["x", "y"], duration=1.5, controllers=["abs", "esc", "tcs", "rollover"], inputs=inputs
    )
    assert (theirs["x"][-1], theirs["y"][-1]) == pytest.approx((ours["x"][-1], ours["y"][-1]), rel=0.01)


@HOSTS
def test_a_package_starts_on_its_circle(host, folder):
    ours, theirs = both(host, folder, "steady-circle", ["yaw_rate"], duration=0.5)
    np.testing.assert_allclose(theirs["yaw_rate"], ours["yaw_rate"][1:], rtol=1e-3)


def test_fmpy_runs_a_package_too(folder):
    ours, theirs = both(in_fmpy, folder, "braking", ["distance"])
    print("in_fmpy", theirs["distance"][-1], ours["distance"][-1])
    assert theirs["distance"][-1] == pytest.approx(ours["distance"][-1], rel=0.01)


def test_production_hardware_survives_the_zeros_of_fmpys_first_step(folder):
    """An observer that started from them would take the car to stand, and the wheels would lock."""
    ours, theirs = both(in_fmpy, folder, "braking", ["vx", "slip_fl"], hardware="production", duration=1)
    assert theirs["vx"][0] - theirs["vx"][-1] == pytest.approx(ours["vx"][0] - ours["vx"][-1], rel=0.05)
    assert theirs["slip_fl"][-300:].min() > -0.9
