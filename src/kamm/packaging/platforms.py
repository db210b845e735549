"""FMI's names for platforms, and the library that the build made for this one."""

import sys
from collections.abc import Iterable
from pathlib import Path

from kamm.errors import InputError, nearest
from kamm.files.interfaces import NATIVE
from kamm.files.values import names_in

SUFFIXES = {"linux64": ".so", "win64": ".dll", "darwin64": ".dylib"}
HOST = {"win32": "win64", "darwin": "darwin64"}.get(sys.platform, "linux64")
LIBRARY_NAME = f"components{SUFFIXES[HOST]}"
LIBRARY: Path = NATIVE / LIBRARY_NAME


def platform_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    names = names_in(() if given is None else given)
    for name in names:
        if name not in SUFFIXES:
            raise InputError(f"there is no platform '{name}'{nearest(name, SUFFIXES)}")
    return tuple(name for name in SUFFIXES if name in names)
