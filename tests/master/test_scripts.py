"""What a script can do with a simulation: go back, and read or set several signals at once."""

import warnings

import numpy as np
import pytest

import kamm

STOP = {"hardware": "production", "road": {"mu": 0.6, "mu_left": 0.3}, "duration": 1.5, "record_step": 0.004}


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)
    assert (one.metrics, one.events, one.notes) == (other.metrics, other.events, other.notes)


@pytest.mark.parametrize("at", [0.0, 0.003, 0.507])
@pytest.mark.parametrize(
    "keys", [STOP, {"speed": 5, "inputs": {"steering_wheel_angle": [[0, 0], [0.2, 1], [0.6, -1], [0.7, 0]]}}]
)
def test_a_restored_simulation_goes_on_as_if_nothing_had_happened(at, keys):
    with kamm.start("braking", **keys) as simulation:
        undisturbed = simulation.run()
    with kamm.start("braking", **keys) as simulation:
        simulation.step(at)
        state = simulation.save()
        simulation["brake_pedal_pressure"] = 90e5
        disturbed = simulation.run()
        kept = disturbed["vx"].copy()
        for _ in range(2):
            simulation.restore(state)
            assert simulation.time == state.time == pytest.approx(at)
            assert_same(simulation.run(), undisturbed)
    np.testing.assert_array_equal(disturbed["vx"], kept)
    assert not np.array_equal(kept, undisturbed["vx"])


def test_saved_states_on_different_branches_keep_their_own_records_and_held_signals():
    def steered(simulation, angle):
        simulation["steering_wheel_angle"] = angle
        simulation.step(0.2)

    with kamm.start() as simulation:
        simulation.step(0.1)
        fork = simulation.save()
        steered(simulation, 0.5)
        left = simulation.save()
        simulation.restore(fork)
        steered(simulation, -0.5)
        simulation.restore(left)
        simulation.step(0.1)
        found = simulation.result()
    with kamm.start() as simulation:
        simulation.step(0.1)
        steered(simulation, 0.5)
        simulation.step(0.1)
        assert_same(found, simulation.result())


def test_a_reset_gives_a_new_start_and_keeps_saved_states():
    with kamm.start("braking", **STOP) as simulation:
        simulation.step(0.3)
        state, speed = simulation.save(), simulation["speed"]
        first = simulation.run()
        simulation["brake_pedal_pressure"] = 0
        simulation.reset()
        assert simulation.time == 0 and not simulation.finished
        assert_same(simulation.run(), first)
        simulation.restore(state)
        assert simulation["speed"] == speed
        assert_same(simulation.run(), first)


@pytest.mark.parametrize("way", ["reset", "restore"])
def test_a_failed_simulation_can_go_back(way):
    with kamm.start(duration=1) as simulation:
        state = simulation.save()
        simulation["disturbance_mz"] = 1e308
        with pytest.raises(kamm.SimulationError):
            simulation.run()
        simulation.reset() if way == "reset" else simulation.restore(state)
        assert simulation.run()["yaw_rate"][-1] == pytest.approx(0, abs=1e-6)


def test_a_state_from_elsewhere_is_refused():
    with kamm.start() as one, kamm.start() as other:
        state = one.save()
        with pytest.raises(kamm.InputError, match="another simulation"):
            other.restore(state)
        with pytest.raises(kamm.InputError, match="what save has returned"):
            one.restore(0.5)
    with pytest.raises(kamm.InputError, match="closed"):
        one.restore(state)


def test_several_signals_and_four_wheels_are_read_and_set_at_once():
    with kamm.start(controllers=[]) as simulation:
        simulation["brake_command"] = [10e5, "20 bar", 0, 30e5]
        simulation["steering_wheel_angle", "drive_torque_demand"] = "10 deg", 0
        simulation.step(0.5)
        assert simulation["brake_pressure"] == pytest.approx([10e5, 20e5, 0, 30e5], abs=100)
        assert list(simulation.wheels("slip")) == [simulation[f"slip_{wheel}"] for wheel in ("fl", "fr", "rl", "rr")]
        assert list(simulation[["time", "steering_wheel_angle"]]) == pytest.approx([0.5, np.radians(10)])
        with pytest.raises(kamm.InputError, match="one value or 4, not 2"):
            simulation["brake_command"] = [0, 0]
        with pytest.raises(kamm.InputError, match="brake_command_fr: nan is not a finite number"):
            simulation["brake_command"] = np.array([0, np.nan, 0, 0])
        assert simulation["brake_command_fl"] == 10e5
        with pytest.raises(kamm.InputError, match=r"no signal 'yawrate'.*yaw_rate"):
            simulation["vx", "yawrate"]
        simulation.release("brake_command")
        simulation.step(0.5)
        assert simulation["brake_pressure"] == pytest.approx([0] * 4, abs=100)


def test_setting_a_plants_output_says_once_that_the_car_is_not_changed():
    with kamm.start(controllers=[], hold_speed=False, speed=20) as simulation:
        with pytest.warns(UserWarning, match="vx changes what is read and recorded, but not how the vehicle moves"):
            simulation["vx"] = 5
        with warnings.catch_warnings(action="error"):
            simulation["vx"] = 6
            simulation["steering_wheel_angle"] = 0.1
        simulation.step(0.1)
        assert simulation["speed"] == pytest.approx(20, abs=0.1)
        assert sum("plant's output vx" in note for note in simulation.result().notes) == 1


def test_a_parameter_that_is_tuned_at_the_start_acts_like_its_key():
    keys = {"controllers": ["esc"], "duration": 1.5}
    with kamm.start("sine-with-dwell", amplitude="150 deg", **keys) as simulation:
        simulation.tune("esc.gain", 0.3)
        tuned = simulation.run()
    given, usual = (kamm.run("sine-with-dwell", amplitude="150 deg", esc=esc, **keys) for esc in ({"gain": 0.3}, {}))
    np.testing.assert_array_equal(tuned["yaw_rate"], given["yaw_rate"])
    assert not np.array_equal(tuned["yaw_rate"], usual["yaw_rate"])
    assert "esc.gain was set to 0.3 at 0 s." in tuned.notes


def test_the_road_can_be_changed_during_a_stop_and_a_reset_undoes_it():
    with kamm.start("braking") as simulation:
        simulation.step(1)
        dry = simulation["ax"]
        simulation.tune("road.mu", 0.3)
        simulation.step(1)
        assert simulation["ax"] / dry == pytest.approx(0.3, abs=0.05)
        for key, value, cause in (
            ("abs.sample_time", 0.002, "cannot change during a run.*these can: .*gain"),
            ("abs.gian", 1, "unknown key 'abs.gian'"),
            ("abs.gain", -1, "outside the range"),
            ("tcs.gain", 1, "no component 'tcs' in this run"),
        ):
            with pytest.raises(kamm.InputError, match=cause):
                simulation.tune(key, value)
        simulation.reset()
        assert list(simulation["road_mu"]) == [1] * 4
