"""Writing components as FMUs."""

import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from kamm.errors import InputError, nearest
from kamm.files.interfaces import component_names, interface
from kamm.files.locating import file_name, free_name, input_path
from kamm.files.roles import HARDWARE, presets_for
from kamm.files.tyres import Tyre
from kamm.files.values import checked_values
from kamm.files.vehicles import Vehicle, VehicleLike, load_vehicle
from kamm.files.writing import check_folder, write_files
from kamm.packaging.native import native_files
from kamm.packaging.own.source import is_python, read_source
from kamm.packaging.platforms import platform_names
from kamm.packaging.python_fmu import python_files

RUNTIMES = {"native": native_files, "python": python_files}


def archive(files: Mapping[str, bytes], compress: bool = True) -> bytes:
    """A zip file with no time stamps in it."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            file.writestr(entry, content, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
    return buffer.getvalue()


def _check_name(name: str) -> None:
    if name not in component_names():
        raise InputError(f"there is no component '{name}'{nearest(name, component_names())}")


def component_files(
    name: str,
    vehicle: Vehicle,
    runtime: str = "native",
    settings: Mapping[str, object] | None = None,
    platforms: Sequence[str] = (),
    hardware: str = "ideal",
    table: bytes = b"",
    as_printed: bool = False,
) -> dict[str, bytes]:
    """The files of one FMU, with the vehicle's values and the settings as its start values."""
    _check_name(name)
    if runtime not in RUNTIMES:
        raise InputError(f"there is no runtime '{runtime}'{nearest(runtime, RUNTIMES)}")
    component = interface(name)
    own = checked_values(
        settings or {}, component.blocks["inputs"].by_name | component.blocks["parameters"].by_name, f"{name}."
    )
    cycle = component.blocks["parameters"].by_name["sample_time"].start or 0.0
    presets = presets_for(component.role, component.kind, cycle, {"hardware": hardware, "as_printed": as_printed})
    values = {**vehicle.parameters, **presets, **vehicle.components.get(name, {}), **own}
    return RUNTIMES[runtime](component, values, platforms, table)


def check_sources(runtime: str, platforms: Sequence[str], names: Iterable[str] = ()) -> None:
    """Refuse what cannot be part of a source FMU."""
    if in_python := [name for name in names if is_python(name)]:
        raise InputError(f"{in_python[0]} is written in Python, and only built-in components have C sources")
    if runtime != "native":
        raise InputError(f"a source FMU is plain C, and cannot have the runtime '{runtime}'")
    if platforms:
        raise InputError("a source FMU has no binary, and so no platform: compile it for yours, as with `fmpy compile`")


def as_sources(native: Mapping[str, bytes]) -> dict[str, bytes]:
    from kamm.packaging.sources.fmu import source_files

    return source_files(native)


def _own_files(
    path: Path, vehicle: Vehicle, settings: Mapping[str, object] | None, platforms: Sequence[str]
) -> dict[str, bytes]:
    from kamm.packaging.own.fmu import controller_files

    return controller_files(read_source(input_path(path, "the controller")), vehicle, settings, platforms)


def _fmu_names(chosen: Iterable[str]) -> dict[str, str]:
    """Python files of one name are numbered: my_abs, my_abs_2."""
    names = {name: name for name in chosen if not is_python(name)}
    for name in filter(is_python, dict.fromkeys(chosen)):
        names[name] = free_name(file_name(name), names.values())
    return names


def export(
    names: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
    out: str | PathLike[str] = ".",
    *,
    vehicle: VehicleLike = "sedan",
    tyre: str | PathLike[str] | Tyre | None = None,
    runtime: str = "native",
    platforms: str | Iterable[str] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    hardware: str = "ideal",
    as_printed: bool = False,
    sources: bool = False,
) -> list[Path]:
    """Write NAME.fmu into the folder `out` for each of `names` (by default all components), and return the paths.

    A name is a built-in component, or the Python file of a controller, which is always packaged with pythonfmu.
    The FMUs carry the values of `vehicle` and `tyre`. `runtime` is "native" or "python". `platforms` are any of
    linux64, win64, darwin64 and aarch64-linux; by default an FMU is for this machine. `settings` gives other start
    values by component, such as {"esc": {"gain": 2}}. With `hardware` "production", the built-in components start with
    the cycle and the parameters that they have on that hardware. With `as_printed`, they follow their papers, without
    Kamm's improvements. With `sources`, an FMU holds one file of plain C and no binary, for real-time targets.
    """
    if hardware not in HARDWARE:
        raise InputError(f"there is no hardware '{hardware}'{nearest(hardware, HARDWARE)}")
    chosen = (
        component_names()
        if names is None
        else [fspath(name) for name in ([names] if isinstance(names, str | PathLike) else names)]
    )
    if sources:
        check_sources(runtime, platform_names(platforms), chosen)
    car, settings, targets = load_vehicle(vehicle, tyre=tyre), settings or {}, platform_names(platforms)
    folder, titles, files = check_folder(out), _fmu_names(chosen), {}
    for name in settings.keys() - titles.values():
        _check_name(name)
    for name in chosen:
        given = settings.get(titles[name])
        content = (
            _own_files(Path(name), car, given, targets)
            if is_python(name)
            else component_files(name, car, runtime, given, targets, hardware, as_printed=as_printed)
        )
        files[folder / f"{titles[name]}.fmu"] = archive(as_sources(content) if sources else content)
    write_files(files)
    return list(files)
