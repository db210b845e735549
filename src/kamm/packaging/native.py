"""The files of a native FMU."""

import json
import struct
from collections.abc import Mapping

from kamm.files.interfaces import BLOCKS, Interface
from kamm.packaging.description import guid_of, model_description
from kamm.packaging.platforms import HOST, LIBRARY, SUFFIXES

ROLE_FILE = "resources/role.json"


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


def resource(component: Interface, starts: Mapping[str, float], guid: str) -> bytes:
    """kamm.txt, in the format that cython/fmi/resources.pxd reads."""
    lines = [f"{v.reference} {struct.pack('>d', starts[v.name]).hex()} {v.name}" for v in component.variables if v.name in starts]
    return "\n".join([f"kamm 1 {component.name} {guid}", *lines, ""]).encode()


def native_files(component: Interface, values: Mapping[str, float]) -> dict[str, bytes]:
    """Each file's place in the archive, and its content."""
    starts = start_values(component, values)
    guid = guid_of(component, starts)
    return {
        "modelDescription.xml": model_description(component, starts, guid),
        "resources/kamm.txt": resource(component, starts, guid),
        ROLE_FILE: role(component),
        f"binaries/{HOST}/{component.name}{SUFFIXES[HOST]}": LIBRARY.read_bytes(),
    }
