"""`python tests/platforms/elsewhere.py windows|arm|oldest [FOLDER]` does the main job in another environment.

Its results must have the bits of this one, but for the last digits of the metrics of fmvss-126.
docs/installing.md says what each needs. The folder keeps what was downloaded and built.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).absolute().parents[2]
JOB = Path(__file__).absolute().with_name("main_job.py")
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
CLEAN = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
BUILDING = PROJECT["build-system"]["requires"]
BEFORE_RUST_1_78 = ("pydantic==2.7.0", "orjson==3.9.0")  # later builds need bcryptprimitives.dll, which wine 8 lacks
EXTRAS = ("cluster", "cross", "gym", "logs", "roads")
# With the main job, these use every dependency.
USES = [
    "tests/logs/test_formats.py",
    "tests/roads/test_road_files.py::test_leaving_the_file_is_noted",
    "tests/own_controllers/test_classes.py",
    "tests/own_controllers/test_python_controllers.py::test_dask_workers_get_the_controller_with_its_files",
    "tests/searches/test_environment.py::test_it_passes_gymnasiums_checker",
    "tests/searches/test_stress.py::test_the_share_and_the_map_agree_with_the_closed_form",
    "tests/searches/test_tune.py::test_the_known_optimum_is_found_and_the_vehicle_file_carries_it",
    "tests/notebook/test_plots_and_tables.py::test_every_kind_of_result_has_a_table_and_a_plot",
    "tests/fmi/test_platforms.py::test_one_fmu_holds_all_three_platforms",
    "tests/fmi/test_plain_c.py",
]


def call(*command, folder=ROOT, shown=True, **environment):
    print("+", *command, flush=True)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}  # wine needs pipes
    done = subprocess.run(list(map(str, command)), cwd=folder, env=CLEAN | environment, **pipes)
    if shown or done.returncode:
        print(done.stdout.decode(errors="replace"), end="", flush=True)
    if done.returncode:
        sys.exit(done.returncode)


def conda_python(platform, folder):
    if not folder.exists():
        call(
            "micromamba", "create", "-qy", "--platform", platform, "-p", folder, "-c", "conda-forge", f"python={PYTHON}"
        )
    return folder


def installer(folder, platform):
    """It unpacks another platform's wheels from here, which an emulated pip takes very long to do."""
    target = ("--target", folder, "--python-version", PYTHON, "--python-platform", platform)
    return (sys.executable, "-m", "uv", "pip", "install", "--quiet", *target)


def sources_in(folder):
    """The tracked files as they are now. They keep their times, so only what has changed is built again."""
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, folder / name)
    shutil.rmtree(folder / "dist", ignore_errors=True)
    return folder


def windows(work, answer):
    """pip builds the wheel under wine, with Windows' Python, Cython and zig."""
    wine = {"WINEPREFIX": str(work / "wine"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
    # NumPy needs Microsoft's C runtime, which comes with that Python, in the place of wine's.
    wine["WINEDLLOVERRIDES"] = "mscoree,mshtml=;ucrtbase=n,b"
    python, sources = conda_python("win-64", work / "python") / "python.exe", sources_in(work / "sources")
    install = installer(python.with_name("Lib") / "site-packages", "x86_64-pc-windows-msvc")
    call(*install, "-r", "pyproject.toml", *BUILDING, "pip", *BEFORE_RUST_1_78)
    options = ("--no-build-isolation", "--check-build-dependencies", "--no-deps", "--wheel-dir", "dist")
    call("wine", python, "-m", "pip", "wheel", *options, ".", folder=sources, **wine)
    call(*install, "--reinstall", "--no-deps", *sources.glob("dist/*.whl"))
    call("wine", python, f"Z:{JOB}", answer.name, folder=work, **wine)


def arm(work, answer):
    """setup.py runs under qemu with Debian's cross compiler, on the C that Cython has made here."""
    qemu = "qemu-aarch64 -L /usr/aarch64-linux-gnu"
    python = (*qemu.split(), conda_python("linux-aarch64", work / "python") / "bin" / "python")
    packages, sources = work / "packages", sources_in(work / "sources")
    install = installer(packages, "aarch64-manylinux_2_28")
    call(*install, "-r", "pyproject.toml", *BUILDING)
    for translated in ("native/generated", "native/c", "bindings"):
        place = Path("build", translated)  # the copies are newer than the sources, so Cython does not run again
        shutil.copytree(ROOT / place, sources / place, copy_function=shutil.copy, dirs_exist_ok=True)
    tools = {"CC": "aarch64-linux-gnu-gcc", "LDSHARED": "aarch64-linux-gnu-gcc -shared", "CFLAGS": "-fwrapv -DNDEBUG"}
    call(*python, "setup.py", "--quiet", "bdist_wheel", folder=sources, PYTHONPATH=str(packages), **tools)
    call(*install, "--reinstall", "--no-deps", *sources.glob("dist/*.whl"))
    call(*python, JOB, answer, folder=work, PYTHONPATH=str(packages), KAMM_EMULATOR=qemu)


def oldest(work, answer):
    """The lowest version that pyproject.toml allows of each dependency, with the tree as it is built."""
    uv, python = (sys.executable, "-m", "uv", "--quiet"), work / "venv" / "bin" / "python"
    call(*uv, "venv", "--clear", "--python", sys.executable, work / "venv")
    lowest = ("--resolution", "lowest-direct", "-r", "pyproject.toml", *(f"--extra={extra}" for extra in EXTRAS))
    call(*uv, "pip", "install", "--python", python, *lowest, *BUILDING, "pytest>=8")
    listed = subprocess.check_output([*uv, "pip", "list", "--python", python, "--format", "json"])
    installed = {canonicalize_name(each["name"]): Version(each["version"]) for each in json.loads(listed)}
    optional = (text for extra in EXTRAS for text in PROJECT["project"]["optional-dependencies"][extra])
    for wanted in map(Requirement, (*PROJECT["project"]["dependencies"], *optional, *BUILDING)):
        (bound,) = (Version(each.version) for each in wanted.specifier if each.operator == ">=")
        if not wanted.marker and (version := installed[canonicalize_name(wanted.name)]) != bound:
            sys.exit(f"{wanted}: the lowest version that installs beside the others is {version}; raise the bound")
    here = {"PYTHONPATH": str(ROOT / "src")}
    for arguments in (["--help"], ["run", "--help"], ["list", "abs"]):
        call(python, "-m", "kamm", *arguments, shown=False, **here)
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
    metrics_agree = here.pop("fmvss-126") == pytest.approx(there.pop("fmvss-126"), rel=1e-12, abs=0)
    sys.exit(here != there or not metrics_agree)


if __name__ == "__main__":
    main(*sys.argv[1:])
