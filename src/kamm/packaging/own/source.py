"""Reading a controller's file, with the modules and data files beside it that it uses."""

import ast
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import decode_source, find_spec, resolve_name
from itertools import islice
from pathlib import Path
from types import ModuleType

from kamm.errors import InputError
from kamm.files.input_files import spare
from kamm.files.text import decode, read_bytes
from kamm.packaging.own.controller import Controller
from kamm.packaging.own.modules import Modules, own_traceback

SUFFIX = ".py"
LARGEST_DATA, MOST_DATA_FILES = 256 * 2**20, 10_000
COPY_MARK = "# A copy of a class, which only Kamm on the same version of Python can read."  # begins such a file
_reading = threading.local()


@dataclass(frozen=True)
class Source:
    """`modules` and `data` go by their paths from the folder of `path`."""

    path: Path
    controller: type[Controller]
    modules: dict[str, str]
    data: dict[str, bytes]

    @property
    def files(self) -> dict[str, bytes]:
        return self.data | {file: text.encode() for file, text in self.modules.items()}


def is_python(name: object) -> bool:
    return str(name).lower().endswith(SUFFIX)


def _text(path: Path) -> str:
    data = read_bytes(spare(path))
    with suppress(SyntaxError, UnicodeError):
        if b"\0" not in data:
            return decode_source(data).rstrip("\x1a")
    if "\0" in (text := decode(data).rstrip("\x1a\0")):
        raise InputError(f"{path}: this is not a text file")
    return text.replace("\r\n", "\n")


def _imported(file: str, text: str) -> Iterator[str]:
    """Every name that may be a module, also from imports inside functions.

    A syntax error shows when the file is run.
    """
    try:
        nodes = ast.walk(ast.parse(text))
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(file.split("/")[:-1]))
                yield from (f"{module}.{alias.name}" for alias in node.names)


def _modules(path: Path) -> dict[str, str]:
    folder, modules, waiting = path.parent, {path.name: _text(path)}, [path.name]
    while waiting:
        file = waiting.pop()
        for parts in (name.split(".") for name in _imported(file, modules[file])):
            top = folder / parts[0]
            plain_folder = (
                top.is_dir() and not (top / "__init__.py").is_file() and not top.with_suffix(SUFFIX).is_file()
            )
            if parts[0] == "kamm" or (plain_folder and getattr(find_spec(parts[0]), "origin", None)):
                continue
            for stem in ("/".join(parts[: count + 1]) for count in range(len(parts))):
                found = next(
                    (each for each in (f"{stem}/__init__.py", f"{stem}.py") if (folder / each).is_file()), None
                )
                if found and found not in modules:
                    modules[found] = _text(folder / found)
                    waiting.append(found)
    return modules


def _run(path: Path, modules: dict[str, str]) -> ModuleType:
    if getattr(_reading, "busy", False):
        raise InputError(
            f'{path.name} starts a simulation while it is being read; put that under `if __name__ == "__main__":`'
        )
    _reading.busy = True
    try:
        return Modules(modules, path.name, path.parent.absolute(), path.parent.absolute()).main()
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        raise InputError(f"{path} cannot be loaded:\n{own_traceback(error)}") from error
    finally:
        _reading.busy = False


def _controller(path: Path, module: ModuleType) -> type[Controller]:
    """The one that the file defines and that no other there builds on."""
    classes = [
        value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__ and value.__name__ == name
    ]
    controllers = [each for each in classes if issubclass(each, Controller)]
    last = [
        each for each in controllers if not any(other is not each and issubclass(other, each) for other in controllers)
    ]
    if len(last) > 1:
        raise InputError(
            f"{path} defines {len(last)} controllers, {' and '.join(each.__name__ for each in last)}; "
            "give each a file of its own"
        )
    if not last and any(parent.__name__ == "Fmi2Slave" for each in classes for parent in each.__mro__):
        raise InputError(
            f"{path} holds a pythonfmu slave; make its FMU with `pythonfmu build -f {path.name}`, and name that"
        )
    if not last:
        raise InputError(f"{path} defines no controller; it needs a class such as `class MyAbs(kamm.Controller)`")
    return last[0]


def _data(path: Path, patterns: object) -> dict[str, bytes]:
    if not isinstance(patterns, list | tuple) or not all(isinstance(pattern, str) and pattern for pattern in patterns):
        raise InputError(f"{path}: files must be a list of file names, not {patterns!r}")
    files: dict[str, Path] = {}
    for pattern in patterns:
        if Path(pattern).anchor or ".." in Path(pattern).parts or not Path(pattern).parts:
            raise InputError(f"{path}: files: '{pattern}' does not lie in the controller's folder")
        plain = path.parent / pattern
        found = (
            [plain]
            if plain.is_file()
            else sorted(islice(filter(Path.is_file, path.parent.glob(pattern)), MOST_DATA_FILES + 1))
        )
        if not found:
            raise InputError(f"{path}: files: there is no file '{pattern}' beside it")
        files |= {each.relative_to(path.parent).as_posix(): each for each in found}
        if len(files) > MOST_DATA_FILES:
            raise InputError(f"{path}: files: with '{pattern}' they are more than the limit of {MOST_DATA_FILES:,}")
        if sum(each.stat().st_size for each in files.values()) > LARGEST_DATA:
            raise InputError(
                f"{path}: files: with '{pattern}' they are larger than the limit of {LARGEST_DATA // 2**20} MB"
            )
    return {name: read_bytes(spare(each), LARGEST_DATA) for name, each in files.items()}


def read_source(path: Path) -> Source:
    """This runs the file."""
    modules = _modules(path)
    controller = _controller(path, _run(path, modules))
    return Source(path, controller, modules, _data(path, controller.files))
