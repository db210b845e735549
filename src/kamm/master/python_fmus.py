"""Keeping FMUs made with pythonfmu apart, although they all import their modules into this one interpreter."""

import ctypes
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

_MODULE_FILE = "slavemodule.txt"
_modules: dict[Path, dict[str, ModuleType]] = {}  # by the folder of resources
_controllers: set[Path] = set()


def stays_here(folder: Path) -> bool:
    """It was laid out from a controller's file, for the master to run without pythonfmu."""
    return folder in _controllers


def keep_here(folder: Path) -> Path:
    _controllers.add(folder)
    return folder


def uses_pythonfmu(folder: Path) -> bool:
    """It does, or will once it is exported."""
    return (folder / "resources" / _MODULE_FILE).is_file() or stays_here(folder)


def plain_address(resources: Path) -> str:
    """pythonfmu decodes no percent sign but that of a space, so a folder with an accent must reach it as it is."""
    return f"file:///{resources.as_posix().lstrip('/')}"


def _names(resources: Path) -> set[str]:
    """Compiled modules cannot be imported twice, so packages with such are shared."""
    packages = (path for path in resources.iterdir() if path.is_dir() and next(path.rglob("*.py"), None))
    plain = {path.name for path in packages if not next(path.rglob(f"*{EXTENSION_SUFFIXES[-1]}"), None)}
    return (plain | {path.stem for path in resources.glob("*.py")}) - sys.stdlib_module_names


def _take_out(names: set[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in names}


@contextmanager
def own_modules(resources: Path) -> Iterator[None]:
    """While an FMU is instantiated, the modules that it carries, pythonfmu among them, stand in for all others of those
    names.
    """
    names = _names(resources)
    others = _take_out(names)
    sys.modules.update(_modules.get(resources, {}))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        own = _modules[resources] = _take_out(names)
        sys.modules.update(others)
        # It has put its folder first. Last, it still serves imports inside functions, and hides nothing.
        sys.path[:] = [*(entry for entry in sys.path if Path(entry) != resources), str(resources)]
        main = own.get((resources / _MODULE_FILE).read_text(encoding="utf-8", errors="replace").strip())
        if main is not None:  # pythonfmu has given up a reference to these that it did not own
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(vars(main)))
