"""Kamm's main job, as a user's script on an installed Kamm. It needs no test tools, and has no main guard.

With a file name it writes down what it has computed, so that two platforms can be compared to the bit.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import process
from pathlib import Path

import fmpy

import kamm
from kamm.errors import FolderTakenError
from kamm.packaging.platforms import HOST, host_binary
from kamm.studies.sweeps.journal import Journal


class Capped(kamm.Controller):
    base = "abs"

    def step(self):
        super().step()
        self.brake_command_rl = min(self.brake_command_rl, 20e5)


def digest(arrays):
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def bits(result):
    return digest(result[name] for name in sorted(result.signals))


def python(*arguments):
    command = [*os.environ.get("KAMM_EMULATOR", "").split(), sys.executable, *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")


def simulated(path, **options):
    folder = fmpy.extract(path, Path(f"unpacked-{path.stem}").absolute())
    description = fmpy.read_model_description(folder)
    # On ARM, FMPy does not look where the standard puts the binary.
    library = host_binary(Path(folder), description.coSimulation.modelIdentifier)
    assert library.parent.name == HOST
    fmu = fmpy.instantiate_fmu(str(folder), description, library_path=str(library))
    trace = fmpy.simulate_fmu(str(folder), fmu_instance=fmu, validate=False, stop_time=0.5, **options)
    return digest(trace[name] for name in trace.dtype.names)


if sys.platform == "win32" and "WINEPREFIX" in os.environ:
    # Python's process pool wakes its thread with an empty message, and under wine 8 can wait for that for ever.
    process._ThreadWakeup.wakeup = lambda self: self._closed or self._writer.send_bytes(b"!")

answer = Path(sys.argv[1]).absolute() if sys.argv[1:] else None
work = Path(tempfile.mkdtemp(prefix="Müller's café "))
shutil.copy(Path(__file__).absolute().parents[2] / "examples" / "my_abs.py", work)
os.chdir(work)
found = {}

done = python("-m", "kamm", "run", "fmvss-126", "--out", "approval")
assert done.returncode == 0 and "passes" in done.stdout, done.stdout + done.stderr
assert "plotly" in Path("approval/report.html").read_text(encoding="utf-8")
metrics = json.loads(Path("approval/metrics.json").read_bytes())
found["fmvss-126"] = {name: value for name, value in metrics.items() if isinstance(value, float)}
found["fmvss-126, its signals"] = hashlib.sha256(Path("approval/signals.csv").read_bytes()).hexdigest()[:16]

found["a stop on split friction"] = bits(kamm.run("braking", hardware="production", road={"mu_left": 0.4}))
found["full_vehicle"] = bits(kamm.run("braking", plant="full_vehicle", duration=1))
mine = kamm.run("braking", controllers=["my_abs.py"], speed=15)
assert mine.metrics["stopping_distance"] < mine.baseline.metrics["stopping_distance"]
found["a controller in Python"] = bits(mine)

table = kamm.sweep("braking", {"speed": [10, 12, 14, 16]}, controllers=[Capped], workers=2, out="sweep")
assert list(table["error"]) == [""] * 4, list(table["error"])
assert table["stopping_distance"][0] == kamm.run("braking", controllers=[Capped], speed=10).metrics["stopping_distance"]
found["a sweep of a class on two processes"] = list(table["stopping_distance"])
second = "import pathlib, kamm.studies.sweeps.journal as j; j.Journal(pathlib.Path('busy'), '', 1)"
with Journal(Path("busy"), "", 1):
    assert FolderTakenError.__name__ in python("-c", second).stderr

(plant,) = kamm.export("two_track", "fmus")
found["an exported plant in FMPy"] = simulated(plant, start_values={"steering_wheel_angle": 0.5})
kamm.export_scenario("braking", "fmus", formats="fmu", wiring={"abs": {"vx": {"gain": 1.02}}})
found["an exported scenario with an FMU inside, in FMPy"] = simulated(next(Path("fmus").glob("braking*.fmu")))
if HOST in ("linux64", "win64"):  # where pythonfmu has a binary
    assert bits(kamm.run("braking", controllers=kamm.export("my_abs.py", "fmus"), speed=15)) == bits(mine)

os.chdir(work.parent)
shutil.rmtree(work, ignore_errors=True)
if answer:
    answer.write_text(json.dumps(found, indent=1), encoding="utf-8")
print(f"Kamm does its main job on {HOST}.")
