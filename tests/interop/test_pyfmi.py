"""Kamm's FMUs in PyFMI, which comes from conda-forge and has a Python of its own."""

import json
import os
import re
import subprocess
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmi.exchanging import Exchanging, ramp, table
from fmi.hosts import Unpacked, unpack

import kamm
from kamm.files.interfaces import component_names, interface
from kamm.packaging.export import component_files

PYTHON = os.environ.get("KAMM_PYFMI")
EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not PYTHON, reason="set KAMM_PYFMI to a Python that has PyFMI")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pyfmi")
    for name in component_names():
        unpack(component_files(name, kamm.load_vehicle()), folder / name)
    return folder


def run(folder, *arguments, given=""):
    own = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {"TMPDIR": str(folder)}
    done = subprocess.run([PYTHON, *arguments], input=given, capture_output=True, text=True, cwd=folder, env=own)
    assert done.returncode == 0, done.stderr[-3000:]
    assert "No dependency information" not in done.stderr
    return done.stdout


def answers(folder, *jobs):
    run(folder, Path(__file__).with_name("in_pyfmi.py"), given=json.dumps(jobs))
    return json.loads((folder / "answers.json").read_text())


def test_every_component_runs_as_both_kinds_and_gives_what_fmpy_gives(folder):
    outputs = {name: list(interface(name).blocks["outputs"].by_name) for name in component_names()}
    jobs = [
        ("alone", {"path": name, "kind": kind, "stop_time": 0.05, "signals": signals})
        for name, signals in outputs.items()
        for kind in ("CS", "ME")
    ]
    for (_, job), theirs in zip(jobs, answers(folder, *jobs), strict=True):
        ours = fmpy.simulate_fmu(str(folder / job["path"]), stop_time=0.05, output_interval=0.05, validate=False)[-1]
        exact = job["kind"] == "CS" or not interface(job["path"]).rates
        for signal in job["signals"]:
            least = 0.5 if signal.startswith(("fx", "fy")) else 1e-3  # a coasting wheel has a force of about 1 N
            expected = ours[signal] if exact else pytest.approx(ours[signal], rel=0.005, abs=least)
            assert theirs[signal][-1] == expected, (job["path"], job["kind"], signal)


def test_it_sees_no_algebraic_loop_but_a_true_feed_through(folder):
    systems = [
        ["two_track", "abs", "esc", "friction_estimator", "road", "road_profile"],
        ["single_track", "control_allocation", "friction_sensor", "road"],
        ["quarter_car", "abs", "road"],
        ["full_vehicle", "skyhook", "ride_sensors"],
    ]
    jobs = [("loops", {"paths": names}) for names in systems]
    jobs.append(("loops", {"paths": ["tyre", "two_track"], "further": ["fx", "disturbance_fx"]}))
    assert answers(folder, *jobs) == [0, 0, 0, 0, 1]


def test_cvode_brakes_in_a_bend_to_rest_as_co_simulation_does(folder):
    given = table(6, steering_wheel_angle=ramp(0.2, 0.3, 0.7), brake_pedal_pressure=ramp(1, 0.2, 5e6))
    signals = ["x", "y", "yaw", "vx", "yaw_rate"]
    job = {"path": "two_track", "kind": "ME", "stop_time": 6, "signals": signals}
    (theirs,) = answers(folder, ("alone", job | {"given": {name: given[name].tolist() for name in given.dtype.names}}))
    ours = fmpy.simulate_fmu(str(folder / "two_track"), stop_time=6, input=given, output_interval=0.001)
    assert abs(theirs["vx"][-1]) < 1e-3
    for signal in signals:
        difference = np.interp(theirs["time"], ours["time"], ours[signal]) - theirs[signal]
        assert np.abs(difference).max() < 0.005 * np.abs(ours[signal]).max(), signal


def test_a_sampled_abs_brakes_a_continuous_wheel_under_one_solver(folder):
    stop = kamm.run("braking", plant="quarter_car", controllers=["abs"], speed="50 km/h", duration=0.2)
    members = {member.name: dict(member.parameters) for member in stop.scenario.system().members}
    for name, settings in members.items():
        unpack(component_files(name, kamm.load_vehicle(), settings=settings), folder / "coupled" / name)
    paths, signals = [f"coupled/{name}" for name in members], ["quarter_car.speed", "quarter_car.slip_fl"]
    (theirs,) = answers(folder, ("coupled", {"paths": paths, "stop_time": 0.2, "signals": signals}))
    speed, slip = (theirs[signal][-1] for signal in signals)
    print(speed, stop["speed"][-1], slip, stop["slip_fl"][-1])
    assert speed == pytest.approx(stop["speed"][-1], rel=0.005) and -0.3 < slip < -0.05


def test_its_linearisation_uses_the_directional_derivatives(folder):
    (theirs,) = answers(folder, ("state_matrix", {"path": "two_track"}))
    car = Exchanging(Unpacked(folder / "two_track")).start()
    np.testing.assert_array_equal(theirs, car.slopes(car.rates, car.states))


def test_the_example_stops_as_kamm_does(folder):
    kamm.export(["road", "two_track", "friction_estimator", "abs"], folder / "fmu")
    printed = run(folder, EXAMPLES / "pyfmi_loop.py", "fmu")
    dry = kamm.run("braking", controllers=["abs"], speed="100 km/h")
    wet = {"mu_after": 0.6, "jump_at": float(np.interp(1, dry["time"], dry["distance"]))}
    expected = kamm.run("braking", controllers=["abs"], speed="100 km/h", road=wet).metrics["stopping_distance"]
    print(printed, expected)
    assert "Algebraic loops: 0" in printed
    assert float(re.search(r"distance: ([\d.]+) m", printed)[1]) == pytest.approx(expected, rel=0.02)
