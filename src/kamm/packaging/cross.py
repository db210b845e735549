"""Libraries for other platforms, compiled by zig from the C sources that are installed with Kamm.

Each holds only the components that its FMU needs. Objects and libraries are kept in the user's cache folder.
"""

import hashlib
import os
import struct
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from kamm.errors import InputError
from kamm.files.interfaces import NATIVE, interface
from kamm.files.writing import replace_files
from kamm.packaging import zig_linking
from kamm.packaging.codegen import catalogue
from kamm.packaging.platforms import HOST, LIBRARY, SUFFIXES
from kamm.packaging.toolchain import BuildError, Toolchain, compiled

SOURCES = NATIVE / "c"
ZIG = (*zig_linking.ZIG, "cc")
_SLICE_ALIGNMENT = 14  # as a power of two: the page size of Apple's processors


class Target(NamedTuple):
    triple: str
    with_avx2: bool


TARGETS = {
    "linux64": [Target("x86_64-linux-gnu.2.17", True)],
    "win64": [Target("x86_64-windows-gnu", True)],
    "darwin64": [Target("x86_64-macos.11.0", False), Target("aarch64-macos.11.0", False)],
    "aarch64-linux": [Target("aarch64-linux-gnu.2.17", False)],
}


def cache_folder() -> Path:
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}.get(
        sys.platform, os.environ.get("XDG_CACHE_HOME")
    )
    return Path(os.environ.get("KAMM_CACHE") or Path(usual or "~/.cache") / "kamm").expanduser().absolute()


@cache
def _zig_version() -> str | None:
    try:
        return version("ziglang")
    except PackageNotFoundError:
        return None


def universal(slices: Sequence[bytes]) -> bytes:
    """Mach-O libraries for several processors in one file."""
    page = 2**_SLICE_ALIGNMENT
    header, body = struct.pack(">II", 0xCAFEBABE, len(slices)), b""
    for library in slices:
        processor, subtype = struct.unpack_from("<II", library, 4)
        body += bytes(-len(body) % page)
        header += struct.pack(">IIIII", processor, subtype, page + len(body), len(library), _SLICE_ALIGNMENT)
        body += library
    return header.ljust(page, b"\0") + body


def _build(platform: str, table: str, kernels: list[Path], folder: Path) -> bytes:
    catalogue_file = folder / f"catalogue-{hashlib.sha256(table.encode()).hexdigest()[:20]}.c"
    replace_files({catalogue_file: table.encode()})
    slices = []
    for target in TARGETS[platform]:
        toolchain = Toolchain(zig_linking.compiler(target.triple), target.with_avx2, extra_flags=["-g0"])
        objects = compiled(SOURCES, toolchain, folder / target.triple, (catalogue_file, kernels))
        with tempfile.TemporaryDirectory(dir=folder) as work:
            library = Path(work) / f"components{SUFFIXES[platform]}"
            zig_linking.link(target.triple, objects, library)
            slices.append(library.read_bytes())
    return universal(slices) if len(slices) > 1 else slices[0]


def portable_library(platform: str, components: Sequence[str]) -> bytes:
    """Without zig, this platform gets the installed library."""
    if _zig_version() is None:
        if platform == HOST:
            return LIBRARY.read_bytes()
        raise InputError(f"exporting for {platform} needs a cross compiler: pip install 'kamm[cross]'")
    folder = cache_folder() / f"zig-{_zig_version()}"
    table, kernels = (
        catalogue([interface(name) for name in components]),
        [SOURCES / f"kernel_{name}.c" for name in components],
    )
    made_from = [
        SOURCES / "library.c",
        *kernels,
        *sorted(SOURCES.glob("*/*")),
        Path(__file__),
        Path(__file__).with_name("toolchain.py"),
        Path(zig_linking.__file__),
    ]
    digest = hashlib.sha256(b"".join([table.encode(), *(path.read_bytes() for path in made_from)])).hexdigest()
    kept = folder / platform / f"{digest[:20]}{SUFFIXES[platform]}"
    if not kept.exists():
        if sys.stderr.isatty():
            print(f"Compiling {', '.join(components) or 'the FMI layer'} for {platform}.", file=sys.stderr)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            replace_files({kept: _build(platform, table, kernels, folder)})
        except OSError as error:
            raise InputError(
                f"cannot build in the cache folder {folder} ({error.strerror}); set KAMM_CACHE to another"
            ) from error
        except BuildError as error:
            raise InputError(f"the build for {platform} failed: {error}") from error
    return kept.read_bytes()
