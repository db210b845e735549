"""Running a controller's modules apart from all others. A copy travels in its FMU.

Python keeps one module of each name. Here the modules of a controller import each other through an `__import__` of
their own, so two controllers may both have a `helpers.py`, and each run starts from fresh modules.
"""

import builtins
import hashlib
import sys
import traceback
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from kamm.packaging.own.controller import Controller, Signal

_HERE = Path(__file__).parent


class _Kamm:
    """`kamm` as a controller sees it. Its base class is there also where Kamm is not installed."""

    Controller, Signal = Controller, Signal
    __all__ = ("Controller", "Signal")

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("kamm"), name)


@lru_cache(maxsize=256)
def _compiled(source: str, path: str) -> CodeType:
    return compile(source, path, "exec", dont_inherit=True)


class Modules:
    """`sources` go by their paths below `folder`. Tracebacks name the files in `origin`."""

    def __init__(self, sources: Mapping[str, str], main: str, folder: Path, origin: Path) -> None:
        self._sources, self._main, self._folder, self._origin = sources, main, folder, origin
        self._prefix = f"kamm_own_{hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]}_"
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._loaded: dict[str, ModuleType] = {}

    def main(self) -> ModuleType:
        return self._run(Path(self._main).stem, self._main)

    def _file_of(self, name: str) -> str | None:
        """Empty for a folder without __init__.py.

        The main file does not count: control.py may import python-control.
        """
        stem = name.replace(".", "/")
        for file in (f"{stem}/__init__.py", f"{stem}.py"):
            if file in self._sources and file != self._main:
                return file
        return "" if any(file.startswith(f"{stem}/") for file in self._sources) else None

    def _run(self, name: str, file: str) -> ModuleType:
        module = ModuleType(self._prefix + name)
        package = name if not file or file.endswith("/__init__.py") else name.rpartition(".")[0]
        vars(module).update(__builtins__=self._builtins, __file__=str(self._folder / file), __package__=package)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        if file != self._main:
            self._loaded[name] = module
        if file:
            exec(_compiled(self._sources[file], str(self._origin / file)), vars(module))
        return module

    def _load(self, name: str) -> ModuleType:
        parent, _, last = name.rpartition(".")
        above = self._load(parent) if parent else None
        if name not in self._loaded:
            if (file := self._file_of(name)) is None:
                raise ModuleNotFoundError(f"No module named '{name}'")
            module = self._run(name, file)
            if above:
                setattr(above, last, module)
        return self._loaded[name]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] | None = (), level: int = 0
    ) -> Any:
        if level:
            name = resolve_name("." * level + name, globals["__package__"])
        if name == "kamm":
            return _Kamm()
        top = name.partition(".")[0]
        if self._file_of(top) is None:
            return builtins.__import__(name, globals, locals, fromlist)
        module = self._load(name)
        for item in fromlist or ():
            if not hasattr(module, item) and self._file_of(f"{name}.{item}") is not None:
                self._load(f"{name}.{item}")
        return module if fromlist else self._loaded[top]


def _is_wrapping(file: Path) -> bool:
    return file.parent in (_HERE, _HERE.parent) or file.name == "controller_steps.pyx"


def own_traceback(error: BaseException) -> str:
    """As Python prints it, without the frames of Kamm's wrapping."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not _is_wrapping(Path(frame.filename))]
    return "".join(report.format()).rstrip()
