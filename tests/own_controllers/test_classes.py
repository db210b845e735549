"""Controllers that are given as classes with no source file, as in a notebook."""

import sys
import threading
from importlib import import_module

import numpy as np
import pytest

import kamm
from kamm.studies.sweeps import processes

CELL = """
import kamm

ANGLE = 0.01
CALLS = []

class Ramp:
    def at(self, time):
        return ANGLE * min(10 * time, 1)

class Steers(kamm.Controller):
    outputs = ["rear_steer_angle", kamm.Signal("calls")]
    parameters = {"gain": 1}

    def step(self):
        CALLS.append(1)
        self.calls = len(CALLS)
        self.rear_steer_angle = self.gain * Ramp().at(self.time)
"""


def cell(text):
    exec(compile(text, "<cell>", "exec"), names := {"__name__": "__main__"})
    return names


def last(controller, signal="rear_steer_angle", **keys):
    return kamm.run("custom", controllers=[controller], duration=0.2, **keys)[signal][-1]


def test_a_class_gives_the_bits_of_its_file(examples):
    path = examples / "my_abs.py"
    from_class = kamm.run("braking", controllers=cell(path.read_text())["MyAbs"], MyAbs={"gain": 1e6}, duration=0.4)
    from_file = kamm.run("braking", controllers=[path], my_abs={"gain": 1e6}, duration=0.4)
    np.testing.assert_array_equal(from_class.wheels("slip"), from_file.wheels("slip"))


def test_each_run_takes_the_cell_as_it_is_then_and_leaves_it_alone():
    names = cell(CELL)
    steers, step, at = names["Steers"], names["Steers"].step, names["Ramp"].at
    assert last(steers) == 0.01
    names["ANGLE"] = 0.02
    assert last(steers) == 0.02
    assert [last(steers, "calls") for _ in range(2)] == [200, 200]
    assert (steers.step, names["Ramp"].at, names["CALLS"]) == (step, at, [])
    assert last(cell(CELL.replace("self.gain *", "-self.gain *"))["Steers"]) == -0.01


def test_a_class_from_a_module_follows_that_module(write, monkeypatch):
    monkeypatch.syspath_prepend(write("steering_module.py", CELL).parent)
    module = import_module("steering_module")
    assert last(module.Steers) == 0.01
    module.Steers.parameters = {"gain": 3}
    assert last(module.Steers) == 0.03 and module.CALLS == []
    del sys.modules[module.__name__]


@pytest.mark.parametrize("forks", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_sweep_on_two_processes(forks, monkeypatch):
    monkeypatch.setattr(processes, "FORKS", forks)
    steers = cell(CELL)["Steers"]
    table = kamm.sweep("custom", {"controllers": [steers], "Steers.gain": [1, 2]}, duration=0.2, workers=2)
    assert list(table["controllers"]) == ["Steers"] * 2
    alone = kamm.run("custom", controllers=[steers], Steers={"gain": 2}, duration=0.2)
    assert table["max_yaw_rate"][1] == alone.metrics["max_yaw_rate"] > table["max_yaw_rate"][0] > 0


def test_a_comparison_calls_it_by_its_name(examples):
    mine = cell((examples / "my_abs.py").read_text())["MyAbs"]
    table = kamm.compare([mine, "none"], tests="dry", speed="50 km/h", workers=1)
    assert list(table["controllers"]) == ["MyAbs", "none"]
    assert table["stopping_distance"][0] < table["stopping_distance"][1]


def test_what_cannot_work_is_named(tmp_path):
    names = cell(CELL)
    with pytest.raises(kamm.InputError, match=r"the class Steers itself, not Steers\(\)"):
        last(names["Steers"]())
    with pytest.raises(kamm.InputError, match="%%writefile"):
        kamm.export(names["Steers"], tmp_path)
    names["ANGLE"] = None
    with pytest.raises(kamm.SimulationError, match=r'Steers failed at t = 0 s:\n.*\n  File "<cell>", line 18, in step'):
        last(names["Steers"])
    names["ANGLE"] = threading.Lock()
    with pytest.raises(kamm.InputError, match=r"Steers uses something that cannot be copied.*lock"):
        last(names["Steers"])


@pytest.mark.slow
def test_the_files_of_a_search_outlast_the_class(tmp_path):
    steers, aim = cell(CELL)["Steers"], {"maximise": "max_yaw_rate", "runs": 12, "workers": 1}
    found = kamm.stress("custom", controllers=steers, vary={"Steers.gain": (1, 2)}, duration=0.2, out=tmp_path, **aim)
    again = kamm.run(tmp_path / "worst.toml")
    assert again.metrics["max_yaw_rate"] == found.value and str(tmp_path) in again.scenario.controllers[0]
