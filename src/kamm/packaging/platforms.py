"""FMI's names for platforms, and the library that the build made for this one."""

import sys
from pathlib import Path

from kamm.files.interfaces import NATIVE

SUFFIXES = {"linux64": ".so", "win64": ".dll", "darwin64": ".dylib"}
HOST = {"win32": "win64", "darwin": "darwin64"}.get(sys.platform, "linux64")
LIBRARY_NAME = f"components{SUFFIXES[HOST]}"
LIBRARY: Path = NATIVE / LIBRARY_NAME
