"""Keys as a file holds them: plain values to the last bit, and paths that count from the file's folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from kamm.files.locating import built_in
from kamm.files.tyres import Tyre
from kamm.files.vehicles import FORMAT, Vehicle, load_vehicle
from kamm.manoeuvres.catalogue import manoeuvre_class
from kamm.master.controller_classes import is_class_file
from kamm.studies.sweeps.job import LOADERS, digest, names_file, parts_of


def _path_from(folder: Path, path: Any) -> str:
    whole = Path(os.path.expanduser(path)).resolve()
    try:
        return f"./{Path(os.path.relpath(whole, folder.resolve())).as_posix()}".replace("./../", "../", 1)
    except ValueError:  # on another drive
        return whole.as_posix()


def _lasting(file: Any, folder: Path, beside: dict[Path, bytes]) -> Any:
    """The file of a controller that was given as a class goes with this process, so it is copied."""
    if not is_class_file(file):
        return file
    content = Path(file).read_bytes()
    beside[copy := folder / f"class-{digest(content)[:8]}" / Path(file).name] = content
    return copy


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if hasattr(value, "magnitude"):
        return f"{float(value.magnitude)!r} {value.units:~C}"
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def whole_vehicle(vehicle: Vehicle) -> dict[str, Any]:
    """The content of a vehicle file that needs no other file."""
    tyres = {key: {"file": "generic", **tyre.values} for key, tyre in vehicle.tyres.items()}
    head = {"format": FORMAT, "description": vehicle.description, "assumed": list(vehicle.assumed)}
    values = {**vehicle.payload, **vehicle.stated, "wheel_radius": vehicle["wheel_radius"]}
    return {**head, **values, **tyres, "components": _plain(vehicle.components)}


def _with_tyres_mounted(keys: Mapping[str, Any], usual_vehicle: str) -> dict[str, Any]:
    """A tyre that has no file becomes a part of its vehicle."""
    mounted = dict(keys)
    for key, tyre in keys.items():
        if isinstance(tyre, Tyre):
            owner, _, place = key.rpartition(".")
            vehicle = mounted.get(owner or "vehicle", keys.get("vehicle", usual_vehicle))
            mounted[owner or "vehicle"] = load_vehicle(vehicle, **{place: mounted.pop(key)})
    return mounted


def keys_for_file(keys: Mapping[str, Any], folder: Path, beside: dict[Path, bytes]) -> dict[str, Any]:
    """`keys` are flat. A vehicle that has no file gets one, which is added to `beside`."""
    written: dict[str, Any] = {}
    usual = manoeuvre_class(keys.get("manoeuvre", "custom")).usual_vehicle
    for key, value in _with_tyres_mounted(keys, usual).items():
        if isinstance(value, Vehicle):
            written[key] = f"vehicle-{digest(value)[:8]}.toml"
            beside[folder / written[key]] = tomli_w.dumps(whole_vehicle(value)).encode(errors="replace")
        elif key in LOADERS:
            named = value in built_in("vehicle" if LOADERS[key] is load_vehicle else "tyre")
            written[key] = value if named else _path_from(folder, value)
        else:
            parts = [
                _path_from(folder, _lasting(part, folder, beside)) if names_file(key, part) else part
                for part in parts_of(key, value)
            ]
            written[key] = _plain(parts if key == "controllers" else parts[0])
    return written
