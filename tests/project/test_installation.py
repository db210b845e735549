"""Installed from a wheel of the sdist and from a git URL, Kamm does its main job outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
pytestmark = pytest.mark.slow


def call(*arguments, folder):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(list(map(str, arguments)), cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """The tracked files as they are now, with nothing that was built."""
    copy = tmp_path / "repository"
    for name in call("git", "ls-files", folder=ROOT).splitlines():
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Copy"],
    ):
        call("git", *arguments, folder=copy)
    return copy


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_after_pip_install(tmp_path, repository, source):
    package = f"git+{repository.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, folder=repository)
        (wheel,) = tmp_path.glob("*.whl")
        package = f"{wheel}[cross]"
    call(sys.executable, "-m", "venv", "venv", folder=tmp_path)
    call("venv/bin/pip", "install", "--quiet", "--no-compile", package, folder=tmp_path)
    shutil.rmtree(repository)
    assert "The sedan passes with ABS and ESC" in call("venv/bin/kamm", "run", "fmvss-126", folder=tmp_path)
    for runtime in ("native", "python"):
        call("venv/bin/kamm", "export", "--all", "--runtime", runtime, "--out", runtime, folder=tmp_path)
        call("venv/bin/fmpy", "simulate", f"{runtime}/two_track.fmu", "--output-file", "trace.csv", folder=tmp_path)
    call("venv/bin/kamm", "export", "abs", "--sources", "--out", "sources", folder=tmp_path)
    platforms = ["--platform", "linux64,win64,darwin64"] if source == "wheel" else []
    call("venv/bin/kamm", "export", "steady-circle", "--format", "fmu", *platforms, "--out", "loop", folder=tmp_path)
    call("venv/bin/fmpy", "simulate", "loop/steady-circle.fmu", "--output-file", "trace.csv", folder=tmp_path)
