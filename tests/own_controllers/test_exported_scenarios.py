"""Scenarios with a user's controller or another tool's FMU in them, exported."""

import subprocess
import sys
import zipfile
from ctypes import byref, c_void_p

import fmpy
import numpy as np
import pytest
from fmi.hosts import ERROR, OK, Instance, Unpacked, answers, build_host
from fmpy.validation import validate_fmu
from interop.hosts import assert_repeats, closed_loop, in_ecos, in_fmpy, in_libcosim

import kamm

CAR_MAP = {
    "v": "vx",
    "pedal": "brake_pedal_pressure",
    "v0": "initial_speed",
    "m": "mass",
    "r": {"signal": "yaw_rate", "gain": -1},
}


@pytest.fixture
def with_valve(supplier, valve_map):
    return {"controllers": [supplier()], "wiring": {"valve": valve_map}, "duration": 1}


@pytest.mark.parametrize("settings", [{}, {"longest_step": "1.5 ms", "retry_steps": True}, {"mode": "außer Betrieb"}])
def test_the_closed_loop_fmu_holds_a_foreign_controller(tmp_path, with_valve, settings):
    path = closed_loop(tmp_path, "braking", valve=settings, **with_valve)
    assert not fmpy.read_model_description(path).coSimulation.canGetAndSetFMUstate
    assert_repeats(path, kamm.run("braking", valve=settings, **with_valve))


@pytest.mark.parametrize("flag", ["canBeInstantiatedOnlyOncePerProcess", "needsExecutionTool"])
def test_what_a_guest_demands_of_its_host_holds_for_the_fmu_around_it(tmp_path, supplier, valve_map, flag):
    keys = {"wiring": {"valve": valve_map}, "duration": 0.01}
    for value in ("false", "true"):
        guest = supplier(edits={"<CoSimulation ": f'<CoSimulation {flag}="{value}" '})
        path = closed_loop(tmp_path, "braking", controllers=[guest], **keys)
        assert getattr(fmpy.read_model_description(path).coSimulation, flag) == (value == "true")


def test_it_holds_a_foreign_plant_and_a_built_in_with_a_gain_on_its_input(tmp_path, supplier):
    for keys in (
        {"plant": supplier("car", "car"), "controllers": [], "wiring": {"car": CAR_MAP}},
        {"wiring": {"abs": {"vx": {"gain": 1.02}}}},
    ):
        assert_repeats(closed_loop(tmp_path, "braking", duration=1, **keys), kamm.run("braking", duration=1, **keys))


def test_names_that_fmi_would_refuse_stay_apart(tmp_path, supplier, valve_map):
    path = supplier("my-valve", edits={'"echo"': '"Öl"', '"oil"': '"Äl"', '"last_step"': '"sample_time"'})
    keys = {"controllers": [path], "wiring": {"my-valve": valve_map}, "duration": 0.1}
    exported, result = closed_loop(tmp_path, "braking", **keys), kamm.run("braking", **keys)
    last = fmpy.simulate_fmu(exported)[-1]
    assert validate_fmu(exported) == []
    assert [last[name] for name in ("s__l", "s__l_2", "sample_time_2")] == [
        result[name][-1] for name in ("Öl", "Äl", "sample_time")
    ]


def test_a_failure_inside_is_passed_on_and_a_reset_starts_afresh(tmp_path, with_valve):
    path = closed_loop(tmp_path, "braking", valve={"fail_at": 0.499, "failure": 3}, **with_valve | {"duration": 0.3})
    fmu = Instance(Unpacked(fmpy.extract(path, tmp_path / "Müller's 100% café")))
    first = fmu.start().run(0.4)
    assert fmu.DoStep(0.4, 0.2, 1) == ERROR and "valve has failed" in fmu.said and "t = 0.5 s" in fmu.said
    assert fmu.Reset() == OK and fmu.start().run(0.4) == first
    assert fmu.GetFMUstate(byref(c_void_p())) == ERROR and "cannot save its state" in fmu.said


def test_fmpy_simulate_runs_a_python_controller_inside_it(tmp_path, examples):
    keys = {"controllers": [examples / "my_abs.py"], "vehicle": "van", "duration": 0.5}
    path = closed_loop(tmp_path, "braking", **keys)
    command = [
        sys.executable,
        "-m",
        "fmpy",
        "simulate",
        path,
        "--start-values",
        "my_abs.target_slip",
        "0.05",
        "--output-file",
        "trace.csv",
    ]
    subprocess.run(command, cwd=tmp_path, check=True)
    trace = np.genfromtxt(tmp_path / "trace.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(
        trace["slip_fl"], kamm.run("braking", my_abs={"target_slip": 0.05}, **keys)["slip_fl"]
    )


@pytest.mark.slow
def test_without_python_a_foreign_fmu_runs_cleanly_and_a_python_controller_says_what_it_needs(
    tmp_path, with_valve, examples
):
    host = build_host(["cc"], tmp_path / "host", "-ldl")
    valve, own = (
        Unpacked(fmpy.extract(closed_loop(tmp_path, "braking", **keys), tmp_path / name))
        for name, keys in (("valve", with_valve), ("own", {"controllers": [examples / "my_abs.py"], "duration": 0.1}))
    )
    assert "cannot load my_abs, which needs a host with Python" in answers([host], [own.job("attempt", 1)])[0]
    (trace,) = answers(
        ["valgrind", "--quiet", "--error-exitcode=9", "--leak-check=full", host], [valve.job("trace", 1, 0.3)]
    )
    assert bytes.fromhex(trace) == Instance(valve).start().run(0.3)


def package(folder, **keys):
    """With nothing in it that a host might ignore."""
    (path,) = kamm.export_scenario("braking", folder, formats="ssp", **keys)
    structure = zipfile.ZipFile(path).read("SystemStructure.ssd").decode()
    assert not [tag for tag in ("ParameterBinding", "Transformation", "StepSizeHint") if tag in structure]
    return path


@pytest.mark.slow
@pytest.mark.parametrize("host", [in_libcosim, in_ecos, in_fmpy])
def test_a_package_converts_a_foreign_fmus_units_and_keeps_its_constants_and_cycle(tmp_path, with_valve, host):
    keys = with_valve | {"wiring": {"valve": with_valve["wiring"]["valve"] | {"gear": "vx"}}}
    path, ours = package(tmp_path, **keys), kamm.run("braking", **keys)
    theirs = host(path, "two_track", ["speed", "slip_fl"], 1)
    assert theirs["speed"][-1] == pytest.approx(ours["speed"][-1], rel=0.01) and theirs["slip_fl"].min() > -0.9
    last = {name: values[-1] for name, values in host(path, "valve", ["cycles", "gear_echo"], 1).items()}
    assert last == pytest.approx({"cycles": 250, "gear_echo": ours["gear_echo"][-1]}, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["python", "exported", "on a base", "gain", "plant"])
def test_fmpy_which_ignores_parameter_sets_runs_the_same_system(tmp_path, examples, write, supplier, kind):
    own = {"vehicle": "van", "my_abs": {"target_slip": 0.05}}
    on_a_base = "from kamm import Controller\nclass Mine(Controller):\n    base = 'abs'\n"
    keys = {
        "python": lambda: own | {"controllers": [examples / "my_abs.py"]},
        "exported": lambda: own | {"controllers": kamm.export(examples / "my_abs.py", tmp_path, vehicle="van")},
        "on a base": lambda: {"vehicle": "truck", "controllers": [write("mine.py", on_a_base)]},
        "gain": lambda: {"controllers": ["abs"], "wiring": {"abs": {"brake_command_fl": {"gain": 0.3}}}},
        "plant": lambda: {"plant": supplier("two_track", "car"), "controllers": [], "wiring": {"two_track": CAR_MAP}},
    }[kind]() | {"duration": 1}
    ours = kamm.run("braking", **keys)
    name = "v" if kind == "plant" else "vx"
    speeds = in_fmpy(package(tmp_path, **keys), "two_track", [name], 1)[name]
    assert speeds[0] - speeds[-1] == pytest.approx(ours["vx"][0] - ours["vx"][-1], rel=0.01)


@pytest.mark.slow
def test_a_package_carries_a_roads_table_and_settings(tmp_path):
    keys = {"plant": "full_vehicle", "road": {"roughness": "C", "grade": 0.1}, "vehicle": "van", "duration": 0.6}
    speeds = in_libcosim(package(tmp_path, **keys), "full_vehicle", ["vx"], 0.6)["vx"]
    assert speeds[0] - speeds[-1] == pytest.approx(np.ptp(kamm.run("braking", **keys)["vx"]), rel=0.01)


@pytest.mark.slow
def test_a_package_runs_a_python_controller_in_libcosim(tmp_path, examples):
    keys = {"controllers": [examples / "my_abs.py"], "vehicle": "van", "my_abs": {"target_slip": 0.05}, "duration": 1}
    theirs = in_libcosim(
        kamm.export_scenario("braking", tmp_path, formats="ssp", **keys)[0], "two_track", ["slip_fl"], 1
    )
    assert theirs["slip_fl"][-1] == pytest.approx(kamm.run("braking", **keys)["slip_fl"][-1], rel=0.02)
