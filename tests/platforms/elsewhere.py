"""`python tests/platforms/elsewhere.py windows|arm|oldest [FOLDER]` does the main job in another environment.

Its results must have the bits of this one. docs/installing.md says what each needs. The folder keeps what was
downloaded and built, so a second run is much shorter.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parents[2]
JOB = Path(__file__).absolute().with_name("main_job.py")
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
EXTRAS = ("cluster", "cross", "gym", "logs", "roads")
# With the main job, these use every dependency.
USES = [
    "tests/logs/test_formats.py",
    "tests/roads/test_road_files.py::test_leaving_the_file_is_noted",
    "tests/own_controllers/test_classes.py",
    "tests/own_controllers/test_python_controllers.py::test_dask_workers_get_the_controller_with_its_files",
    "tests/platforms/test_dependencies.py",
]


def call(*command, folder=ROOT, **environment):
    print("+", *command, flush=True)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}  # wine needs pipes
    done = subprocess.run(list(map(str, command)), cwd=folder, env=CLEAN | environment, **pipes)
    print(done.stdout.decode(errors="replace"), end="", flush=True)
    if done.returncode:
        sys.exit(done.returncode)


def conda_python(platform, folder):
    if not folder.exists():
        call(
            "micromamba", "create", "-qy", "--platform", platform, "-p", folder, "-c", "conda-forge", f"python={PYTHON}"
        )
    return folder


def sources_in(folder):
    """The tracked files as they are now. They keep their times, so only what has changed is built again."""
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, folder / name)
    shutil.rmtree(folder / "dist", ignore_errors=True)
    return folder


def windows(work, answer):
    """pip builds the wheel under wine, with the ziglang that it fetches for Windows."""
    wine = {"WINEPREFIX": str(work / "wine"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
    # NumPy needs Microsoft's C runtime, which comes with that Python, in the place of wine's.
    wine["WINEDLLOVERRIDES"] = "mscoree,mshtml=;ucrtbase=n,b"
    base, python = conda_python("win-64", work / "python") / "python.exe", work / "venv" / "Scripts" / "python.exe"
    if not python.exists():
        call("wine", base, "-m", "venv", "venv", folder=work, **wine)
    pip, sources = ("wine", python, "-m", "pip", "--quiet"), sources_in(work / "sources")
    call(*pip, "wheel", "--no-deps", "--wheel-dir", "dist", ".", folder=sources, **wine)
    (wheel,) = sources.glob("dist/*.whl")
    for options in (("--force-reinstall", "--no-deps"), ()):
        call(*pip, "install", "--no-compile", *options, wheel.name, folder=wheel.parent, **wine)
    call("wine", python, f"Z:{JOB}", answer.name, folder=work, **wine)


def arm(work, answer):
    """setup.py runs under qemu with Debian's cross compiler, on the C that Cython has made here."""
    qemu = "qemu-aarch64 -L /usr/aarch64-linux-gnu"
    python = (*qemu.split(), conda_python("linux-aarch64", work / "python") / "bin" / "python")
    packages, sources = work / "packages", sources_in(work / "sources")
    install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--target", packages]
    install += ["--python-version", PYTHON, "--python-platform", "aarch64-manylinux_2_28"]
    call(*install, "--compile-bytecode", "-r", "pyproject.toml", "setuptools", "Cython")
    for translated in ("native/generated", "native/c", "bindings"):
        shutil.copytree(ROOT / "build" / translated, sources / "build" / translated, dirs_exist_ok=True)
    tools = {"CC": "aarch64-linux-gnu-gcc", "LDSHARED": "aarch64-linux-gnu-gcc -shared", "CFLAGS": "-fwrapv -DNDEBUG"}
    call(*python, "setup.py", "--quiet", "bdist_wheel", folder=sources, PYTHONPATH=str(packages), **tools)
    call(*install, "--reinstall", "--no-deps", *sources.glob("dist/*.whl"))
    call(*python, JOB, answer, folder=work, PYTHONPATH=str(packages), KAMM_EMULATOR=qemu)


def oldest(work, answer):
    """The lowest version that pyproject.toml allows of each dependency, with the tree as it is built."""
    uv, python = (sys.executable, "-m", "uv", "--quiet"), work / "venv" / "bin" / "python"
    call(*uv, "venv", "--clear", "--python", sys.executable, work / "venv")
    lowest = ("--resolution", "lowest-direct", "-r", "pyproject.toml", *(f"--extra={extra}" for extra in EXTRAS))
    call(*uv, "pip", "install", "--python", python, *lowest, "pytest>=8")
    here = {"PYTHONPATH": str(ROOT / "src")}
    call(python, JOB, answer, **here)
    call(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "not damaged", *USES, **here)


def main(name, folder=None):
    work = Path(folder or ROOT / "build" / name).absolute()
    work.mkdir(parents=True, exist_ok=True)
    {"windows": windows, "arm": arm, "oldest": oldest}[name](work, work / "there.json")
    call(sys.executable, JOB, work / "here.json", PYTHONPATH=str(ROOT / "src"))
    here, there = (json.loads((work / file).read_bytes()) for file in ("here.json", "there.json"))
    for job, value in here.items():
        print(f"{job}: {'the same bits' if value == there[job] else f'{value} here, but {there[job]} there'}")
    sys.exit(here != there)


if __name__ == "__main__":
    main(*sys.argv[1:])
