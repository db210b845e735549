"""The files of the pythonfmu FMU of a user's controller."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from kamm.errors import InputError
from kamm.files.interfaces import BLOCKS, TIME_REFERENCE, Block, Interface, interface
from kamm.files.values import checked_values
from kamm.files.vehicles import Vehicle, values_for
from kamm.packaging.description import guid_of, model_description
from kamm.packaging.documentation import PAGE_FILE, page
from kamm.packaging.native import KERNEL_FILE, ROLE_FILE, described, role, start_values
from kamm.packaging.own.cycles import LAYOUT_FILE, ORIGIN_FILE, SOURCE_FOLDER
from kamm.packaging.own.declarations import declared, fields_of
from kamm.packaging.own.source import COPY_MARK, Source
from kamm.packaging.python_fmu import KERNEL_MODULES, kernel_files, with_pythonfmu

_MODULES = (*KERNEL_MODULES, "own/controller", "own/modules", "own/attributes", "own/cycles", "own/slave")
_HOST_NEEDS = "It is written in Python, and runs only in a host that has Python and NumPy loaded, such as FMPy."


def _fields(block: Block) -> list[Any]:
    return [
        (
            name,
            variables[0].type,
            [variable.reference for variable in variables],
            [variable.name for variable in variables if length],
        )
        for name, length, variables in fields_of(block)
    ]


def _layout(source: Source, component: Interface, base: Interface | None, starts: Mapping[str, float]) -> bytes:
    """What the slave reads."""
    content = {
        "format": 1,
        "main": source.path.name,
        "class": source.controller.__name__,
        "sources": sorted(source.modules),
        "starts": [
            (variable.reference, starts.get(variable.name, variable.start or 0.0)) for variable in component.variables
        ],
        "sample_time": component.blocks["parameters"].by_name["sample_time"].reference,
        "time": TIME_REFERENCE,
        "tunable": [variable.reference for variable in component.blocks["parameters"].variables if variable.tunable],
        **{block: _fields(component.blocks[block]) for block in BLOCKS[:4]},
        "of_base": [name for block in BLOCKS[:3] for name, _ in base.blocks[block].fields] if base else [],
        "kernel_data": [field for block in BLOCKS[3:] for field in _fields(base.blocks[block])] if base else [],
    }
    return json.dumps(content).encode()


def controller_files(
    source: Source,
    vehicle: Vehicle,
    settings: Mapping[str, object] | None = None,
    platforms: Sequence[str] = (),
    stays_here: bool = False,
    exact: Mapping[str, float] | None = None,
) -> dict[str, bytes]:
    """Each file's place in the archive, and its content.

    An FMU that `stays_here` has no binaries, as the master runs it by itself, and its tracebacks name the user's files.
    """
    identifier = re.sub(r"^(?=\d)|\W", "_", source.path.stem, flags=re.ASCII)
    try:
        component, changed = declared(source.controller, identifier)
    except InputError as error:
        raise InputError(f"{source.path}: {source.controller.__name__}: {error}") from None
    base = interface(source.controller.base) if source.controller.base else None
    own = checked_values(
        settings or {},
        component.blocks["inputs"].by_name | component.blocks["parameters"].by_name,
        f"{source.path.stem}.",
    )
    shared = values_for(vehicle, {variable.name for variable in component.variables})
    values = {**shared, **vehicle.components.get(base.name if base else "", {}), **changed}
    tuned = vehicle.components.get(source.path.name, {})
    values |= checked_values(tuned, component.blocks["parameters"].by_name, f"components.{source.path.name}.") | own
    values |= exact or {}  # start values that go over all others
    starts = start_values(component, values)
    guid = guid_of(component, starts, repr(source.files))
    own_role = json.loads(role(component)) | {"own": True, "base": base.name if base else "", "tuned": list(changed)}
    files = {
        "modelDescription.xml": model_description(component, starts, guid, serialisable=False),
        ROLE_FILE: json.dumps(own_role, indent=1).encode(),
        PAGE_FILE: page(component, starts, [_HOST_NEEDS]),
        f"resources/{LAYOUT_FILE}": _layout(source, component, base, starts),
        **{f"resources/{SOURCE_FOLDER}/{file}": content for file, content in source.files.items()},
    }
    if base:
        files[KERNEL_FILE] = described(base, values)[KERNEL_FILE]
    if stays_here:
        return files | {f"resources/{ORIGIN_FILE}": os.fsencode(source.path.parent.absolute())}
    if source.modules[source.path.name].startswith(COPY_MARK):
        raise InputError(
            f"the class {source.controller.__name__} cannot be exported, since an FMU carries its controller's source; "
            "name the file that holds it (in a notebook, %%writefile makes one of a cell)"
        )
    files = with_pythonfmu(files, identifier, _MODULES, "ControllerSlave", platforms)
    return files | (kernel_files(base, platforms) if base else {})
