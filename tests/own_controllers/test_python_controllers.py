import gc
import signal
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import kamm

STEERS = """
    from kamm import Controller, Signal

    class Mine(Controller):
        outputs = ["rear_steer_angle", Signal("cycles")]

        def step(self):
            from tuning import ANGLE
            self.rear_steer_angle = ANGLE
            self.cycles += 1
"""
BREAKS = """
    import kamm

    def inverse(value):
        return 1 / value  # 100 %s

    class Mine(kamm.Controller):
        outputs = ["rear_steer_angle"]

        def step(self):
            inverse(int(self.time < 0.1))
"""
ON_ABS = """
    import kamm

    class Capped(kamm.Controller):
        base = "abs"
        parameters = {"cap": "500 bar", "gain": 2}

        def step(self):
            super().step()
            self.brake_command_rl = min(self.brake_command_rl, self.cap)
"""


def controller(*lines):
    return "\n    ".join(
        ["import kamm\nclass Mine(kamm.Controller):", "outputs = ['brake_command']", "def step(self): pass", *lines]
    )


@pytest.mark.parametrize("keys", [{}, {"road": {"mu": 0.4}, "speed": 15}, {"vehicle": "van"}])
def test_the_example_shortens_the_stop_against_locked_wheels(examples, keys):
    assert len((examples / "my_abs.py").read_text().splitlines()) < 40
    result = kamm.run("braking", controllers=[examples / "my_abs.py"], **keys)
    assert result.metrics["stopping_distance"] < 0.9 * result.baseline.metrics["stopping_distance"]
    assert result.metrics["locked_time"] < 0.05 < 2 < result.baseline.metrics["locked_time"]


def test_the_master_script(examples, tmp_path):
    done = subprocess.run(
        [sys.executable, examples / "master_with_kamm.py", tmp_path], capture_output=True, text=True, check=True
    )
    outcomes = dict(line.split(": ") for line in done.stdout.splitlines()[:3])
    assert ["short of" in text for text in outcomes.values()] == [False, True, True]
    assert (tmp_path / "report.html").exists()


def test_signals_parameters_and_the_cycle(write):
    text = """
        import kamm

        class Probe(kamm.Controller):
            inputs = [kamm.Signal("vx", "km/h"), "wheel_speed", "slip_request"]
            outputs = [kamm.Signal("seen", wheels=True), kamm.Signal("pressure", "bar"), kamm.Signal("clock", "s")]
            parameters = {"rate": "2 bar/ms", "on": False, "offsets": [1, 2, 3, 4]}
            sample_time = "10 ms"

            def start(self):
                self.pressure = 3

            def step(self):
                mixed = self.rate * self.on + self.offsets[1] + self.slip_request[0]
                self.seen = [self.vx, self.wheel_speed_rr, self.vehicle.mass, mixed]
                self.clock = self.time
    """
    result = kamm.run(
        "custom",
        controllers=[write("probe.py", text)],
        speed=20,
        mass=1900,
        duration=0.1,
        probe={"on": True, "offsets_fr": 7},
    )
    assert result.wheels("seen")[:, 1] == pytest.approx([72, result["wheel_speed_rr"][0], 1900, 2e8 + 7])
    assert (result["pressure"][0], result.units["pressure"]) == (3e5, "Pa")
    assert np.unique(result["clock"]) == pytest.approx(np.arange(10) / 100)


def test_one_that_builds_on_ours_gives_its_bits_and_stands_in_for_it(write):
    path, keys = write("capped.py", ON_ABS), {"vehicle": "van", "duration": 0.4, "road": {"mu_left": 0.4}}
    mine, ours = kamm.run("braking", controllers=[path, "esc"], **keys), kamm.run("braking", abs={"gain": 2}, **keys)
    assert mine.scenario.controllers == (str(path), "esc")
    np.testing.assert_array_equal(mine.wheels("brake_pressure"), ours.wheels("brake_pressure"))
    assert kamm.run("braking", controllers=[path], capped={"cap": "5 bar"}, **keys)["brake_command_rl"].max() == 5e5


def test_a_wheel_left_to_the_pedal_is_left_to_the_esc(examples):
    keys = {"amplitude": 4.0, "reference_angle": 0.6, "duration": 2}
    mine = kamm.run("sine-with-dwell", controllers=[examples / "my_abs.py", "esc"], **keys)
    assert mine["brake_pressure_fr"].max() > 1e6
    np.testing.assert_array_equal(mine["yaw_rate"], kamm.run("sine-with-dwell", **keys)["yaw_rate"])


def test_an_exception_comes_back_with_its_own_traceback(command, write):
    path = write("my controllers/bröken.py", BREAKS)
    outcome = command("run", "custom", "--controllers", path, "--out", "out")
    lines = outcome.err.splitlines()
    assert outcome.status == 3
    assert lines[:2] == ["Error: bröken failed at t = 0.1 s:", "Traceback (most recent call last):"]
    assert [line.strip() for line in lines if "File" in line] == [
        f'File "{path}", line 10, in step',
        f'File "{path}", line 4, in inverse',
    ]
    assert "return 1 / value  # 100 %s" in outcome.err and lines[-1] == "ZeroDivisionError: division by zero"


def test_the_process_survives_many_failures(write):
    path = write("broken.py", BREAKS)
    for _ in range(30):
        with pytest.raises(kamm.SimulationError, match="ZeroDivisionError"):
            kamm.run("custom", controllers=[path])
        gc.collect(1)
    assert kamm.run("custom", controllers=[path], duration=0.05).passed
    assert sum("kamm-" in entry for entry in sys.path) == len({entry for entry in sys.path if "kamm-" in entry})


def test_ctrl_c_in_a_controller_interrupts(write):
    path = write("slow.py", controller(f"def step(self): import signal; signal.raise_signal({signal.SIGINT.value})"))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        kamm.run("custom", controllers=[path])
    signal.signal(signal.SIGINT, previous)


def test_the_same_file_class_and_module_names_do_not_clash(write, tmp_path):
    paths = [write(f"{folder}/mine.py", STEERS) for folder in "ab"]
    write("a/tuning.py", "ANGLE = 0.01")
    write("b/tuning/__init__.py", "from .values import ANGLE")
    write("b/tuning/values.py", "ANGLE = 0.02")
    for files in (paths, kamm.export(paths, tmp_path)):
        result = kamm.run("custom", controllers=files, duration=0.1, mine_2={"sample_time": "5 ms"})
        assert [result[f"{name}rear_steer_angle"][-1] for name in ("mine.", "mine_2.", "")] == pytest.approx(
            [0.01, 0.02, 0.03]
        )
        assert (result["mine.cycles"][-1], result["mine_2.cycles"][-1]) == (100, 20)
    write("a/tuning.py", "ANGLE = -0.005")
    assert kamm.run("custom", controllers=paths[:1], duration=0.1)["rear_steer_angle"][-1] == -0.005


@pytest.mark.parametrize("name", ["abs", "road", "numpy", "2 my.abs"])
def test_a_file_may_have_any_name(write, examples, name):
    path = write(f"{name}.py", (examples / "my_abs.py").read_text())
    assert kamm.run("braking", controllers=[path, "abs"], duration=0.3).metrics["locked_time"] == 0


def test_nothing_is_left_from_other_runs_or_threads(write):
    path = write(
        "counts.py", controller("def step(self): CALLS.append(1); self.brake_command = len(CALLS)") + "\nCALLS = []"
    )
    with ThreadPoolExecutor(3) as pool:
        assert set(
            pool.map(lambda _: kamm.run("custom", controllers=[path], duration=0.1)["brake_command_fl"][-1], range(9))
        ) == {100}


def test_a_temporary_folder_with_accents(write, tmp_path, monkeypatch):
    (folder := tmp_path / "José 100%").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert kamm.run("custom", controllers=[write("mine.py", controller())], duration=0.01)["brake_command_fl"][-1] == -1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (path := tmp_path / "mine.py").write_bytes(
        controller("def step(self): self.brake_command = ord('µ')").replace("\n", "\r\n").encode(encoding)
    )
    assert kamm.run("custom", controllers=[path], duration=0.01)["brake_command_fl"][-1] == 181


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1", "defines no controller"),
        ("def f(:", r"mine.py\", line 1[\s\S]*SyntaxError"),
        ("import missing_module", r"line 1, in <module>[\s\S]*ModuleNotFoundError"),
        ("raise SystemExit", "SystemExit"),
        ("import pythonfmu\nclass A(pythonfmu.Fmi2Slave): pass", "pythonfmu build"),
        (controller() + "\nclass Other(kamm.Controller): pass", "2 controllers, Mine and Other"),
        (controller() + "\nkamm.run('braking', controllers=[__file__])", "__main__"),
        (controller("outputs = ['brake_comand']"), "did you mean 'brake_command'"),
        (controller("outputs = []"), "no outputs"),
        (controller("inputs = ['brake_command']"), "both the inputs and the outputs"),
        (controller("inputs = ['road_mu']"), "may not read the true friction"),
        (controller("inputs = [kamm.Signal('radar', 'm')]"), "needs the signal 'radar'"),
        (controller("inputs = [kamm.Signal('vx', 'bar')]"), "vx in bar, but 'vx' is in m/s"),
        (controller("base = 'escc'"), "did you mean 'esc'"),
        (controller("base = 'abs'", "gain = 2"), "give its default under `parameters`"),
        (controller("parameters = {'limit': '3 parsnips'}"), "limit: 'parsnips' is not a known unit"),
        (controller("parameters = {'mass': 3}"), "self.vehicle.mass"),
        (controller("parameters = {'a b': 3}"), "cannot be the name"),
        (controller("sample_time = 0"), "sample_time: 0 s is outside the range"),
        (controller("files = ['gains.csv']"), "no file 'gains.csv'"),
        (controller("def start(self): {}['key']"), r"line 5, in start[\s\S]*KeyError"),
    ],
)
def test_faults_in_the_file(write, text, cause):
    with pytest.raises(kamm.InputError, match=cause):
        kamm.run("braking", controllers=[write("mine.py", text)])


@pytest.mark.parametrize("value", ["float('nan')", "None", "[1, 2]", "'high'"])
def test_an_output_that_is_no_number(write, value):
    with pytest.raises(kamm.SimulationError, match=r"self\.brake_command must be 4 finite numbers"):
        kamm.run("braking", controllers=[write("mine.py", controller(f"def step(self): self.brake_command = {value}"))])


def test_the_exported_fmu_is_valid_and_repeats_the_file(command, examples, tmp_path):
    assert command("export", examples / "my_abs.py", "--vehicle", "van", "--set", "my_abs.target_slip=0.12").status == 0
    assert validate_fmu(str(tmp_path / "my_abs.fmu")) == []
    with zipfile.ZipFile(tmp_path / "my_abs.fmu") as archive:
        assert not any(str(examples).encode() in archive.read(name) for name in archive.namelist())
    keys = {"vehicle": "van", "duration": 0.5}
    from_file = kamm.run("braking", controllers=[examples / "my_abs.py"], my_abs={"target_slip": 0.12}, **keys)
    np.testing.assert_array_equal(kamm.run("braking", controllers=["my_abs.fmu"], **keys)["vx"], from_file["vx"])


def test_the_exported_fmu_runs_and_rolls_back_in_fmpy_without_kamm(write, tmp_path):
    braking = {"brake_pedal_pressure": 1.6e7, "brake_pressure_fl": 6e6, "wheel_speed_fl": 52}
    (mine,), (ours,) = (
        kamm.export(write("capped.py", ON_ABS), tmp_path, settings={"capped": braking}),
        kamm.export("abs", tmp_path, settings={"abs": braking | {"gain": 2}}),
    )
    script = f"""
        import sys, fmpy
        sys.modules["kamm"] = None
        folder = fmpy.extract({str(mine)!r}, {str(tmp_path / "unpacked")!r})
        description = fmpy.read_model_description(folder)
        command = [next(v.valueReference for v in description.modelVariables if v.name == "brake_command_fl")]
        fmu = fmpy.instantiate_fmu(str(folder), description)
        fmu.setupExperiment(); fmu.enterInitializationMode(); fmu.exitInitializationMode()
        fmu.doStep(0, 0.0125)
        state = fmu.getFMUstate()
        for _ in range(2):
            fmu.doStep(0.0125, 0.0075)
            print(fmu.getReal(command)[0])
            fmu.setFMUstate(state)
    """
    done = subprocess.run([sys.executable, write("host.py", script)], capture_output=True, text=True, check=True)
    expected = fmpy.simulate_fmu(str(ours), stop_time=0.02, output=["brake_command_fl"])["brake_command_fl"]
    assert [float(line) for line in done.stdout.split()] == [expected[-1]] * 2
    assert expected[-1] != expected[12]


@pytest.fixture
def with_data(write):
    write(
        "work/tuning.py", "from pathlib import Path\nANGLE = float(Path(__file__).with_name('angle.txt').read_text())"
    )
    write("work/angle.txt", "0.01")
    return write("work/mine.py", STEERS + "\n        files = ['*.txt']\n        parameters = {'unused': 1}\n")


def test_a_data_file_that_is_not_named(with_data):
    with_data.write_text(with_data.read_text().replace("'*.txt'", ""))
    with pytest.raises(kamm.SimulationError, match="its list `files`"):
        kamm.run("custom", controllers=[with_data])


def test_a_sweep_over_controllers_in_worker_processes(with_data, write):
    grid = {"controllers": [str(with_data), "abs", str(write("broken.py", BREAKS))]}
    table = kamm.sweep("custom", grid, duration=0.2, mine={"unused": 2}, workers=2)
    assert list(table["error"][:2]) == ["", ""] and "line 4, in inverse" in table["error"][2]
    assert (
        table["max_yaw_rate"][0]
        == kamm.run("custom", controllers=[with_data], duration=0.2).metrics["max_yaw_rate"]
        > 0.01
    )


@pytest.mark.slow
def test_dask_workers_get_the_controller_with_its_files(with_data, monkeypatch):
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        cluster.get_client() as client,
    ):
        monkeypatch.chdir(with_data.parent)  # where the workers are not
        arguments = {"grid": {"speed": [10, 15, 20, 25]}, "controllers": "mine.py", "duration": 0.3}
        remote = kamm.sweep("custom", **arguments, scheduler=client)
    assert list(remote["error"]) == [""] * 4
    assert list(remote["max_yaw_rate"]) == list(kamm.sweep("custom", **arguments, workers=1)["max_yaw_rate"])


def test_in_the_powerslide_whose_driver_has_no_brake_and_whose_keys_tune_the_base(write, examples):
    path, keys = (
        write("assist.py", "import kamm\nclass Mine(kamm.Controller): base = 'drift_assist'"),
        {"duration": 0.5, "stage": 0},
    )
    mine = kamm.run("powerslide", controllers=[path, examples / "my_abs.py"], **keys)
    np.testing.assert_array_equal(mine["sideslip"], kamm.run("powerslide", **keys)["sideslip"])


def test_another_host_hears_of_an_exception_and_survives_it(write, tmp_path):
    (path,) = kamm.export(write("broken.py", BREAKS), tmp_path)
    script = f"""
        import gc, fmpy
        folder = str(fmpy.extract({str(path)!r}, {str(tmp_path / "unpacked")!r}))
        description = fmpy.read_model_description(folder)
        for _ in range(20):
            fmu = fmpy.instantiate_fmu(folder, description)
            fmu.setupExperiment(); fmu.enterInitializationMode(); fmu.exitInitializationMode()
            try:
                fmu.doStep(0, 0.2)
            except fmpy.fmi1.FMICallException as error:
                print(error.status)
            fmu.fmi2FreeInstance(fmu.component)
            gc.collect()
    """
    done = subprocess.run([sys.executable, write("host.py", script)], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["4"] * 20
    assert 'broken.py", line 4, in inverse' in done.stderr
