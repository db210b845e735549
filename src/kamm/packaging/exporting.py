"""Writing components as FMUs."""

import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from kamm.errors import InputError, nearest
from kamm.files.interfaces import component_names, interface
from kamm.files.tyres import Tyre
from kamm.files.values import checked_values
from kamm.files.vehicles import Vehicle, load_vehicle
from kamm.files.writing import write_files
from kamm.packaging.native import native_files
from kamm.packaging.platforms import platform_names
from kamm.packaging.pythonic import python_files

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
    name: str, vehicle: Vehicle, runtime: str = "native", settings: Mapping[str, object] | None = None, platforms: Sequence[str] = ()
) -> dict[str, bytes]:
    """The files of one FMU, with the vehicle's values and the settings as its start values."""
    _check_name(name)
    if runtime not in RUNTIMES:
        raise InputError(f"there is no runtime '{runtime}'{nearest(runtime, RUNTIMES)}")
    component = interface(name)
    own = checked_values(settings or {}, component.blocks["inputs"].by_name | component.blocks["parameters"].by_name, f"{name}.")
    return RUNTIMES[runtime](component, {**vehicle.parameters, **vehicle.components.get(name, {}), **own}, platforms)


def export(
    names: str | Iterable[str] | None = None,
    out: str | PathLike[str] = ".",
    *,
    vehicle: str | PathLike[str] | Vehicle = "sedan",
    tyre: str | PathLike[str] | Tyre | None = None,
    runtime: str = "native",
    platforms: str | Iterable[str] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
) -> list[Path]:
    """Write NAME.fmu into the folder `out` for each of `names` (by default all components), and return the paths.

    The FMUs carry the values of `vehicle` and `tyre`. `runtime` is "native" or "python". `platforms` are any of
    linux64, win64 and darwin64; by default an FMU is for this machine. `settings` gives other start values by
    component, such as {"esc": {"gain": 2}}.
    """
    chosen = component_names() if names is None else [names] if isinstance(names, str) else list(names)
    car, settings, targets = load_vehicle(vehicle, tyre=tyre), settings or {}, platform_names(platforms)
    for name in settings:
        _check_name(name)
    files = {Path(out) / f"{name}.fmu": archive(component_files(name, car, runtime, settings.get(name), targets)) for name in chosen}
    write_files(files)
    return list(files)
