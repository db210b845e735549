"""FMUs as the master sees them: unpacked and read once in each process."""

import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any

from kamm.errors import InputError
from kamm.files.archives import unpack
from kamm.files.interfaces import USUAL_ORDER, Variable, component_names, interface
from kamm.files.locating import file_name
from kamm.files.roles import Role
from kamm.files.vehicles import load_vehicle
from kamm.master.arrays import arrays_among
from kamm.master.descriptions import Text, read_description, read_role, texts, variables
from kamm.master.python_fmus import keep_here
from kamm.master.sample_times import sample_time_of
from kamm.packaging.export import component_files
from kamm.packaging.own.source import is_python, read_source
from kamm.packaging.platforms import LIBRARY

# fmpy changes the working directory while it loads a binary.
LOADING = threading.RLock()
_LEFT_OVER = ".left-over-by-kamm"


@dataclass(frozen=True, eq=False)
class Model:
    """An unpacked FMU. One that Kamm did not write is `foreign`, and counts as a controller until it is named as the
    plant.
    """

    name: str
    folder: Path
    description: Any  # fmpy's ModelDescription
    inputs: dict[str, Variable]
    outputs: dict[str, Variable]
    parameters: dict[str, Variable]
    sample_time: float
    kind: str = "controller"
    order: float = USUAL_ORDER
    needs: tuple[str, ...] = ()
    takes_vehicle: bool = False
    foreign: bool = False
    own: bool = False  # a user's controller in Python
    base: str = ""  # the built-in controller that it builds on
    tuned: tuple[str, ...] = ()  # the parameters of that one for which it has its own defaults
    notes: tuple[str, ...] = ()
    step_note: str = ""  # on `sample_time`, for a user who has not chosen another
    texts: Mapping[str, Text] = field(default_factory=dict)
    scales: Mapping[str, tuple[float, float]] = field(
        default_factory=dict
    )  # by variable: signal = gain * variable + offset
    idle: list[Any] = field(default_factory=list)  # instances that have been reset and wait for reuse

    @cached_property
    def built_in(self) -> str:
        """The built-in component that it is, was exported from or builds on; empty if there is none."""
        name = self.base if self.own else "" if self.foreign else self.name
        return name if name in component_names() else ""

    @cached_property
    def role(self) -> Role:
        return interface(self.built_in).role if self.built_in else Role()

    @cached_property
    def arrays(self) -> dict[str, list[str]]:
        """By an array's name, those of its elements."""
        return arrays_among([*self.inputs, *self.outputs, *self.parameters]) if self.foreign else {}

    @property
    def can(self) -> frozenset[str]:
        """A plant's abilities. One from elsewhere is taken to steer, and to lift a wheel."""
        return self.role.can if self.built_in else frozenset(("steer", "lift_a_wheel"))

    @property
    def can_retry(self) -> bool:
        abilities = self.description.coSimulation
        return bool(abilities.canGetAndSetFMUstate and abilities.canHandleVariableCommunicationStepSize)


_from_files: dict[
    Path, tuple[list[Path], list[Any], Model]
] = {}  # with the files that it was made of, and their stamps


def _remove(folder: Path) -> None:
    """Windows keeps a library that is loaded. The folder is then marked, for a later process to remove."""
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        (folder / _LEFT_OVER).touch()


@cache
def _remove_left_overs() -> None:
    for mark in Path(tempfile.gettempdir()).glob(f"kamm-*/{_LEFT_OVER}") if sys.platform == "win32" else ():
        _remove(mark.parent)


def scratch_folder() -> Path:
    """Removed when the process that made it ends, also if that is a worker."""
    _remove_left_overs()
    folder = Path(tempfile.mkdtemp(prefix="kamm-"))
    Finalize(None, _remove, args=(folder,), exitpriority=0)
    return folder


def laid_out(files: Mapping[str, bytes]) -> Path:
    """A scratch folder with these files in it."""
    folder = scratch_folder()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def _read(folder: Path, path: Path) -> Model:
    try:
        (description, notes), role = read_description(folder), read_role(folder)
        inputs, outputs, parameters = (
            variables(description, causality, role) for causality in ("input", "output", "parameter")
        )
        sample_time, step_note = sample_time_of(description, parameters, not role)
        strings = texts(description)
    except InputError as error:
        raise InputError(f"{path} {error}") from error
    model = Model(
        file_name(path),
        folder,
        description,
        inputs,
        outputs,
        parameters,
        sample_time,
        foreign=not role,
        notes=tuple(notes),
        step_note=step_note,
        texts=strings,
    )
    if role:
        model = replace(
            model,
            kind=role["kind"],
            order=role["order"],
            needs=tuple(role["needs"]),
            takes_vehicle=role["takes_vehicle"],
        )
        if role.get("own"):
            return replace(model, own=True, base=role.get("base", ""), tuned=tuple(role.get("tuned", ())))
        return replace(model, name=description.modelName)
    return model


def _stamps(files: Iterable[Path]) -> list[Any]:
    try:
        return [(status.st_mtime_ns, status.st_size, status.st_ino) for status in map(Path.stat, files)]
    except OSError:
        return []


def _from_file(path: Path) -> tuple[list[Path], Model]:
    if is_python(path):
        from kamm.packaging.own.fmu import controller_files

        source = read_source(path)
        return [path.absolute().parent / file for file in source.files], _read(
            keep_here(laid_out(controller_files(source, load_vehicle(), stays_here=True))), path
        )
    folder = scratch_folder()
    try:
        unpack(path, folder)
        return [path.absolute()], _read(folder, path)
    except InputError:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def load_model(path: Path) -> Model:
    """An FMU, or a controller in Python, which is described as `kamm export` does it.

    A file that has changed is read again.
    """
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"the file {path} does not exist")
    with LOADING:
        known = _from_files.get(path.absolute())
        if known is None or _stamps(known[0]) != known[1]:
            files, model = _from_file(path)
            known = _from_files[path.absolute()] = (files, _stamps(files), model)
        return known[2]


@cache
def _library_copy() -> Path:
    return Path(shutil.copy(LIBRARY, scratch_folder()))


@cache
def _built_in(name: str, table: bytes) -> Model:
    """The binaries are all the same library.

    As links to one file it is loaded once, and takes less of the processor's cache.
    """
    files = component_files(name, load_vehicle(), table=table)
    folder = laid_out({path: content for path, content in files.items() if not path.startswith("binaries/")})
    binary = next(path for path in files if path.startswith("binaries/"))
    (folder / binary).parent.mkdir(parents=True)
    try:
        (folder / binary).hardlink_to(_library_copy())
    except OSError:  # not every file system has links
        (folder / binary).write_bytes(files[binary])
    return _read(folder, Path(name))


def built_in_model(name: str, table: bytes = b"") -> Model:
    """A component as `kamm export` writes it. The master then sets the vehicle's values as parameters."""
    with LOADING:
        return _built_in(name, table)
