"""The files of a pythonfmu FMU."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import Distribution, PackageNotFoundError, distribution
from pathlib import Path

from kamm.errors import InputError
from kamm.files.interfaces import Interface
from kamm.packaging.native import binaries, described, libraries
from kamm.packaging.platforms import HOST, SUFFIXES

DESCRIPTION_FILE = "modelDescription.xml"
KERNEL_MODULES = ("kernel_calls", "kernel_slave")
_ENTRY = """import ctypes

from {package}.{module} import {slave}

# pythonfmu runs this file for each instance, and then gives up a reference to the module's names that it does not own.
ctypes.pythonapi.Py_IncRef(ctypes.py_object(globals()))


class Slave({slave}):
    pass
"""


def _installed_pythonfmu() -> Distribution:
    """Not by import: once an FMU has run in this process, that finds the FMU's copy, which has no binaries."""
    try:
        return distribution("pythonfmu")
    except PackageNotFoundError:
        raise InputError("the python runtime needs the package pythonfmu") from None


@cache
def _runtime(modules: tuple[str, ...]) -> tuple[str, dict[str, bytes]]:
    """These modules of kamm.packaging, as one package whose name changes with their code."""
    paths = [Path(__file__).parent / f"{module}.py" for module in modules]
    sources = {path.name: path.read_text(encoding="utf-8") for path in paths}
    package = f"kamm_runtime_{hashlib.sha256(repr(sources).encode()).hexdigest()[:12]}"
    moved = {
        name: re.sub(r"(?m)^from kamm\.packaging\.(own\.)?", f"from {package}.", text) for name, text in sources.items()
    }
    return package, {
        f"resources/{package}/{name}": text.encode() for name, text in (moved | {"__init__.py": ""}).items()
    }


def _binary(package: Path, platform: str, identifier: str) -> bytes:
    for path in sorted((package / "resources" / "binaries" / platform).glob(f"*{SUFFIXES[platform]}")):
        return path.read_bytes()
    others = " and ".join(sorted(path.name for path in package.glob("resources/binaries/*")))
    raise InputError(
        f"the installed pythonfmu has no binary for {platform}, so {identifier} cannot be packaged with Python for it"
        + f"; it has them for {others}" * bool(others)
    )


def with_pythonfmu(
    files: Mapping[str, bytes], identifier: str, modules: tuple[str, ...], slave: str, platforms: Sequence[str]
) -> dict[str, bytes]:
    """An FMU's `files`, and pythonfmu's binary, package and licence around the class `slave` of the last module."""
    installed = _installed_pythonfmu()
    pythonfmu = Path(str(installed.locate_file("pythonfmu")))
    package, runtime = _runtime(modules)
    entry = _ENTRY.format(package=package, module=Path(modules[-1]).name, slave=slave).encode()
    # Two FMUs whose modules have one name would both run the code of the first.
    module = f"kamm_{identifier}_{hashlib.sha256(entry).hexdigest()[:16]}"
    licence = installed.read_text("licenses/LICENSE") or installed.read_text("LICENSE")
    if not licence:
        raise InputError("the installed pythonfmu lacks its licence, which must travel with it; install it again")
    return {
        **files,
        DESCRIPTION_FILE: files[DESCRIPTION_FILE].replace(
            b"<CoSimulation ", b'<CoSimulation needsExecutionTool="true" ', 1
        ),
        "documentation/licenses/license-pythonfmu.txt": licence.encode(),
        **binaries(identifier, {each: _binary(pythonfmu, each, identifier) for each in platforms or [HOST]}),
        "resources/slavemodule.txt": module.encode(),
        f"resources/{module}.py": entry,
        **runtime,
        **{f"resources/pythonfmu/{path.name}": path.read_bytes() for path in sorted(pythonfmu.glob("*.py"))},
    }


def kernel_files(component: Interface, platforms: Sequence[str] = ()) -> dict[str, bytes]:
    """The libraries that `Kernel` loads."""
    return {
        f"resources/components{SUFFIXES[platform]}": library
        for platform, library in libraries([component.name], platforms).items()
    }


def python_files(
    component: Interface, values: Mapping[str, float], platforms: Sequence[str] = (), table: bytes = b""
) -> dict[str, bytes]:
    """The native FMU's description and kernel, behind a Python class."""
    files = with_pythonfmu(
        described(component, values, table, model_exchange=False),
        component.name,
        KERNEL_MODULES,
        "KernelSlave",
        platforms,
    )
    return files | kernel_files(component, platforms)
