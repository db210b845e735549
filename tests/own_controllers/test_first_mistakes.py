"""The controller that `kamm new` writes, with one usual mistake at a time."""

import shutil
import subprocess
import sys

import pytest

import kamm
from kamm.studies.comparison.scorecard import standing


@pytest.fixture
def mine(command, tmp_path):
    assert command("new", "controller", "--out", "mine.py").status == 0
    return tmp_path / "mine.py"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_the_new_controller_shortens_the_stop(mine):
    assert "--set mine.release_slip=0.28" in mine.read_text()
    result = kamm.run("braking", controllers=mine, mine={"release_slip": 0.28})
    assert result.notes == [] and result.metrics["stopping_distance"] < result.baseline.metrics["stopping_distance"]


@pytest.mark.parametrize(
    ("old", "new", "status", "advice"),
    [
        ("self.brake_command =", "self.brake_cmd =", 0, "must assign a pressure to self.brake_command"),
        ("self.brake_command =", "return", 0, "must assign a pressure to self.brake_command"),
        ('"500 bar"', "500", 0, "give it in bar?"),
        ("brake_command", "brake_request", 0, "An ABS needs the output brake_command"),
        ("brake_command", "brake_pressure", 2, "with the output brake_command"),
        ("brake_command", "brake_torque", 2, "with the output brake_command"),
        ("step(self)", "step(self, dt)", 2, "write `def step(self)`"),
        ('"vx", ', "", 3, "Name a signal in `inputs`"),
        ("self.gain *", "self.dt *", 3, "self.sample_time"),
        ("wheel_radius", "radius", 3, "The vehicle has wheel_radius"),
    ],
)
def test_a_mistake_in_the_file_is_named(command, mine, old, new, status, advice):
    edit(mine, old, new)
    outcome = command("run", "braking", "--controllers", "mine.py", "--set", "duration=1")
    assert outcome.status == status and advice in outcome.err


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("run mine.py", "--controllers mine.py"),
        ("run braking --controllers mine", "did you mean 'mine.py'?"),
        ("run braking --controllers mine.py --set release_slip=0.2", "did you mean 'mine.release_slip'?"),
        ("new abs", "kamm new controller"),
        ("new controller --out mine.toml", "must end in .py"),
    ],
)
def test_a_mistake_in_the_command_is_named(command, mine, arguments, advice):
    outcome = command(*arguments.split())
    assert outcome.status == 2 and advice in outcome.err


def test_a_controller_that_gains_nothing_is_told_so_and_wins_nothing(mine):
    edit(mine, "self.brake_command =", "return")
    table = kamm.compare([mine, "none"], tests="dry", speed="50 km/h", workers=1)
    assert standing(table)[0] == "mine: tied in 1 of 1 tests; stops no shorter than without control in Dry (1.0)"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")
def test_a_host_exits_without_touching_freed_memory(mine):
    (fmu,) = kamm.export(mine, mine.parent)
    script = f"import fmpy; fmpy.simulate_fmu({str(fmu)!r}, stop_time=0.01, validate=False); print('done')"
    done = subprocess.run(
        ["valgrind", "--quiet", "--undef-value-errors=no", sys.executable, "-c", script], capture_output=True, text=True
    )
    assert done.returncode == 0 and "done" in done.stdout and "finalizePythonInterpreter" not in done.stderr


def test_an_abs_alone_is_told_why_it_fails_the_stability_test():
    assert "there is none in abs" in kamm.compare(["abs"], tests="fmvss-126", workers=1).attrs["notes"][0]
