"""The files of a native FMU."""

import hashlib
import json
import struct
from collections.abc import Iterable, Mapping, Sequence

from kamm.files.interfaces import BLOCKS, Interface
from kamm.packaging.description import guid_of, model_description
from kamm.packaging.documentation import PAGE_FILE, page
from kamm.packaging.platforms import HOST, LIBRARY, SUFFIXES

ROLE_FILE = "resources/role.json"
SOURCE_ROLE_FILE = "extra/kamm/role.json"  # a source FMU has no resources
KERNEL_FILE = "resources/kamm.txt"
TABLE_FILE = "resources/table.bin"


def start_values(component: Interface, values: Mapping[str, float]) -> dict[str, float]:
    """Of every input and parameter: from `values`, or else the interface file's."""
    return {v.name: values.get(v.name, v.start or 0.0) for v in component.variables if v.causality != "output"}


def role(component: Interface) -> bytes:
    """What Kamm's master needs to know of a component and FMI cannot say."""
    inputs, outputs = (component.blocks[block].variables for block in BLOCKS[:2])
    content = {
        "format": 1,
        "kind": component.kind,
        "order": component.order,
        "needs": component.needs,
        "takes_vehicle": any(component.blocks[block].variables for block in BLOCKS[3:]),
        "optional": [variable.name for variable in inputs if variable.optional],
        "combine": {variable.name: variable.combine for variable in outputs if variable.combine},
    }
    return json.dumps(content, indent=1).encode()


def bits(value: float) -> str:
    return struct.pack(">d", value).hex()


def resource(component: Interface, starts: Mapping[str, float], guid: str, plan: str = "") -> bytes:
    """kamm.txt, in the format that cython/fmi/resources.pxd reads. A closed-loop FMU has a `plan`."""
    lines = [f"{v.reference} {bits(starts[v.name])} {v.name}" for v in component.variables if v.name in starts]
    head = [f"kamm 1 system {guid}", plan] if plan else [f"kamm 1 {component.name} {guid}"]
    return "\n".join([*head, *lines, ""]).encode()


def libraries(components: Iterable[str], platforms: Sequence[str]) -> dict[str, bytes]:
    """By platform, a library that holds the components. Without `platforms`, the installed one."""
    if not platforms:
        return {HOST: LIBRARY.read_bytes()}
    from kamm.packaging.cross import portable_library

    names = sorted(set(components))
    return {platform: portable_library(platform, names) for platform in platforms}


def binaries(identifier: str, by_platform: Mapping[str, bytes]) -> dict[str, bytes]:
    return {
        f"binaries/{platform}/{identifier}{SUFFIXES[platform]}": library for platform, library in by_platform.items()
    }


def described(
    component: Interface, values: Mapping[str, float], table: bytes = b"", model_exchange: bool = True
) -> dict[str, bytes]:
    """All files of a component's FMU but the binaries. `table` holds the doubles that it carries, if any."""
    starts = start_values(component, {**values, "table_size": len(table) // 8})
    guid = guid_of(component, starts, hashlib.sha256(table).hexdigest() if table else "")
    return {
        "modelDescription.xml": model_description(component, starts, guid, model_exchange=model_exchange),
        KERNEL_FILE: resource(component, starts, guid),
        ROLE_FILE: role(component),
        PAGE_FILE: page(component, starts, model_exchange=model_exchange),
        **({TABLE_FILE: table} if table else {}),
    }


def native_files(
    component: Interface, values: Mapping[str, float], platforms: Sequence[str] = (), table: bytes = b""
) -> dict[str, bytes]:
    """Each file's place in the archive, and its content."""
    return described(component, values, table) | binaries(component.name, libraries([component.name], platforms))
