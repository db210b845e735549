import json
import subprocess
import sys

import fmpy
import numpy as np
import pandas
import pytest

import kamm
from kamm.cli.analysis_options import analysed_vehicle
from kamm.cli.rollover_options import design_arguments
from kamm.files.interfaces import component_names
from kamm.manoeuvres.catalogue import manoeuvre_names

FAILING = "inputs.disturbance_mz=[[1, 0], [1, 1e308]]"


def test_the_main_job(command, tmp_path):
    outcome = command("run", "fmvss-126")
    assert outcome.status == 0
    assert "The sedan fails without control" in outcome.out and "The sedan passes with ABS and ESC." in outcome.out
    folder = tmp_path / "kamm-results" / "fmvss-126"
    assert f"Report: {folder / 'report.html'}" in outcome.out
    metrics = json.loads((folder / "metrics.json").read_text())
    assert metrics["passed"] and not metrics["uncontrolled"]["passed"]
    assert sorted(metrics["run_folders"]) == sorted(path.parent.name for path in folder.glob("*/signals.csv"))


def test_the_files_hold_what_python_gets(command, tmp_path):
    arguments = [
        "--vehicle",
        "van",
        "--tyre",
        "weber-3",
        "--controllers",
        "abs",
        "--set",
        "speed=50 km/h",
        "--set",
        "road.mu=0.4",
    ]
    assert command("run", "braking", *arguments, "--out", "a b/ü").status == 0
    result = kamm.run("braking", vehicle="van", tyre="weber-3", controllers=["abs"], speed="50 km/h", road={"mu": 0.4})
    table = pandas.read_csv(tmp_path / "a b/ü/signals.csv")
    assert list(table) == list(result)
    np.testing.assert_array_equal(
        np.loadtxt(tmp_path / "a b/ü/signals.csv", delimiter=",", skiprows=1), result.to_frame().to_numpy()
    )
    assert json.loads((tmp_path / "a b/ü/metrics.json").read_text()).items() >= result.metrics.items()


def test_a_failed_criterion_is_status_1(command):
    assert command("run", "sine-with-dwell", "--controllers", "none").status == 1


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "brakng"],
        ["run", "braking", "--set", "speed"],
        ["run", "braking", "--set", "sped=1"],
        ["run", "braking", "--tyre", "absent.tir"],
        ["run", "braking", "--out", f"{__file__}/below"],
        ["export", "--out", "o"],
        ["export", "abs", "abss", "--out", "o"],
        ["export", "abs", "--runtime", "java", "--out", "o"],
        ["tyre", __file__],
        ["list", "nothing"],
    ],
    ids=lambda arguments: " ".join(arguments)[:30],
)
def test_bad_input_is_status_2_with_one_message_and_no_output(command, tmp_path, arguments):
    outcome = command(*arguments)
    assert outcome.status == 2
    assert outcome.err.startswith("Error: ") and outcome.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_failed_simulation_is_status_3_and_keeps_its_signals_and_earlier_results(command, tmp_path):
    outcome = command("run", "custom", "--controllers", "none", "--set", FAILING, "--out", "first")
    assert outcome.status == 3 and "two_track" in outcome.err
    assert pandas.read_csv(tmp_path / "first/signals.csv")["time"].iloc[-1] == pytest.approx(1, abs=0.01)
    command("run", "braking", "--out", "second")
    earlier = (tmp_path / "second/signals.csv").read_bytes()
    assert command("run", "custom", "--set", FAILING, "--out", "second").status == 3
    assert (tmp_path / "second/signals.csv").read_bytes() == earlier
    assert (tmp_path / "second/failed/signals.csv").exists()


@pytest.mark.slow
def test_export_all(command, tmp_path):
    assert command("export", "--all", "--set", "mass=2100", "--out", "fmus").status == 0
    assert {path.stem for path in (tmp_path / "fmus").iterdir()} >= set(component_names())


def test_list_explains_everything(command):
    overview = command("list").out
    for name in (*manoeuvre_names(), *component_names(), "sedan", "van"):
        assert f"  {name} " in overview
        assert "Meaning" in command("list", name).out


def test_help_loads_nothing_heavy():
    heavy = "{'numpy', 'scipy', 'fmpy', 'pandas', 'plotly', 'pydantic', 'pint'}"
    script = f"import sys, kamm.cli.main; print(*sorted({heavy} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.strip() == ""
    )


def test_every_command_reads_the_vehicle_keys_as_a_run_does(command, tmp_path):
    keys = {"payload_mass": 300, "payload_height": 1.2, "vehicle.mass": 2200, "vehicle.tyre.LMUY": 0.9}
    settings = [f"{key}={value}" for key, value in keys.items()]
    expected = kamm.run("custom", controllers=[], duration=0, **keys).scenario.vehicle.parameters
    assert expected["mass"] == 2500
    assert analysed_vehicle("sedan", None, settings).parameters == expected
    assert design_arguments("sedan", None, settings)["vehicle"].parameters == expected
    assert command("export", "two_track", *(f"--set={setting}" for setting in settings)).status == 0
    starts = {
        variable.name: variable.start
        for variable in fmpy.read_model_description(tmp_path / "two_track.fmu").modelVariables
    }
    assert [float(starts[name]) for name in ("mass", "cg_height", "tyre.LMUY")] == [
        expected[name] for name in ("mass", "cg_height", "tyre.LMUY")
    ]
