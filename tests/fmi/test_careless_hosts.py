"""Hosts that do not settle the start, or that give every unconnected input 0."""

import numpy as np
import pytest
from fmi.exchanging import Exchanging
from fmi.hosts import OK, WARNING, Instance

from kamm.files.interfaces import ZERO_SWITCH, component_names, interface, shared_signals

PLANTS = [name for name in component_names() if interface(name).kind == "plant"]
WORKING = [name for name in component_names() if interface(name).kind in ("controller", "driver", "actuator")]
SYSTEMS = [
    ["abs", "friction_estimator"],
    ["abs", "esc", "afs", "friction_estimator"],
    ["tcs", "friction_estimator"],
    ["control_allocation", "friction_estimator"],
    ["rollover", "accelerometers"],
    ["threshold_esc"],
    ["abs", "friction_estimator", "pressure_controller"],
]


def inputs_of(name):
    return interface(name).blocks["inputs"].by_name


@pytest.mark.parametrize("name", WORKING)
def test_from_its_start_values_it_asks_for_no_brake_and_no_steering(fmus, name):
    fmu = Instance(fmus(name)).start()
    asked = [
        output
        for output in fmu.fmu.outputs
        if output in shared_signals()
        and output.startswith(("brake_c", "brake_r", "brake_p", "slip_r", "added_", "rear_steer_a", "steering_wheel"))
    ]
    for _ in range(2):
        for output, value in zip(asked, fmu.get(*asked) if asked else (), strict=True):
            assert abs(value) < 1e-3 or (value == -1 and "command" in output), output
        fmu.run(0.001)


@pytest.mark.parametrize("speed", [5.0, 40.0])
@pytest.mark.parametrize("names", SYSTEMS, ids="+".join)
def test_a_start_that_is_not_settled_leaves_a_coasting_car_alone(fmus, names, speed):
    """Each FMU starts by itself, and every signal is one step late."""
    car = Instance(fmus("two_track"))
    assert car.set("initial_speed", speed) == OK
    parts = {name: Instance(fmus(name)).start() for name in names} | {"two_track": car.start()}
    for _ in range(60):
        signals = {}
        for part in parts.values():
            signals |= zip(part.fmu.outputs, part.get(), strict=True)
        for name, part in parts.items():
            known = [each for each in inputs_of(name) if each in signals]
            values = np.ctypeslib.as_ctypes(np.array([signals[each] for each in known]))
            assert part.exchange("SetReal", known, values) == OK
            part.run(0.001)
        assert max(car.get("brake_pressure_fl", "brake_pressure_rr")) < 1 and abs(car.get("road_wheel_angle")[0]) < 1e-6


@pytest.mark.parametrize("kind", [Instance, Exchanging])
def test_an_observer_starts_again_from_the_first_real_inputs(fmus, kind):
    early, late = kind(fmus("state_observer")), kind(fmus("state_observer")).start()
    for fmu in (early, late):
        assert all(fmu.set(f"wheel_speed_{wheel}", 100.0) == OK for wheel in ("fl", "fr", "rl", "rr"))
    early.start()
    (period,) = early.get("sample_time")
    for fmu in (early, late):
        assert (fmu.event(period) if kind is Exchanging else fmu.DoStep(0.0, period, 1)) == OK
    assert late.get() == early.get() and late.get("estimated_vx")[0] > 30


def with_zeros(fmu, name, **given):
    for each in inputs_of(name):
        assert fmu.set(each, given.get(each, 0.0)) == OK
    return fmu


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize("control", [{"brake_pedal_pressure": 3e6}, {"drive_torque_demand": 900.0}], ids=str)
def test_with_the_switch_a_plant_full_of_zeros_drives_as_one_left_alone(fmus, name, control):
    alone, zeroed = Instance(fmus(name)).start(), Instance(fmus(name))
    assert zeroed.set(ZERO_SWITCH, True) == OK and all(alone.set(*item) == OK for item in control.items())
    with_zeros(zeroed, name).start()
    everything = np.ctypeslib.as_ctypes(np.array([control.get(each, 0.0) for each in inputs_of(name)]))
    for _ in range(5):
        assert zeroed.exchange("SetReal", list(inputs_of(name)), everything) == OK
        assert zeroed.run(0.1) == alone.run(0.1)
    assert zeroed.log == [] and abs(zeroed.get("ax")[0]) > 0.5


def test_with_the_switch_a_connected_command_still_releases_the_brake(fmus):
    car = Instance(fmus("quarter_car"))
    assert car.set(ZERO_SWITCH, True) == car.set("brake_pedal_pressure", 3e6) == OK
    car.start()
    for command, pressure in ((0.0, 3e6), (1e6, 1e6), (0.0, 0), (-1.0, 3e6)):
        assert car.set("brake_command_fl", command) == OK
        car.run(0.5)
        assert car.get("brake_pressure_fl") == pytest.approx([pressure], abs=100)


@pytest.mark.parametrize("name", PLANTS)
def test_without_it_a_command_of_zero_is_obeyed_with_one_warning(fmus, name):
    car = Instance(fmus(name)).start()
    commands = [each for each in inputs_of(name) if each.startswith("brake_command")]
    assert all(car.set(command, 0.0) == OK for command in commands)
    car.run(*[0.05] * 10)
    assert car.set("brake_pedal_pressure", 3e6) == OK
    statuses = [car.DoStep(0.5 + 0.05 * step, 0.05, 1) for step in range(10)]
    assert statuses.count(WARNING) == 1 and "brake_command_fl has been 0" in car.said and ZERO_SWITCH in car.said
    assert car.get("ax")[0] > -0.5


def test_a_controller_that_answers_the_pedal_brings_no_warning(fmus):
    car = Instance(fmus("quarter_car")).start()
    for pedal, command in ((0.0, 0.0), (3e6, 2e6), (3e6, 0.0)):
        assert car.set("brake_pedal_pressure", pedal) == car.set("brake_command_fl", command) == OK
        car.run(*[0.05] * 10)
    assert car.log == []


def test_every_component_whose_optional_inputs_rest_elsewhere_has_the_switch():
    lacking = [
        name
        for name in component_names()
        if interface(name).idle_inputs and ZERO_SWITCH not in interface(name).blocks["parameters"].by_name
    ]
    assert lacking == ["drift_assist", "sensors"]  # there 0 asks for no drift, and is a reading like any other
