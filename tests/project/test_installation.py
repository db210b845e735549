"""Installed from a wheel of the sdist, Kamm does its main job outside the checkout."""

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


def test_the_main_job_after_pip_install(tmp_path, repository):
    """A clone holds all that its sdist does, so the git URL need not be compiled a second time."""
    call(sys.executable, "-m", "venv", "venv", folder=tmp_path)
    install = ("venv/bin/pip", "install", "--no-compile")
    assert "Would install kamm" in call(
        *install, "--dry-run", "--no-deps", f"git+{repository.as_uri()}", folder=tmp_path
    )
    call(sys.executable, "-m", "build", "--outdir", tmp_path, folder=repository)
    (wheel,) = tmp_path.glob("*.whl")
    call(*install, wheel, folder=tmp_path)
    shutil.rmtree(repository)
    assert "does its main job" in call("venv/bin/python", ROOT / "tests/platforms/main_job.py", folder=tmp_path)
    for runtime in ("native", "python"):
        call("venv/bin/kamm", "export", "--all", "--runtime", runtime, "--out", runtime, folder=tmp_path)
        call("venv/bin/fmpy", "simulate", f"{runtime}/two_track.fmu", "--output-file", "trace.csv", folder=tmp_path)
    call("venv/bin/kamm", "export", "abs", "--sources", "--out", "sources", folder=tmp_path)
    call(*install, f"{wheel}[cross]", folder=tmp_path)
    platforms = ["--platform", "linux64,win64,darwin64,aarch64-linux"]
    call("venv/bin/kamm", "export", "steady-circle", "--format", "fmu", *platforms, "--out", "loop", folder=tmp_path)
    call("venv/bin/fmpy", "simulate", "loop/steady-circle.fmu", "--output-file", "trace.csv", folder=tmp_path)
