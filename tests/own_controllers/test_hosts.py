"""A controller in Python in Kamm's own master, and as an FMU under pythonfmu in another host."""

import json
import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pytest

import kamm
from kamm.packaging import python_fmu
from kamm.packaging.platforms import platform_of

KINDS_OF_VALUES = """
    import numpy as np
    import kamm

    class Mine(kamm.Controller):
        inputs = ["wheel_speed"]
        outputs = [kamm.Signal("four", wheels=True), kamm.Signal("one"), kamm.Signal("change", wheels=True)]

        def start(self):
            self.count, self.last = 0, self.wheel_speed

        def step(self):
            row = np.arange(8.0)
            fours = [2, True, 1.5, row[:4], row[::-2], row[:4].astype("f4"), row[:4].astype(">f8"), np.arange(4)]
            fours += [[1, 2.5, False, np.float32(3)], (1, 2, 3, 4), np.array(7.0), row[:4] > 1, np.int8(3)]
            ones = [1, np.float64(2), np.array([3.0]), [4], np.array(5), np.True_]
            self.four, self.one = fours[self.count % len(fours)], ones[self.count % len(ones)]
            self.change = self.wheel_speed - self.last
            if self.count % 3 == 0:
                self.last = self.wheel_speed[:] if self.count % 2 else self.wheel_speed
                self.wheel_speed = None if self.count % 4 else self.wheel_speed
            self.count += 1
"""
HOST = """
    import gc, json, os, sys, fmpy

    folder = str(fmpy.extract(sys.argv[1], os.path.abspath("unpacked")))
    description = fmpy.read_model_description(folder)
    named = {variable.name: [variable.valueReference] for variable in description.modelVariables}
    start = "setupExperiment(stopTime=0.1); fmu.enterInitializationMode(); fmu.exitInitializationMode(); fmu."
    for calls in json.loads(sys.argv[2]):
        fmu = fmpy.instantiate_fmu(folder, description)
        try:
            exec("fmu." + calls.replace("START; ", start))
            print("accepted", file=sys.stderr)
        except fmpy.fmi1.FMICallException:
            pass
        fmu.fmi2FreeInstance(fmu.component)
        gc.collect()
"""
RULES = {
    "START; doStep(0, 0.1); fmu.terminate(); fmu.reset(); fmu.START; doStep(0, 0.1)": "accepted",
    "START; doStep(0, 0.03); assert fmu.getReal(named['fmu_time']) == [0.03]": "accepted",
    "doStep(0, 0.01)": "fmi2DoStep is not allowed before fmi2EnterInitializationMode",
    "exitInitializationMode()": "fmi2ExitInitializationMode is not allowed before",
    "getReal(named['brake_command_fl'])": "reading an output is not allowed",
    "setupExperiment(startTime=1, stopTime=0.5)": "cannot run from t = 1 s to 0.5 s",
    "START; enterInitializationMode()": "after fmi2ExitInitializationMode",
    "START; doStep(0, 0.2)": "after the stop time of 0.1 s",
    "START; doStep(0.05, 0.01)": "but the FMU is at 0 s",
    "START; doStep(0, -1)": "not negative",
    "START; terminate(); fmu.doStep(0, 0.01)": "not allowed after fmi2Terminate",
    "START; setReal(named['sample_time'], [0.01])": "cannot be set after initialisation",
    "START; setReal(named['brake_command_fl'], [1])": "is an output",
    "START; getReal([9999])": "value reference 9999",
    "START; getString([0])": "value reference 0",
}


def test_the_master_and_pythonfmu_read_every_kind_of_value_alike(write, tmp_path):
    path = write("mine.py", KINDS_OF_VALUES)
    here, exported = (
        kamm.run("braking", controllers=[each], duration=0.1, record_step=0.001)
        for each in (path, *kamm.export(path, tmp_path))
    )
    for name in ("four", "change"):
        np.testing.assert_array_equal(here.wheels(name), exported.wheels(name))
    np.testing.assert_array_equal(here["one"], exported["one"])
    assert list(here.wheels("four")[:, 5]) == [7, 5, 3, 1] and list(here["one"][1:7]) == [1, 2, 3, 4, 5, 1]
    assert here["change_fl"][-3:].max() < 0  # an array that the controller keeps is not written over


def test_inside_kamm_it_needs_nothing_of_pythonfmu(write, monkeypatch, tmp_path):
    monkeypatch.setattr(python_fmu, "HOST", "darwin64")
    path = write("mine.py", "import kamm\nclass Mine(kamm.Controller): base = 'abs'")
    with pytest.raises(kamm.InputError, match="no binary for darwin64"):
        kamm.export(path, tmp_path)
    mine, ours = (kamm.run("braking", controllers=[each], duration=0.3) for each in (path, "abs"))
    np.testing.assert_array_equal(mine["vx"], ours["vx"])


@pytest.mark.slow
@pytest.mark.parametrize("own", [True, False])
def test_an_exported_fmu_keeps_the_rules_and_says_what_it_needs(own, examples, write, tmp_path):
    (path,) = kamm.export(examples / "my_abs.py" if own else "abs", tmp_path, runtime="python")
    assert fmpy.read_model_description(path).coSimulation.needsExecutionTool
    with zipfile.ZipFile(path) as archive:
        assert b"Permission is hereby granted" in archive.read("documentation/licenses/license-pythonfmu.txt")
    command = [sys.executable, write("host.py", HOST), path, json.dumps(list(RULES))]
    answers = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr.splitlines()
    for expected, answer in zip(RULES.values(), answers, strict=True):
        assert expected in answer


@pytest.mark.parametrize(
    ("python", "fmi"),
    [
        ("linux-x86_64", "linux64"),
        ("linux-aarch64", "aarch64-linux"),
        ("win-amd64", "win64"),
        ("win-arm64", "aarch64-windows"),
        ("macosx-11.0-arm64", "darwin64"),
        ("macosx-10.9-universal2", "darwin64"),
    ],
)
def test_platforms_have_the_names_of_the_standard(python, fmi):
    assert platform_of(python) == fmi


def test_its_base_is_tuned_while_it_runs_and_it_is_saved_with_the_rest(write):
    text = """
        import kamm

        class Mine(kamm.Controller):
            base, outputs = "abs", [kamm.Signal("seen")]

            def step(self):
                super().step()
                self.seen += self.gain
    """
    ends = []
    for controller, name in ((write("mine.py", text), "mine"), ("abs", "abs")):
        with kamm.start("braking", controllers=[controller], **{name: {"gain": 1}}) as simulation:
            simulation.step(0.2)
            state = simulation.save()
            simulation.step(0.2)
            ends.append(simulation["vx"])
            simulation.restore(state)
            simulation.tune(f"{name}.gain", 3)
            simulation.step(0.2)
            ends.append(simulation["vx"])
            assert name == "abs" or simulation["seen"] == 200 * 1 + 200 * 3
    assert ends[:2] == ends[2:] and ends[0] != ends[1]
