"""Building on Windows, whose usual compiler lacks the vector types of the kernels. pip brings zig instead."""

import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kamm.packaging import zig_linking
from kamm.packaging.platforms import HOST
from kamm.packaging.toolchain import ARITHMETIC, BuildError, Toolchain, run_tool

TRIPLE = "x86_64-windows-gnu"


def toolchain() -> Toolchain:
    if HOST != "win64":
        raise BuildError("on Windows, Kamm needs a 64-bit Python for x86; Windows on ARM runs that too")
    return Toolchain(zig_linking.compiler(TRIPLE), with_avx2=True)


def link(objects: Sequence[Path], target: Path, **options: Any) -> None:
    with tempfile.TemporaryDirectory() as work:
        zig_linking.link_for_windows(TRIPLE, objects, made := Path(work) / target.name, **options)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(made, target)


def build_binding(source: Path, includes: Sequence[str], target: Path) -> None:
    """A Python extension from its one C file."""
    folders = [f"-I{folder}" for folder in (*includes, sysconfig.get_paths()["include"])]
    flags = [*ARITHMETIC, "-fwrapv", "-DMS_WIN64", "-DNDEBUG", "-w", *folders]
    run_tool([*toolchain().compiler, *flags, "-c", source, "-o", compiled := source.with_suffix(".obj")])
    python = Path(sys.base_prefix) / "libs" / f"python{sysconfig.get_config_var('py_version_nodot')}.lib"
    # Cython may call any function of the C library, so this links to the whole of it.
    system = [Path(os.environ["SYSTEMROOT"]) / "System32" / name for name in ("ucrtbase.dll", "kernel32.dll")]
    link([compiled, python, *system], target, imports={})
