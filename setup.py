"""Builds the Cython: the bindings as Python extensions, and the components as one library without Python."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

PROJECT = Path(__file__).resolve().parent
WORK = PROJECT / "build" / "native"
sys.path.insert(0, str(PROJECT / "src"))

from kamm.packaging import build, toolchain, windows_build  # noqa: E402


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True

    def run(self) -> None:
        if self.inplace:  # pip would choose a new folder each time, and so compile again
            self.build_lib = self.get_finalized_command("build").build_platlib
        package = PROJECT / "src" if self.inplace else Path(self.build_lib).resolve()
        build.build_native(PROJECT, WORK, package / "kamm" / "_native")
        includes = ["cython", str(WORK / "generated")]
        for extension in self.extensions:
            [translated] = cythonize(
                [extension],
                include_path=includes,
                build_dir="build/bindings",
                compiler_directives=build.DIRECTIVES,
                quiet=True,
            )
            extension.sources, extension.depends = (
                translated.sources,
                [str(path) for path in Path("cython").glob("*/*.h")],
            )
        super().run()

    def build_extension(self, extension: Extension) -> None:
        target = self.get_ext_fullpath(extension.name)
        if sys.platform != "win32":
            super().build_extension(extension)
        elif newer_group([*extension.sources, *extension.depends], target):
            windows_build.build_binding(Path(extension.sources[0]), extension.include_dirs, Path(target))


BINDINGS = [
    Extension(
        f"kamm._native.{path.stem}",
        [path.as_posix()],
        include_dirs=["cython"],
        extra_compile_args=[*toolchain.ARITHMETIC, "-g0"],
    )
    for path in sorted(Path("cython/bindings").glob("*.pyx"))
]

if __name__ == "__main__":  # not in the workers that translate the kernels
    setup(ext_modules=BINDINGS, cmdclass={"build_ext": BuildKernels})
