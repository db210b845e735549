"""Kamm in OpenModelica and OMSimulator, and a controller from OpenModelica in Kamm: `make test-openmodelica`."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
import pytest
from interop.hosts import STEP, assert_repeats, closed_loop

import kamm
from kamm.files.interfaces import component_names

INSTALLED = os.environ.get("KAMM_OPENMODELICA")
pytestmark = [pytest.mark.openmodelica, pytest.mark.skipif(not INSTALLED, reason="KAMM_OPENMODELICA is not set")]
EXAMPLES = Path(__file__).parents[2] / "examples" / "modelica"
SAME_LAW = """
import numpy as np
from kamm import Controller

class SameLaw(Controller):
    inputs, outputs = ["brake_pedal_pressure", "vx", "wheel_speed"], ["brake_command"]

    def step(self):
        limit = np.maximum(500e5 * (0.3 - 1 + self.wheel_speed * 0.316 / max(self.vx, 1)), 0)
        self.brake_command = np.where((limit < self.brake_pedal_pressure) & (self.vx > 1), limit, -1)
"""


def call(folder, *command):
    """Its own compilers must be on the path."""
    path = f"{Path(INSTALLED).absolute() / 'bin'}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0 and not re.search(r"(?m)^error:", said), said
    return said


def in_omsimulator(path, *options):
    """The signals by `component.name`, with the last row of each time."""
    call(path.parent, "OMSimulator", path, "--resultFile=out.csv", "--stripRoot=true", *options)
    table = pd.read_csv(path.parent / "out.csv", skipinitialspace=True)
    table = table.loc[~table["time"].round(9).duplicated(keep="last")].set_index("time")
    return table.rename(columns=lambda name: re.sub(r"^(\w+\.)?(scenario|root)\.", "", name))


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("modelica"), dirs_exist_ok=True)


@pytest.fixture(scope="module")
def limiter(examples):
    said = call(examples, "omc", "--numProcs=1", "slip_limiter.mos")
    assert (examples / "SlipLimiter.fmu").exists(), said
    return examples / "SlipLimiter.fmu"


def test_a_modelica_controller_stops_the_car_as_the_same_law_in_python_does(limiter, tmp_path):
    (twin := tmp_path / "same_law.py").write_text(SAME_LAW)
    result, expected = (kamm.run("braking", controllers=[file], road={"mu_left": 0.9}) for file in (limiter, twin))
    slow = kamm.run("braking", controllers=[limiter], road={"mu_left": 0.9}, SlipLimiter={"sample_time": "20 ms"})
    print("guest", *(each.metrics["stopping_distance"] for each in (result, expected, slow)))
    assert result.metrics["stopping_distance"] == pytest.approx(expected.metrics["stopping_distance"], rel=1e-6)
    assert result["yaw"][-1] == pytest.approx(expected["yaw"][-1], rel=1e-4)
    assert any("20 ms" in note and "output interval" in note for note in result.notes)


def test_its_string_is_set_in_kamm_and_in_a_closed_loop_fmu(limiter, tmp_path):
    keys = {"controllers": [limiter], "SlipLimiter": {"mode": "off"}}
    result = kamm.run("braking", **keys)
    assert result.metrics["stopping_distance"] == result.baseline.metrics["stopping_distance"]
    assert_repeats(closed_loop(tmp_path, "braking", **keys), result)


@pytest.mark.parametrize("kind", ["built in", "van", "guest"])
def test_omsimulator_runs_a_package(kind, limiter, tmp_path):
    keys = {
        "built in": {},
        "van": {"vehicle": "van", "speed": "60 km/h", "road": {"mu": 0.4}},
        "guest": {
            "controllers": [limiter],
            "vehicle": "van",
            "SlipLimiter": {"release_slip": 0.2, "sample_time": "2 ms"},
            "wiring": {"SlipLimiter": {"wheel_radius": "wheel_radius", "brake_command": {"gain": 0.9}}},
        },
    }[kind]
    ours = kamm.run("braking", **keys)
    theirs = in_omsimulator(kamm.export_scenario("braking", tmp_path, formats="ssp", **keys)[0])
    print("package", kind, theirs["two_track.distance"].iloc[-1], ours["distance"][-1])
    assert theirs["two_track.distance"].iloc[-1] == pytest.approx(ours["distance"][-1], rel=0.01)


def test_omsimulator_runs_a_sine_with_dwell(tmp_path):
    ours = kamm.run("sine-with-dwell", record_step=STEP)["yaw_rate"]
    theirs = in_omsimulator(kamm.export_scenario("sine-with-dwell", tmp_path, formats="ssp")[0])["two_track.yaw_rate"]
    print("sine with dwell", np.degrees([theirs.min(), ours.min()]))
    assert (theirs.min(), theirs.max()) == pytest.approx((ours.min(), ours.max()), rel=0.01)


@pytest.mark.parametrize("name", [*component_names(), "braking"])
def test_every_fmu_gives_in_omsimulator_what_it_gives_in_fmpy(tmp_path, name):
    exports = kamm.export if name in component_names() else kamm.export_scenario
    # OMSimulator takes a warning at the start for an error, and torque vectoring warns of a car without motors.
    path = exports(name, tmp_path, vehicle="ev-awd" if name == "torque_vectoring" else "van")[0]
    expected = fmpy.simulate_fmu(str(path), stop_time=0.1, output_interval=0.1)[-1]
    theirs = in_omsimulator(path, "--mode=cs", "--stopTime=0.1", f"--stepSize={STEP}").iloc[-1]
    for signal in expected.dtype.names[1:]:
        (column,) = [column for column in theirs.index if signal in (column, column.partition(".")[2])][:1]
        assert theirs[column] == pytest.approx(expected[signal], rel=1e-9, abs=1e-9), signal


def test_the_modelica_model_that_imports_the_abs_stops_near_the_shortest_distance(examples):
    kamm.export("abs", examples)
    assert "The car has stopped" in call(examples, "omc", "--numProcs=1", "quarter_car.mos")
    call(examples, "./QuarterCar", "-override=withAbs=false", "-r=locked.csv")
    controlled, locked = (pd.read_csv(examples / name) for name in ("QuarterCar_res.csv", "locked.csv"))
    shortest = ((100 / 3.6) ** 2 - 1) / (2 * 0.8 * 9.81)
    print("quarter car", controlled["distance"].iloc[-1], locked["distance"].iloc[-1], shortest)
    assert shortest < controlled["distance"].iloc[-1] < 1.05 * shortest < 0.8 * locked["distance"].iloc[-1]
    assert controlled["slip"].min() > -0.5 and locked["slip"].min() < -0.95


STEERED, BRAKED = {"steering_wheel_angle": 0.5}, {"brake_pedal_pressure": 30e5}


@pytest.mark.parametrize(
    ("name", "inputs", "signals"),
    [
        ("tyre", {}, ["fx", "fy"]),
        ("quarter_car", BRAKED, ["distance", "slip_fl"]),
        ("single_track", STEERED, ["yaw_rate", "y"]),
        ("two_track", STEERED | BRAKED, ["yaw_rate", "distance", "slip_fl"]),
    ],
)
def test_openmodelica_integrates_a_plant_as_co_simulation_does(tmp_path, name, inputs, signals):
    (path,) = kamm.export(name, tmp_path, settings={name: inputs})
    variables = fmpy.read_model_description(path).modelVariables
    assert any(each.derivative for each in variables)
    held = ", ".join(f"{each.name} = {each.start}" for each in variables if each.causality == "input")
    changed = {} if name == "tyre" else {"initial_speed": 15, "mass": 1700}  # in the importing model
    held += "".join(f", {key} = {value}" for key, value in changed.items())
    (tmp_path / "run.mos").write_text(f"""
        setCommandLineOptions("--allowNonStandardModelica=reinitInAlgorithms");
        importFMU("{path.name}", generateInputConnectors = false, generateOutputConnectors = false);
        loadFile("{name}_me_FMU.mo");
        loadString("model Bench {name}_me_FMU plant({held}); end Bench;");
        simulate(Bench, stopTime = 1, outputFormat = "csv", variableFilter = "plant.({"|".join(signals)})");
        getErrorString();
    """)
    said = call(tmp_path, "omc", "--numProcs=1", "run.mos")
    assert "The simulation finished successfully" in said, said[-3000:]
    theirs = pd.read_csv(tmp_path / "Bench_res.csv").iloc[-1]
    ours = fmpy.simulate_fmu(str(path), stop_time=1, fmi_type="CoSimulation", start_values=changed)[-1]
    print(name, [(signal, theirs[f"plant.{signal}"], ours[signal]) for signal in signals])
    assert all(ours[signal] for signal in signals)
    assert [theirs[f"plant.{signal}"] for signal in signals] == pytest.approx([ours[s] for s in signals], rel=0.005)
