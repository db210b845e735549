"""The files of a pythonfmu FMU."""

import hashlib
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from kamm.errors import InputError
from kamm.files.interfaces import Interface
from kamm.packaging.native import native_files
from kamm.packaging.platforms import HOST, LIBRARY_NAME, SUFFIXES


def pythonfmu_files(identifier: str, slave: bytes) -> dict[str, bytes]:
    """pythonfmu's binary and package, around the source of a module with one Fmi2Slave in it."""
    spec = find_spec("pythonfmu")
    if spec is None or spec.origin is None:
        raise InputError("the python runtime needs the package pythonfmu")
    package = Path(spec.origin).parent
    binaries = sorted((package / "resources" / "binaries" / HOST).glob(f"*{SUFFIXES[HOST]}"))
    if not binaries:
        raise InputError(f"pythonfmu has no binary for {HOST}; use the native runtime")
    # Two FMUs whose modules have one name would both run the code of the first.
    module = f"kamm_{identifier}_{hashlib.sha256(slave).hexdigest()[:16]}"
    return {
        f"binaries/{HOST}/{identifier}{SUFFIXES[HOST]}": binaries[0].read_bytes(),
        "resources/slavemodule.txt": module.encode(),
        f"resources/{module}.py": slave,
        **{f"resources/pythonfmu/{path.name}": path.read_bytes() for path in sorted(package.glob("*.py"))},
    }


def python_files(component: Interface, values: Mapping[str, float]) -> dict[str, bytes]:
    """The native FMU's description and kernel, behind a Python class."""
    files = native_files(component, values)
    files[f"resources/{LIBRARY_NAME}"] = files.pop(f"binaries/{HOST}/{component.name}{SUFFIXES[HOST]}")
    return files | pythonfmu_files(component.name, Path(__file__).with_name("kernel_slave.py").read_bytes())
