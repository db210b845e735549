import json
import re

import pytest

import kamm
from kamm.vocabulary import usual_words


@pytest.fixture(scope="module")
def run():
    return kamm.run("braking", speed=5)


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("beta", "sideslip"),
        ("velocity", "speed"),
        ("lateral_acceleration", "ay"),
        ("Lateral Acceleration", "ay"),
        ("lateral_acceleraton", "ay"),
        ("r", "yaw_rate"),
        ("YawRate", "yaw_rate"),
        ("delta", "road_wheel_angle"),
        ("kappa_rr", "slip_rr"),
        ("wheel_load_front_right", "fz_fr"),
        ("slip_ratio", "slip_fl"),
        ("slip", "slip_fl"),
        ("yaw_rte", "yaw_rate"),
    ],
)
def test_a_usual_word_leads_to_the_signal(run, word, name):
    with pytest.raises(KeyError, match=f"did you mean '{name}'"):
        run[word]


@pytest.mark.parametrize(
    ("look_up", "name"),
    [
        (lambda run: run.metrics["braking_distance"], "stopping_distance"),
        (lambda run: run.metrics["peak_beta"], "max_sideslip"),
        (lambda run: run.metrics["lateral_acceleration"], "max_ay"),
        (lambda run: run.wheels("kappa"), "slip"),
        (lambda run: kamm.load_vehicle()["Iz"], "yaw_inertia"),
        (lambda run: kamm.run("braking", velocity=20), "speed"),
        (lambda run: kamm.run("braking", mu=0.4), "road.mu"),
        (lambda run: kamm.run("braking", road={"friction": 0.4}), "road.mu"),
        (lambda run: kamm.run("braking", tire="van"), "tyre"),
        (lambda run: kamm.run("braking", controllers="esp"), "esc"),
        (lambda run: kamm.run("braking", plant="bicycle"), "single_track"),
        (lambda run: kamm.run("braking", record=["beta"]), "sideslip"),
        (lambda run: kamm.run("moose-test"), "double-lane-change"),
        (lambda run: kamm.describe("beta"), "sideslip"),
        (lambda run: kamm.equilibrium(speed=20)["beta"], "sideslip"),
        (lambda run: kamm.handling(velocity=20), "speed"),
        (lambda run: kamm.handling(road={"mu": 0.4}), "mu"),
        (lambda run: kamm.handling().metrics["Kus"], "understeer_gradient"),
        (lambda run: kamm.simulate, "run"),
    ],
)
def test_the_hints_hold_wherever_a_name_is_looked_up(run, look_up, name):
    with pytest.raises((KeyError, AttributeError, kamm.InputError), match=f"did you mean '{re.escape(name)}'"):
        look_up(run)


def test_metrics_are_still_a_dict(run):
    assert json.loads(json.dumps(run.metrics)) == run.metrics and run.metrics.get("none") is None


@pytest.mark.slow
def test_each_word_leads_to_a_name_that_exists(run):
    listed = " ".join(
        str(kamm.describe(name)) for name in (None, "van", "step-steer", "full_vehicle", "driver")
    ).split()
    known = {*listed, *(word.removesuffix("_fl") for word in listed), *run, *run.metrics, *kamm.__all__}
    known |= {*kamm.handling().metrics, "steer_angle", "mu", "cornering_stiffness_front", "cornering_stiffness_rear"}
    assert {name for names in usual_words().values() for name in names} - known <= {"friction"}


@pytest.mark.parametrize(
    "analysis",
    [
        lambda **keys: kamm.handling(**keys).metrics["understeer_gradient"],
        lambda **keys: kamm.equilibrium(radius=50, speed=10, **keys)["steer_angle"],
        lambda **keys: kamm.roll_model(**keys).A[1, 1],
    ],
)
def test_analyses_take_vehicle_keys_as_a_run_does(analysis):
    keys = {"vehicle": "van", "mass": "1.7 t", "tyre": "sedan", "tyre_rear.LKY": 1.2, "payload_mass": 100}
    keys |= {"payload_height": 1}
    same = kamm.run("custom", duration=0.01, controllers=[], **keys).scenario.vehicle
    assert analysis(**keys) == analysis(vehicle=same) != analysis(vehicle="van")
    assert analysis(vehicle={"base": "van", "mass": 1700}) == analysis(vehicle="van", mass=1700)
