"""FMI's names for platforms, and the library that the build made for this one."""

import platform as python_platform
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

from kamm.errors import InputError, nearest
from kamm.files.interfaces import NATIVE
from kamm.files.values import names_in


def platform_of(built_for: str) -> str:
    """FMI's name for a platform of Python's, such as linux-aarch64.

    FMI 2.0 has names of its own for x86, and takes those of FMI 3.0 for the rest. Tools look for the binaries of both
    of Apple's processors under darwin64.
    """
    system, processor = built_for.partition("-")[0], built_for.rpartition("-")[2]
    if system == "macosx":
        return "darwin64"
    if processor in ("x86_64", "amd64"):
        return "win64" if system == "win" else "linux64"
    return f"{'aarch64' if processor == 'arm64' else processor}-{'windows' if system == 'win' else system}"


HOST = platform_of(sysconfig.get_platform())
SUFFIXES = {"linux64": ".so", "win64": ".dll", "darwin64": ".dylib", "aarch64-linux": ".so"}
SUFFIXES.setdefault(HOST, ".dll" if sys.platform == "win32" else ".so")
LIBRARY_NAME = f"components{SUFFIXES[HOST]}"
LIBRARY: Path = NATIVE / LIBRARY_NAME
_APPLE_SILICON = HOST == "darwin64" and python_platform.machine() == "arm64"


def platform_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    names = names_in(() if given is None else given)
    for name in names:
        if name not in SUFFIXES:
            raise InputError(f"there is no platform '{name}'{nearest(name, SUFFIXES)}")
    return tuple(name for name in SUFFIXES if name in names)


def _elf_machine(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(20)[18:]


def host_binary(folder: Path, identifier: str) -> Path | None:
    """An unpacked FMU's binary for this machine. On ARM, FMPy and OpenModelica put theirs under linux64."""
    for platform in ("aarch64-darwin", HOST) if _APPLE_SILICON else (HOST,):
        if (path := folder / "binaries" / platform / f"{identifier}{SUFFIXES[HOST]}").is_file():
            return path
    path = folder / "binaries" / "linux64" / f"{identifier}.so"
    return path if HOST.endswith("-linux") and path.is_file() and _elf_machine(path) == _elf_machine(LIBRARY) else None
