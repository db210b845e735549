"""The files of a source FMU, made from those of the native FMU: its resources go into the C, and its binary goes."""

import re
import struct
import textwrap
import uuid
from collections.abc import Mapping
from xml.etree import ElementTree

from kamm import __version__
from kamm.files.interfaces import component_names
from kamm.files.markup import xml_document
from kamm.packaging.native import KERNEL_FILE, ROLE_FILE, SOURCE_ROLE_FILE, TABLE_FILE
from kamm.packaging.sources.program import program

_START_VALUE = re.compile(r"\d+ ([0-9a-f]{16}) ([^\d\s]\S*)")
_OPENING = """\
/* {identifier}: an FMI 2.0 FMU in C99, written by Kamm {version} from the equations of {components}.
 *
 * Compile this one file, with the standard's three headers on the include path. It opens no file. Setting inputs,
 * stepping and reading outputs allocate nothing, and call snprintf only for a message. */
"""


def _resources(text: str, table: bytes) -> str:
    """`text` is kamm.txt. A double's shortest decimal form gives it back to the bit."""
    lines, starts = text.splitlines(), []
    while found := _START_VALUE.fullmatch(lines[-1]):
        starts.append(f"    {struct.unpack('>d', bytes.fromhex(found[1]))[0]!r}, /* {found[2]} */")
        lines.pop()
    pieces = textwrap.wrap(" ".join(lines), 112, break_long_words=False, break_on_hyphens=False)
    numbers = ", ".join(repr(number) for (number,) in struct.iter_unpack("d", table)) or "0"
    numbers = numbers.replace("inf", "INFINITY").replace("nan", "NAN")
    return "\n".join(
        [
            "/* The inputs and parameters as they start, which modelDescription.xml gives too. */",
            "static const double baked_start_values[] = {",
            *reversed(starts),
            "};",
            "static const char *const baked_text[] = {",
            *(f'    "{piece}",' for piece in pieces),
            "    NULL};",
            f"static const size_t baked_table_size = {len(table) // 8};",
            "static const double baked_table[] = {",
            textwrap.fill(numbers, 120, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False),
            "};\n",
        ]
    )


def source_files(native: Mapping[str, bytes]) -> dict[str, bytes]:
    """`native` holds the files of a component's FMU, or of a closed-loop FMU that has no guest."""
    root = ElementTree.fromstring(native["modelDescription.xml"])
    # With a GUID of its own, Kamm never takes an FMU whose C was edited for the built-in component.
    guid = f"{{{uuid.uuid5(uuid.UUID(root.attrib['guid']), 'sources')}}}"
    text = native[KERNEL_FILE].decode().replace(root.attrib["guid"], guid)
    root.set("guid", guid)
    for kind in (*root.findall("ModelExchange"), *root.findall("CoSimulation")):
        identifier = kind.attrib["modelIdentifier"]
        ElementTree.SubElement(ElementTree.SubElement(kind, "SourceFiles"), "File", name=f"{identifier}.c")
    name = text.split()[2]
    closed_loop = name == "system"
    components = sorted(set(text.splitlines()) & set(component_names())) if closed_loop else [name]
    opening = _OPENING.format(identifier=identifier, version=__version__, components=", ".join(components))
    code = program(identifier, components, closed_loop, _resources(text, native.get(TABLE_FILE, b"")))
    return {
        **{path: content for path, content in native.items() if not path.startswith(("binaries/", "resources/"))},
        **({SOURCE_ROLE_FILE: native[ROLE_FILE]} if ROLE_FILE in native else {}),
        "modelDescription.xml": xml_document(root),
        f"sources/{identifier}.c": f"{opening}\n{code}".encode(),
    }
