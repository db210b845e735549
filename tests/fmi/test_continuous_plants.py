"""The plants under CVode against co-simulation, and their directional derivatives against linear theory."""

from functools import cache

import numpy as np
import pytest
from fmi.exchanging import Exchanging, both_kinds, differences, ramp
from fmi.hosts import OK, unpack

import kamm
from kamm.packaging.export import component_files

WITHIN = 0.005
BODY = ("state.vy", "state.yaw_rate")
POSITION = ("state.x", "state.y", "state.yaw", "state.distance")
CARS = [
    ("sedan", None),
    *(
        pytest.param(*car, marks=pytest.mark.slow)
        for car in [
            *((name, None) for name in ("van", "truck", "ev-awd", "formula", "model-car", "sedan-petrol")),
            ("van", "weber-2"),
        ]
    ),
]
EVERY_CAR = pytest.mark.parametrize(("vehicle", "tyre"), CARS)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    @cache
    def unpacked(name, vehicle="sedan", tyre=None, **keys):
        car = kamm.load_vehicle(vehicle, tyre=tyre, **keys)
        return unpack(component_files(name, car), tmp_path_factory.mktemp(name))

    return unpacked


def agree(traces, *names):
    found = differences(traces, names)
    print({name: f"{100 * part:.3f} %" for name, part in found.items()})
    assert max(found.values()) < WITHIN, found


def usual(vehicle):
    """The car, a speed in proportion to its size, and the hand wheel's angle for 0.5 g without understeer."""
    car = kamm.load_vehicle(vehicle)
    wheelbase = car["cg_to_front_axle"] + car["cg_to_rear_axle"]
    return car, 4 * np.sqrt(9.81 * wheelbase), 0.5 / 16 * car["steering_ratio"]


def pressure_for(car, deceleration):
    return car["mass"] * deceleration * car["wheel_radius"] / (2 * (car["brake_gain_front"] + car["brake_gain_rear"]))


@EVERY_CAR
@pytest.mark.parametrize("name", ["single_track", "two_track"])
def test_a_sine_of_steering(plant, name, vehicle, tyre):
    _, speed, angle = usual(vehicle)
    sine = {"steering_wheel_angle": lambda time: angle * np.sin(2 * np.pi * np.clip((time - 0.2) / 1.5, 0, 1))}
    traces = both_kinds(plant(name, vehicle, tyre), 2.5, {"initial_speed": speed}, **sine)
    agree(traces, "x", "y", "yaw", "vx", "yaw_rate", "ay", "fz_fl", "fy_rl")
    if tyre:  # its sideslip is almost none at this speed, so that the step's own error shows
        traces = both_kinds(plant(name, vehicle, tyre), 2.5, {"initial_speed": speed, "sample_time": 2e-4}, **sine)
    agree(traces, "sideslip")


@EVERY_CAR
@pytest.mark.parametrize("name", ["quarter_car", "two_track"])
@pytest.mark.parametrize("deceleration", [5, 30], ids=["rolling", "locked"])
def test_braking_to_rest(plant, name, vehicle, tyre, deceleration):
    car, speed, _ = usual(vehicle)
    pedal = ramp(0.1, 0.2, pressure_for(car, deceleration))
    traces = both_kinds(plant(name, vehicle, tyre), 8, {"initial_speed": speed}, brake_pedal_pressure=pedal)
    agree(traces, "distance", "vx", "brake_pressure_fl")
    assert abs(traces[1]["vx"][-1]) < 1e-4


@pytest.mark.slow
def test_the_jolt_of_a_stop_differs_only_by_the_step_of_co_simulation(plant):
    errors = [
        differences(
            both_kinds(plant("two_track"), 3.5, {"sample_time": step}, brake_pedal_pressure=ramp(0.2, 0.15, 1.6e7)),
            ["ax"],
        )["ax"]
        for step in (1e-3, 2e-5)
    ]
    print(errors)
    assert errors[1] < WITHIN < errors[0]


@EVERY_CAR
def test_a_launch(plant, vehicle, tyre):
    car = kamm.load_vehicle(vehicle)
    pedal = ramp(0.1, 0.2, 3 * car["mass"] * car["wheel_radius"])
    traces = both_kinds(plant("two_track", vehicle, tyre), 6, {"initial_speed": 0}, drive_torque_demand=pedal)
    agree(traces, "distance", "vx")
    assert np.mean(traces[0]["gear"] == traces[1]["gear"]) > 0.99 and traces[0]["gear"][-1] == traces[1]["gear"][-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "start", "signals"),
    [
        (
            {},
            {},
            {"road_mu_fl": lambda time: 1 - ramp(0.3, 0.05, 0.7)(time), "brake_pedal_pressure": ramp(0, 0.2, 5e6)},
        ),
        ({}, {}, {"road_slope_x": ramp(0, 1, 0.1), "road_slope_y": ramp(0, 1, 0.2), "road_hollow": ramp(0, 1, 0.002)}),
        ({}, {}, {"rear_steer_angle": ramp(0, 0.3, 0.02), "added_steer_angle": ramp(1, 0.3, 0.03)}),
        ({}, {}, {f"disturbance_{axis}": ramp(0, 0.3, 1500) for axis in ("fx", "fy", "mx", "my", "mz")}),
        ({}, {"initial_speed": -5}, {"steering_wheel_angle": ramp(0, 1, 4)}),
        ({}, {"surface_peak_slip": 0.3}, {"steering_wheel_angle": ramp(0, 0.5, 1.5)}),
        (
            {"locking_ratio_rear": 0.3},
            {"initial_speed": 5, "road_mu_rl": 0.2, "sample_time": 2e-4},
            {"drive_torque_demand": ramp(0, 0.3, 2000), "differential_lock_torque": ramp(1, 0.3, 800)},
        ),
        (
            {"vehicle": "formula", "half_shaft_stiffness": 3000, "half_shaft_damping": 5},
            {"initial_speed": 10},
            {"drive_torque_demand": ramp(0, 0.3, 200), "added_wheel_torque_rl": ramp(0.5, 0.3, 60)},
        ),
        (
            {"vehicle": "sedan-petrol", "half_shaft_stiffness": 0, "half_shaft_damping": 0},
            {"steering_wheel_angle": 0.3},
            {"drive_torque_demand": ramp(0, 0.3, 600), "clutch_pedal": ramp(1, 0.3, 1)},
        ),
    ],
    ids=["split", "slope", "steering", "wind", "reversing", "gravel", "differential", "shafts", "clutch"],
)
def test_each_kind_of_input_acts_alike(plant, keys, start, signals):
    agree(both_kinds(plant("two_track", **keys), 2, start, **signals), "x", "y", "yaw", "vx", "wheel_speed_rl")


@pytest.mark.slow
def test_a_parked_car_stays_on_a_slope_in_a_gusty_wind(plant):
    start = {"initial_speed": 0, "road_slope_x": 0.2, "brake_pedal_pressure": 8e6}
    _, parked = both_kinds(plant("two_track"), 5, start, disturbance_fx=lambda time: 1500 * np.sin(2 * np.pi * time))
    assert abs(parked["x"][-1] - parked["x"][300]) < 1e-5 < np.ptp(parked["x"])


@pytest.mark.parametrize("relaxation", [True, False])
def test_the_tyre_on_its_rig(plant, relaxation):
    slips = {"slip": ramp(0.05, 1, -0.2), "slip_angle": lambda time: 0.1 * np.sin(3 * time)}
    stepped, integrated = both_kinds(plant("tyre"), 1.5, {"relaxation": relaxation}, **slips)
    if not relaxation:  # co-simulation shows the forces one communication step late
        stepped, integrated = stepped[1:], integrated[:-1]
    agree((stepped, integrated), "fx", "fy")


def test_the_tyres_pole_is_its_speed_over_its_relaxation_length(plant):
    tyre = Exchanging(plant("tyre")).start(slip=0.0, slip_angle=0.0, vx=15.0)
    lengths = (
        np.array(tyre.get("relaxation_length_x", "relaxation_length_y")) + 15 * 0.002
    )  # with the carcass's damping
    np.testing.assert_allclose(
        tyre.slopes(tyre.rates[:2], tyre.states[:2]), np.diag(-15 / lengths), rtol=1e-6, atol=1e-9
    )


def settled(fmu, kept, held, inputs):
    """A and B side by side, with all other states settled."""
    slopes = fmu.slopes(fmu.rates, [*fmu.states, *inputs])
    rows = [fmu.states.index(name) for name in kept]
    fast = [place for place, name in enumerate(fmu.states) if name not in (*kept, *held)]
    columns = [*rows, *range(len(fmu.states), slopes.shape[1])]
    followed = np.linalg.solve(slopes[np.ix_(fast, fast)], slopes[np.ix_(fast, columns)])
    return slopes[np.ix_(rows, columns)] - slopes[np.ix_(rows, fast)] @ followed


@pytest.mark.parametrize("speed", [10.0, 40.0])
def test_the_single_track_has_the_matrices_of_the_textbook(plant, speed):
    keys = {"steering_stiffness": 1e12, "drag_area": 0, "rolling_resistance": 0}
    car, fmu = kamm.load_vehicle("van", **keys), Exchanging(plant("single_track", "van", **keys))
    fmu.start(initial_speed=speed, **{"tyre.LTR": 0.0, "tyre.LRES": 0.0, "tyre.LS": 0.0})
    stiffnesses = []
    for load in fmu.get("fz_fl", "fz_rl"):
        rig = Exchanging(plant("tyre", "van")).start(relaxation=False, fz=load, slip=0.0, slip_angle=0.0, vx=speed)
        stiffnesses.append(2 * abs(rig.slopes(["fy"], ["slip_angle"]).item()))
    (front, rear), a, b = stiffnesses, car["cg_to_front_axle"], car["cg_to_rear_axle"]
    forces = np.array([[-front - rear, b * rear - a * front], [b * rear - a * front, -a * a * front - b * b * rear]])
    expected = np.column_stack([forces / speed, [front, a * front]]) / [[car["mass"]], [car["yaw_inertia"]]]
    expected[0, 1] -= speed
    found = settled(fmu, BODY, (*POSITION, "state.vx"), ["added_steer_angle"])
    print(np.abs(found / expected - 1).max())
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_released_brake_has_its_whole_effect(plant):
    car, fmu = kamm.load_vehicle(), Exchanging(plant("quarter_car")).start()
    slopes = settled(fmu, ["state.vx", "state.wheel_speed"], ["state.x", "state.distance"], ["brake_pedal_pressure"])
    assert slopes[1, 2] == pytest.approx(-car["brake_gain_front"] / car["wheel_inertia"], rel=1e-3)


@pytest.mark.parametrize("name", ["single_track", "two_track"])
@pytest.mark.parametrize("vehicle", ["sedan", "ev-awd"])
def test_a_bend_has_the_poles_of_kamms_own_linearisation(plant, name, vehicle):
    own = kamm.equilibrium(vehicle, radius=60, speed=18, plant=name)
    fmu = Exchanging(plant(name, vehicle)).start(initial_speed=18.0, initial_radius=60.0)
    steering, torque = fmu.get("trim_steering_wheel_angle", "trim_drive_torque")
    assert fmu.set("steering_wheel_angle", steering) == fmu.set("drive_torque_demand", torque) == OK
    assert np.abs(fmu.vector("GetDerivatives")[len(POSITION) :]).max() < 1e-4
    found = np.linalg.eigvals(settled(fmu, ["state.vx", *BODY], POSITION, []))
    expected = np.linalg.eigvals(own.matrices().reduced(("speed", "sideslip", "yaw_rate")).a)
    print(np.abs(np.sort(found) / np.sort(expected) - 1).max())
    np.testing.assert_allclose(np.sort(found), np.sort(expected), rtol=1e-5)


@pytest.mark.parametrize("vehicle", ["sedan", "sedan-petrol", "formula"])
def test_a_direction_gives_the_slope_of_the_derivatives_and_changes_nothing(plant, vehicle):
    fmu = Exchanging(plant("two_track", vehicle)).start(steering_wheel_angle=0.1, drive_torque_demand=150.0)
    states, rates = fmu.vector("GetContinuousStates"), fmu.vector("GetDerivatives")
    seed = fmu.vector("GetNominalsOfContinuousStates") * np.random.default_rng(0).random(len(states))
    seed[[place for place, name in enumerate(fmu.states) if "slope" in name or "hollow" in name]] = 0
    status, found = fmu.directional(fmu.rates, fmu.states, seed)
    assert status == OK and (fmu.vector("GetDerivatives") == rates).all()
    assert fmu.set_states(states + 1e-6 * seed) == OK
    np.testing.assert_allclose(found, (fmu.vector("GetDerivatives") - rates) / 1e-6, rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "vehicle"),
    [("quarter_car", "sedan"), ("single_track", "ev-awd"), ("two_track", "sedan-petrol"), ("two_track", "formula")],
)
def test_no_output_of_a_vehicle_follows_an_input_at_once_as_declared(plant, name, vehicle):
    fmu = Exchanging(plant(name, vehicle)).start()
    assert fmu.set_states(fmu.vector("GetContinuousStates") + 0.1 * fmu.vector("GetNominalsOfContinuousStates")) == OK
    before = fmu.get()
    for variable in fmu.fmu.description.modelVariables:
        if variable.causality == "input":
            assert fmu.set(variable.name, 0.7) == OK and fmu.get() == before, variable.name
            assert not any(variable in output.dependencies for output in fmu.fmu.description.outputs)
