"""The likely wrong types in the public calls: each works, or gives an InputError that names the argument."""

import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest

import kamm

FUNCTIONS = [name for name in kamm.__all__ if not inspect.isclass(getattr(kamm, name))]
CHECKED_INSIDE = ("scheduler", "failed_actuators", "x", "y", "fz", "slip", "slip_angle", "camber", "vx", "road_mu")


@pytest.fixture(scope="module")
def needed():
    made = {"result": kamm.run("custom", duration=0.1), "point": kamm.equilibrium("sedan", speed=20)}
    return made | {
        "scenario": "braking",
        "entrants": "abs",
        "controllers": "abs",
        "vehicle": "sedan",
        "tyre": "sedan",
        "log": "log.csv",
        "out": "out",
        "fz": 3000,
    }


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_refuses_a_wrong_type_by_its_name(name, needed):
    function = getattr(kamm, name)
    parameters = {
        key: each
        for key, each in inspect.signature(function).parameters.items()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }
    for argument in parameters.keys() - CHECKED_INSIDE:
        nothing = [None] * (parameters[argument].default is inspect.Parameter.empty)
        numbers = [[1.5, 2.5]] * (argument != "speeds")
        for wrong in (object(), *numbers, np.ones((2, 2)), {1: 2}, b"x", *nothing):
            keys = {key: needed[key] for key in parameters if key in needed} | {argument: wrong}
            first = [keys.pop(key) for key, each in parameters.items() if each.kind == each.POSITIONAL_ONLY]
            with pytest.raises(kamm.InputError, match=f"kamm.{name}: {argument} must be"):
                function(*first, **keys)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: kamm.run("braking", speed=[1, 2]), "speed"),
        (lambda: kamm.run("braking", controllers=3), "controllers"),
        (lambda: kamm.parameter_region("speed"), "x: "),
        (lambda: kamm.roll_model(height="high"), "height"),
        (lambda: kamm.read_log("log.csv", wheel_radius="big"), "wheel_radius"),
        (lambda: kamm.load_vehicle().changed("mass"), "values"),
        (lambda: kamm.load_tyre("sedan").changed(None), "values"),
    ],
)
def test_keys_and_values_are_named(call, named):
    with pytest.raises(kamm.InputError, match=named):
        call()


def test_what_can_be_understood_works(tmp_path):
    plain = kamm.run("braking", speed=5, controllers=["abs"], road={"mu": 0.5})
    assert (
        kamm.run("braking", speed=np.array(5), controllers=np.array(["abs"]), road={"mu": np.float32(0.5)}).metrics
        == plain.metrics
    )
    assert kamm.equilibrium("sedan", speed=np.int64(20), mu=None)["speed"] == pytest.approx(20)
    table = kamm.sweep("braking", {"speed": np.array([3, 4])}, cases={"mass": 1500}, workers=np.int64(1), seed=1.0)
    assert list(table["speed"]) == [3, 4] and not any(table["error"])
    (tmp_path / "own.tir").write_bytes((Path(kamm.__file__).parent / "data/tyres/sedan.tir").read_bytes())
    assert kamm.load_tyre(Path("own.tir"), str(tmp_path)).name == "own"


def test_the_functions_can_go_to_other_processes():
    assert pickle.loads(pickle.dumps(kamm.run)) is kamm.run
