"""What setup.py runs: from the interface files and the kernels to the package's `_native` folder."""

import os
import platform
import shlex
import shutil
import sys
import sysconfig
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from kamm.packaging import windows_build
from kamm.packaging.codegen import generated_sources
from kamm.packaging.plain_c import plain_c
from kamm.packaging.platforms import LIBRARY_NAME
from kamm.packaging.toolchain import BuildError, Toolchain, build_library, compiled

# KAMM_CHECKED=1 builds with bounds checks, in the bindings and in the library.
CHECKED = os.environ.get("KAMM_CHECKED") == "1"
DIRECTIVES = {
    "language_level": 3,
    "cdivision": True,
    "cpow": True,
    "boundscheck": CHECKED,
    "wraparound": False,
    "initializedcheck": False,
}


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def generate(project: Path, generated: Path) -> None:
    sources = generated_sources(project / "fmus")
    for name, text in sources.items():
        write_if_changed(generated / name, text.encode())
    for path in [*generated.glob("kernel_*.pyx"), *generated.glob("interfaces/*")]:
        if path.relative_to(generated).as_posix() not in sources:
            path.unlink()


def translate(source: Path, includes: list[Path], target: Path) -> None:
    """Cython to plain C, unless the target is newer than all that the source depends on."""
    from Cython.Build.Dependencies import DependencyTree
    from Cython.Compiler import Main

    options: Any = Main.CompilationOptions(
        Main.default_options,
        include_path=list(map(str, includes)),
        compiler_directives=DIRECTIVES | {"emit_code_comments": False},
    )
    dependencies = DependencyTree(Main.Context.from_options(options), quiet=True).all_dependencies(str(source))
    dependencies = [*dependencies, Path(__file__).with_name("plain_c.py")]
    if target.exists() and all(os.path.getmtime(path) < target.stat().st_mtime for path in dependencies):
        return
    options.output_file = str(source.with_name(f"{source.stem}_translated.c"))
    if Main.compile_single(str(source), options, source.stem).num_errors:
        raise BuildError(f"Cython cannot compile {source}")
    text = Path(options.output_file).read_text(encoding="utf-8")
    target.write_text(plain_c(text, source.name), encoding="utf-8")


def host_toolchain() -> Toolchain:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    # A symbol that is missing must fail the link, not the user's host.
    link_flags = ["-lm", "-ldl", "-Wl,-z,defs"] if sys.platform == "linux" else []
    checks = ["-g", "-fsanitize=bounds", "-fsanitize-undefined-trap-on-error"] if CHECKED else []
    x86_64 = platform.machine().lower() in ("x86_64", "amd64")
    return Toolchain(compiler, x86_64, link_flags, checks, platform.libc_ver()[0] == "glibc")


def build_native(project: Path, work: Path, native: Path) -> None:
    """Fill `native` with the library, the interface files, and the C sources for other platforms' builds."""
    generated, sources, cython = work / "generated", work / "c", project / "cython"
    generate(project, generated)
    write_if_changed(generated / "library.pyx", (cython / "fmi" / "library.pyx").read_bytes())
    write_if_changed(sources / "catalogue.c", (generated / "catalogue.c").read_bytes())
    for path in cython.glob("*/*.h"):
        write_if_changed(sources / path.relative_to(cython), path.read_bytes())
    modules = sorted(generated.glob("*.pyx"))
    for path in sources.glob("kernel_*.c"):
        if generated / f"{path.stem}.pyx" not in modules:
            path.unlink()
    jobs = (modules, [[cython, generated]] * len(modules), [sources / f"{module.stem}.c" for module in modules])
    with ProcessPoolExecutor(min(os.cpu_count() or 1, len(modules))) as pool:
        list(pool.map(translate, *jobs))
    native.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        windows_build.link(compiled(sources, windows_build.toolchain(), work / "objects"), native / LIBRARY_NAME)
    else:
        build_library(sources, host_toolchain(), work / "objects", native / LIBRARY_NAME)
    for name, origin in (("fmus", project / "fmus"), ("c", sources)):
        shutil.rmtree(native / name, ignore_errors=True)
        shutil.copytree(origin, native / name)
