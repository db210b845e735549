"""Compiling the library's C sources into one shared library with no Python in it."""

import hashlib
import os
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

# Without contraction into fused multiply-adds, every processor and compiler gives the same bits.
ARITHMETIC = ["-O2", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-strict-aliasing", "-Wno-psabi"]
# gcc needs the two flags after the arithmetic to unroll the loops over the wheels, which gains a tenth;
# clang does so by itself, and ignores them.
_FLAGS = [*ARITHMETIC, "-fpeel-loops", "-finline-limit=3000", "-fPIC", "-fvisibility=hidden", "-DNDEBUG", "-w"]


class BuildError(RuntimeError):
    """A tool of the build failed, or a kernel would not work without Python."""


@dataclass(frozen=True)
class Toolchain:
    compiler: Sequence[str]
    with_avx2: bool
    link_flags: Sequence[str] = ()
    extra_flags: Sequence[str] = ()
    any_glibc: bool = False


def run_tool(command: Sequence[str | Path]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BuildError(f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")


def old_libdl(compiler: Sequence[str], folder: Path) -> Path:
    """A stand-in to link against, so that the library loads on any glibc from 2.17.

    glibc 2.34 moved the loader's functions from libdl into libc. A library that asks for them without a version, and
    for libdl.so.2, finds them on both sides of that change.
    """
    stand_in = folder / "libdl.so.2"
    if not stand_in.exists():
        folder.mkdir(parents=True, exist_ok=True)
        source = folder / "libdl.c"
        source.write_text("".join(f"void dl{name}(void) {{}}\n" for name in ("open", "sym", "close", "error", "addr")))
        run_tool([*compiler, "-shared", "-fPIC", "-nostdlib", "-Wl,-soname,libdl.so.2", source, "-o", stand_in])
    return stand_in


def _units(sources: Path, with_avx2: bool, catalogue: Path, kernels: Sequence[Path]) -> list[tuple[Path, list[str]]]:
    """Each C file with its flags. A kernel is compiled with and without AVX2, and chosen at instantiation."""
    units = [(catalogue, [*(["-DKAMM_WITH_AVX2"] if with_avx2 else []), str(catalogue)])]
    units.append((sources / "library.c", ["-DKAMM_EXPORT", "-D_GNU_SOURCE", str(sources / "library.c")]))
    for kernel in kernels:
        name = kernel.stem.removeprefix("kernel_")
        for variant in ("plain", "avx2") if with_avx2 else ("plain",):
            flags = [f"-DKAMM_DESCRIBE=kamm_{name}_{variant}", *(["-mavx2"] if variant == "avx2" else [])]
            units.append((kernel, [*flags, str(kernel)]))
    return units


def compiled(
    sources: Path, toolchain: Toolchain, cache: Path, part: tuple[Path, Sequence[Path]] | None = None
) -> list[Path]:
    """Objects are kept in `cache` under a hash of what they are made from.

    `part` is a catalogue and its kernels, for a library of only those.
    """
    catalogue, kernels = part or (sources / "catalogue.c", sorted(sources.glob("kernel_*.c")))
    cache.mkdir(parents=True, exist_ok=True)
    shared = b"".join(path.read_bytes() for path in sorted(sources.glob("*/*")))
    common = [
        *toolchain.compiler,
        *_FLAGS,
        *toolchain.extra_flags,
        f"-I{sources}",
        "-c",
    ]

    def compile_unit(unit: tuple[Path, list[str]]) -> Path:
        source, flags = unit
        options = repr([common, flags]).replace(str(sources), "").encode()
        digest = hashlib.sha256(shared + source.read_bytes() + options).hexdigest()
        kept = cache / f"{source.stem}-{digest[:20]}.o"
        if not kept.exists():
            partial = kept.with_suffix(f".{os.getpid()}.o")
            run_tool([*common, *flags, "-o", partial])
            partial.replace(kept)
        return kept

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(compile_unit, _units(sources, toolchain.with_avx2, catalogue, kernels)))


def build_library(
    sources: Path, toolchain: Toolchain, cache: Path, target: Path, part: tuple[Path, Sequence[Path]] | None = None
) -> None:
    objects = compiled(sources, toolchain, cache, part)
    objects += [old_libdl(toolchain.compiler, cache)] if toolchain.any_glibc else []
    partial = target.with_name(f"{os.getpid()}-{target.name}")
    run_tool([*toolchain.compiler, "-shared", *toolchain.extra_flags, *objects, "-o", partial, *toolchain.link_flags])
    partial.replace(target)
