"""FMUs as the master sees them: read, validated and unpacked by fmpy, once in each process."""

import json
import math
import shutil
import tempfile
import threading
from dataclasses import dataclass, field
from functools import cache
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any

from kamm.errors import InputError
from kamm.files.interfaces import TYPES, Variable, shared_signals
from kamm.files.vehicles import load_vehicle
from kamm.packaging.exporting import archive, component_files
from kamm.packaging.native import ROLE_FILE

# fmpy changes the working directory while it loads a binary.
LOADING = threading.RLock()
FOREIGN_ORDER = 600
USUAL_SAMPLE_TIME = 0.001


@dataclass(frozen=True, eq=False)
class Model:
    """An unpacked FMU. One that Kamm did not write counts as a controller."""

    name: str
    folder: Path
    description: Any  # fmpy's ModelDescription
    inputs: dict[str, Variable]
    outputs: dict[str, Variable]
    parameters: dict[str, Variable]
    sample_time: float
    kind: str = "controller"
    order: float = FOREIGN_ORDER
    needs: tuple[str, ...] = ()
    takes_vehicle: bool = False
    idle: list[Any] = field(default_factory=list)  # instances that have been reset and wait for reuse


def scratch_folder() -> Path:
    """Removed when the process that made it ends, also if that is a worker."""
    folder = tempfile.mkdtemp(prefix="kamm-")
    Finalize(None, shutil.rmtree, args=(folder, True), exitpriority=0)
    return Path(folder)


def _number(text: str | None, fallback: float) -> float:
    return fallback if text is None else float({"true": 1, "false": 0}.get(text, text))


def _variables(description: Any, causality: str, role: dict[str, Any]) -> dict[str, Variable]:
    variables = {}
    for entry in description.modelVariables:
        kind = "integer" if entry.type == "Enumeration" else entry.type.lower()
        if entry.causality == causality and kind in TYPES:
            shared = shared_signals().get(entry.name)
            variables[entry.name] = Variable(
                name=entry.name,
                reference=entry.valueReference,
                unit=entry.unit or getattr(entry.declaredType, "unit", None) or (shared.unit if shared else "1"),
                meaning=entry.description or "",
                start=_number(entry.start, 0),
                low=_number(entry.min, -math.inf),
                high=_number(entry.max, math.inf),
                type=kind,
                optional=entry.name in role.get("optional", ()),
                combine=role.get("combine", {}).get(entry.name, shared.combine if shared else ""),
            )
    return variables


def _unpack(path: Path) -> Model:
    import fmpy

    try:
        description = fmpy.read_model_description(str(path), validate=True)
    except Exception as error:  # fmpy raises plain Exceptions
        raise InputError(f"{path} is not a valid FMU: {error}") from error
    if description.fmiVersion != "2.0" or description.coSimulation is None:
        raise InputError(f"{path} is not an FMI 2.0 co-simulation FMU")
    folder = Path(fmpy.extract(str(path), str(scratch_folder())))
    role = json.loads((folder / ROLE_FILE).read_bytes()) if (folder / ROLE_FILE).exists() else {}
    inputs, outputs, parameters = (_variables(description, causality, role) for causality in ("input", "output", "parameter"))
    sample_time = _number(getattr(description.defaultExperiment, "stepSize", None), USUAL_SAMPLE_TIME)
    if not role:
        return Model(path.stem, folder, description, inputs, outputs, parameters, sample_time)
    own = (role["kind"], role["order"], tuple(role["needs"]), role["takes_vehicle"])
    return Model(description.modelName, folder, description, inputs, outputs, parameters, sample_time, *own)


@cache
def _from_file(path: Path, _stamp: tuple[int, int]) -> Model:
    return _unpack(path)


def load_model(path: Path) -> Model:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    with LOADING:
        return _from_file(path.absolute(), (status.st_mtime_ns, status.st_size))


@cache
def _built_in(name: str) -> Model:
    path = scratch_folder() / f"{name}.fmu"
    path.write_bytes(archive(component_files(name, load_vehicle()), compress=False))
    return _unpack(path)


def built_in_model(name: str) -> Model:
    """A component as `kamm export` writes it. The master then sets the vehicle's values as parameters."""
    with LOADING:
        return _built_in(name)
