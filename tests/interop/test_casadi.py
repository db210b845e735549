"""The plants in CasADi."""

import subprocess
import sys
from pathlib import Path

import casadi
import fmpy
import numpy as np
import pytest

import kamm
from examples.casadi_linearisation import linearised

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).parents[2] / "examples" / "casadi_linearisation.py"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    """CasADi unpacks an FMU into the working folder."""
    monkeypatch.chdir(tmp_path)


def test_the_example_finds_the_poles_and_the_gain_of_kamms_own_analysis(tmp_path):
    (path,) = kamm.export("single_track", tmp_path, vehicle="van")
    printed = subprocess.run([sys.executable, EXAMPLE, path], capture_output=True, text=True, check=True).stdout
    a, b = linearised(str(path), 100 / 3.6)
    gain = -np.linalg.solve(a, b)[1]
    own = kamm.equilibrium("van", speed="100 km/h").matrices().at_constant_speed().reduced(("sideslip", "yaw_rate"))
    assert np.sort(np.linalg.eigvals(a)) == pytest.approx(np.sort(np.linalg.eigvals(own.a)), rel=0.005)
    own_gain = -np.linalg.solve(own.a, own.b[:, 0])[1] / kamm.load_vehicle("van")["steering_ratio"]
    assert gain == pytest.approx(own_gain, rel=0.005) and f"100 km/h: yaw gain {gain:.4f} 1/s" in printed


@pytest.mark.parametrize(
    ("name", "given", "output"),
    [
        ("tyre", {"slip_angle": 0.1}, "fy"),
        ("quarter_car", {"brake_pedal_pressure": 3e6}, "distance"),
        ("single_track", {"steering_wheel_angle": 0.5}, "y"),
        ("two_track", {"steering_wheel_angle": 0.5}, "y"),
    ],
)
def test_its_cvodes_follows_a_step_as_co_simulation_does(tmp_path, name, given, output):
    (path,) = kamm.export(name, tmp_path)
    model = casadi.DaeBuilder(name, str(path))
    start = model.create("start", ["u"], ["x"])(model.start(model.u()))
    inputs = [given.get(each, value) for each, value in zip(model.u(), model.start(model.u()), strict=True)]
    rates = model.create("rates", ["x", "u"], ["ode", "y"])
    x = casadi.MX.sym("x", model.nx())
    solver = casadi.integrator("solver", "cvodes", {"x": x, "ode": rates(x, inputs)[0]}, 0, 1, {"abstol": 1e-6})
    theirs = float(rates(solver(x0=start)["xf"], inputs)[1][model.y().index(output)])

    ((signal, value),) = given.items()
    before = model.start([signal])[0]
    step = np.array([(0, before), (1e-9, value), (1, value)], [("time", float), (signal, float)])
    ours = fmpy.simulate_fmu(str(path), stop_time=1, input=step, output_interval=0.001)[output][-1]
    assert theirs == pytest.approx(ours, rel=0.005)
