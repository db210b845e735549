"""Linking a library with zig, against the target's own C runtime.

`zig cc` would first build runtime libraries that Kamm's code does not use, which takes up to minutes.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from kamm.files.locating import DATA
from kamm.packaging.toolchain import run_tool

ZIG = (sys.executable, "-m", "ziglang")
_WINDOWS_FUNCTIONS = {
    "kernel32": "FreeLibrary GetModuleFileNameW GetModuleHandleExW GetProcAddress LoadLibraryExW MultiByteToWideChar "
    "WideCharToMultiByte",
    "api-ms-win-crt-environment-l1-1-0": "getenv",
    "api-ms-win-crt-heap-l1-1-0": "calloc free malloc realloc",
    "api-ms-win-crt-math-l1-1-0": "ceil floor round sqrt",
    "api-ms-win-crt-private-l1-1-0": "memchr memcmp memcpy memmove strchr strrchr strstr",
    "api-ms-win-crt-stdio-l1-1-0": "__stdio_common_vsprintf _wfopen fclose fopen fread fseek ftell rewind",
    "api-ms-win-crt-string-l1-1-0": "memset strcmp strlen strncmp",
}


def compiler(triple: str) -> list[str]:
    """For Windows it is zig's clang without the cache of `zig cc`, whose file locks wine lacks."""
    if "windows" not in triple:
        return [*ZIG, "cc", "-target", triple]
    zig = Path(import_module("ziglang").__path__[0])
    headers = [f"-isystem{zig / 'lib' / folder}" for folder in ("include", "libc/include/any-windows-any")]
    universal_runtime = ["-D__MSVCRT_VERSION__=0xE00", "-D_WIN32_WINNT=0x0a00", "-D__CRT__NO_INLINE"]
    return [str(zig / "zig"), "clang", f"--target={triple}", "-nostdinc", *headers, *universal_runtime]


def link_for_windows(
    triple: str, objects: Sequence[Path], library: Path, imports: Mapping[str, str] = _WINDOWS_FUNCTIONS
) -> None:
    """`imports` names the functions of Windows' own libraries that `objects` do not bring."""
    runtime = [library.with_name("runtime.obj")]
    run_tool([*compiler(triple), "-O2", "-g0", "-c", DATA / "windows_runtime.c", "-o", runtime[0]])
    for name, functions in imports.items():
        exports = library.with_name(f"{name}.def")
        exports.write_text("\n".join([f"LIBRARY {name}.dll", "EXPORTS", *functions.split(), ""]))
        runtime.append(exports.with_suffix(".lib"))
        run_tool([*ZIG, "dlltool", "-m", "i386:x86-64", "-d", exports, "-l", runtime[-1]])
    flags = ["-lldmingw", "-dll", "-noentry", "-nodefaultlib", "-Brepro", "-opt:ref", f"-out:{library}"]
    run_tool([*ZIG, "lld-link", *flags, *objects, *runtime])


def link(triple: str, objects: Sequence[Path], library: Path) -> None:
    """The folder of `library` also gets working files."""
    if "windows" in triple:
        link_for_windows(triple, objects, library)
        return
    flags = ["-dynamic", "-OReleaseFast", "-fstrip", "-fno-compiler-rt", "-lc", "--name", library.stem]
    flags += ["-z", "defs", "-fno-soname"] if "linux" in triple else []
    run_tool([*ZIG, "build-lib", "-target", triple, *flags, *objects, f"-femit-bin={library}"])
